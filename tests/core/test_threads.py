import os
import subprocess
import sys

import pytest

# A fresh process: the limit is global, and other tests' libraries set theirs.
SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import numpy
from threadpoolctl import threadpool_info, threadpool_limits
from bayestemp._core.threads import one_blas_thread

def show():
    print(max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))

show()
with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
    first, second = one_blas_thread(), one_blas_thread()
    one.submit(first.__enter__).result()
    other.submit(second.__enter__).result()
    one.submit(first.__exit__, None, None, None).result()
    other.submit(show).result()
    other.submit(second.__exit__, None, None, None).result()
    show()
    with threadpool_limits(1, "blas"):
        show()
    with threadpool_limits(2, "blas"), one_blas_thread():
        show()
    show()
"""


def test_the_limit_holds_until_the_last_thread_leaves_and_is_then_the_users_again():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "MKL_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    before, *later = map(int, printed.split())
    if before == 1:
        pytest.skip("BLAS has only one thread on this machine")
    assert later == [1, 2, 1, 1, 2]
