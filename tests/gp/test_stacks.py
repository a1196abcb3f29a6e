import os
import subprocess
import sys

import pytest

from bayestemp._gp import stacks

# Another process renames ArviZ's stamp a moment before this one does.
LOSE_THE_RACE = """
import os, pathlib
from bayestemp._gp import stacks

replace = pathlib.Path.replace

def too_late(self, target):
    if self.name == "daily_warning.tmp":
        print("raced")
        os.replace(self, target)
    return replace(self, target)

pathlib.Path.replace = too_late
pm = stacks.load("pymc")
print(pm.draw(pm.DiracDelta.dist(3)), pm.exceptions.SamplingError.__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache through XDG_CACHE_HOME")
def test_two_processes_can_make_the_days_first_import_together(tmp_path):
    if not stacks.load("arviz").__version__.startswith("0.23"):
        pytest.skip("only ArviZ 0.23 stamps its first import of the day")
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", LOSE_THE_RACE], env=env, capture_output=True, text=True, check=False
    )
    assert run.stdout.split() == ["raced", "3", "SamplingError"], run.stderr
