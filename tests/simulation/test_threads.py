import numpy  # noqa: F401  (loads the BLAS whose threads are counted)
from threadpoolctl import threadpool_info, threadpool_limits

from bayestemp._core.threads import one_blas_thread


def test_the_limit_holds_until_the_last_user_leaves_and_is_then_lifted():
    def threads():
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2, "blas"):
        first, second = one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == 1
        second.__exit__(None, None, None)
        assert threads() == 2
