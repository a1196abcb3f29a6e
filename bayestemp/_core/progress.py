"""Progress on stderr, shown only to a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_showing: ContextVar[bool] = ContextVar("showing", default=False)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Show a bar while the block runs, and yield the function that advances it by one step.

    A block inside another shows nothing: the outer bar speaks for it.
    """
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if _showing.get() or not console.file.isatty():
        yield lambda: None
        return
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    token = _showing.set(True)
    try:
        with Progress(*columns, console=console, transient=True) as bars:
            task = bars.add_task(escape(description), total=total)
            yield lambda: bars.advance(task)
    finally:
        _showing.reset(token)
