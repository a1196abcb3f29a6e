"""The one cache of simulations: the latest results of a method, up to a size in bytes.

Threads share it, and wait for a result that another is making.
"""

import functools
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

import cachetools
from cachetools.keys import hashkey

Method = TypeVar("Method", bound=Callable[..., Any])

SMALL = 24_000_000  # bytes: some sixteen posterior draws, or a century at 80 stations
LARGE = 160_000_000  # for results that take far longer to make than to use
LOCK = threading.Lock()
_IN_USE: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()  # results' own locks
# However large they are: one for each thread at work, and the two that were used before.
_LEAST_KEPT = (os.cpu_count() or 1) + 2


def new_cache(budget: int = SMALL) -> cachetools.LRUCache:
    """Return a cache of arrays, or tuples of them, to be used while holding `LOCK`."""
    return cachetools.LRUCache(budget, lambda value: min(_bytes(value), budget // _LEAST_KEPT))


def cached(budget: int = SMALL) -> Callable[[Method], Method]:
    """Keep a method's latest results, by its arguments, for as long as its object lives."""

    def decorate(method: Method) -> Method:
        name = f"{method.__name__}_cache"

        # Not `cachedmethod`, whose cycle would hold these arrays until the garbage collector ran.
        @functools.wraps(method)
        def remembering(owner: object, *args: Any, **kwargs: Any) -> Any:
            key = hashkey(*args, **kwargs)
            with LOCK:
                if not hasattr(owner, name):
                    setattr(owner, name, new_cache(budget))
                cache = getattr(owner, name)
                own_lock = _IN_USE.setdefault((id(cache), key), threading.Lock())
            with own_lock:
                with LOCK:
                    result = cache.get(key)
                if result is None:
                    result = method(owner, *args, **kwargs)
                    with LOCK:
                        cache[key] = result
            return result

        return cast(Method, remembering)

    return decorate


def _bytes(value: Any) -> int:
    if isinstance(value, tuple | list):
        return sum(map(_bytes, value))
    return getattr(value, "nbytes", 0)
