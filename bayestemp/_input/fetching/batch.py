"""A few downloads at a time, with progress."""

import threading
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue

from bayestemp._core.progress import progress

_AT_ONCE = 4


def for_each(description: str, names: Sequence[str], work: Callable[[str], None]) -> None:
    """Stop at the first failure. The threads are daemons, so Ctrl-C need not wait for a server."""
    waiting: SimpleQueue[str] = SimpleQueue()
    for name in names:
        waiting.put(name)
    errors: list[BaseException] = []

    def worker(advance: Callable[[], None]) -> None:
        try:
            while not errors:
                work(waiting.get_nowait())
                advance()
        except Empty:
            return
        except Exception as error:  # raised again below, in the caller's thread
            errors.append(error)

    with progress(description, len(names)) as advance:
        threads = [
            threading.Thread(target=worker, args=[advance], daemon=True) for _ in range(_AT_ONCE)
        ]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()
        except KeyboardInterrupt as interruption:
            errors.append(interruption)
            raise
    if errors:
        raise errors[0]
