"""Who computes the blocks: this thread, a pool of threads, or a Dask cluster."""

import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from bayestemp._core.arguments import whole_number
from bayestemp._core.errors import InputError, import_extra, warn
from bayestemp._core.progress import progress
from bayestemp._core.version import __version__

_CONNECT_SECONDS = 10
_Work = Callable[[Any], Any]
_Results = Iterator[tuple[Any, Any]]  # each task with its result, in order


def _queued(tasks: Iterable[Any], submit: _Work, depth: Callable[[], int]) -> _Results:
    """`submit` returns a future; `depth` says how many tasks to keep under way."""
    waiting: deque[tuple[Any, Any]] = deque()
    for task in tasks:
        waiting.append((task, submit(task)))
        if len(waiting) >= depth():
            yield _finished(*waiting.popleft())
    while waiting:
        yield _finished(*waiting.popleft())


def _finished(task: Any, future: Any) -> tuple[Any, Any]:
    return task, future.result()


class Runner:
    """Runs tasks on `threads` local threads, or on the cluster that `scheduler` names."""

    def __init__(self, workers: int, scheduler: Any) -> None:
        workers = whole_number(workers, "workers")
        if scheduler is not None and workers > 1:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )
        self.threads = min(workers, max(os.cpu_count() or workers, 2))
        self.scheduler = scheduler

    def run(
        self,
        work: _Work,
        tasks: Iterable[Any],
        count: int,
        keep: Callable[[Any, Any], object] | None = None,
    ) -> None:
        """Call `keep(task, work(task))` for each task in order; `keep` runs in this thread.

        Only a few tasks are under way at once, here one more than there are threads, so memory is
        flat however slow `keep` is.
        """
        with ExitStack() as stack:
            if self.scheduler is not None:
                results = stack.enter_context(_cluster(self.scheduler, work, tasks))
            elif self.threads > 1 or keep:  # even one thread need not wait for the disk
                results = stack.enter_context(_threads(self.threads, work, tasks))
            else:
                results = ((task, work(task)) for task in tasks)
            advance = stack.enter_context(progress("Simulating", count))
            for task, result in results:
                if keep:
                    keep(task, result)
                del result  # before the next one is made
                advance()


@contextmanager
def _threads(count: int, work: _Work, tasks: Iterable[Any]) -> Iterator[_Results]:
    pool = ThreadPoolExecutor(count, "bayestemp")
    try:
        yield _queued(tasks, lambda task: pool.submit(work, task), lambda: count + 1)
    finally:
        pool.shutdown(cancel_futures=True)


def _unpack(version: str, packed: bytes) -> Any:
    if version != __version__:
        raise InputError(
            f"A worker of the cluster has bayestemp {__version__}, but this is {version}. "
            "Install the same version everywhere."
        )
    return pickle.loads(packed)


def _simulate(work: _Work, task: Any) -> Any:
    return work(task)


@contextmanager
def _connected(distributed: Any, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Give the address that `dask scheduler` "
            "printed, such as tcp://HOST:8786."
        ) from error
    with client:
        yield client


@contextmanager
def _cluster(scheduler: Any, work: _Work, tasks: Iterable[Any]) -> Iterator[_Results]:
    distributed = import_extra("distributed", "cluster")
    with _connected(distributed, scheduler) as client:
        if not client.nthreads():
            warn("The cluster has no workers yet. The simulation starts when one joins.")
        with warnings.catch_warnings():
            # Scattered data dies with the workers that hold it; a task is kept by the scheduler.
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_unpack, __version__, pickle.dumps(work), pure=False)
        submit = partial(client.submit, _simulate, shared, pure=False)
        try:
            yield _queued(tasks, submit, lambda: 2 * sum(client.nthreads().values()) + 2)
        except distributed.KilledWorker as error:
            raise OSError("one task killed several workers; give them more memory") from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise OSError("the Dask scheduler went away, or cancelled the work") from error
        finally:
            if client.status == "running":
                shared.cancel()  # and with it the tasks that need it
