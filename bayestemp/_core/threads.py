"""Keep BLAS to one thread while any of our own threads is at work.

Our products are small: BLAS's threads would only fight each other, and ours, for the cores.
"""

import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock, _shared = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Some BLAS builds have a limit for each thread, and others one for the whole process."""
    with _while_any_user_remains(), _limit():
        yield


def _limit() -> Any:
    return _libraries(len(sys.modules)).limit(limits=1, user_api="blas")


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """The search takes as long as a small block, and only an import can bring another BLAS."""
    return ThreadpoolController()


@contextmanager
def _while_any_user_remains() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            _shared.enter_context(_limit_from_own_thread())
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _shared.close()


@contextmanager
def _limit_from_own_thread() -> Iterator[None]:
    """threadpoolctl lets only the thread that set a process's limit lift it again."""
    with ThreadPoolExecutor(1, "bayestemp-blas") as keeper:
        limits = keeper.submit(_limit).result()
        try:
            yield
        finally:
            keeper.submit(limits.restore_original_limits).result()
