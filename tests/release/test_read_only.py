import os
import subprocess
import sys

KERNEL = """
from bayestemp._core.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


def test_compiled_code_is_cached_where_neither_source_nor_home_can_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    # A file in a folder's place stops even root, as permissions would not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "temporary").mkdir()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "__pycache__"))
    environment = os.environ | places | {"TMPDIR": str(tmp_path / "temporary")}
    environment.pop("NUMBA_CACHE_DIR", None)
    script = "from kernel import double; print(double(2), len(double.stats.cache_hits))"
    command = [sys.executable, "-c", script]
    runs = [subprocess.check_output(command, cwd=tmp_path, env=environment) for _ in range(2)]
    assert [run.split() for run in runs] == [[b"4", b"0"], [b"4", b"1"]]
