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


def python(script, **variables):
    run = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_pymc_loads_where_the_home_cannot_be_written(tmp_path):
    closed = tmp_path / "file"  # which stops even root, as permissions would not
    closed.touch()
    script = (
        "import os; from bayestemp._gp import stacks; pm = stacks.load('pymc')\n"
        "print(pm.exceptions.SamplingError.__name__, os.environ['XDG_CACHE_HOME'])"
    )
    printed = python(script, HOME=str(closed), XDG_CACHE_HOME=str(closed))
    assert printed == ["SamplingError", str(closed)]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache through XDG_CACHE_HOME")
def test_workers_find_the_days_stamp_written(tmp_path):
    if not stacks.load("arviz").__version__.startswith("0.23"):
        pytest.skip("only ArviZ 0.23 stamps its first import of the day")
    script = (
        "import joblib, os; from bayestemp._fit.chains import _in_parallel\n"
        f"look = joblib.delayed(os.listdir)({str(tmp_path / 'arviz')!r})\n"
        "print(*_in_parallel([look], 2))"
    )
    assert python(script, XDG_CACHE_HOME=str(tmp_path)) == ["['daily_warning']"]
