"""Progress bars, shown in a terminal or a notebook and removed when the work is done."""

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[], None]
_showing: ContextVar[bool] = ContextVar("showing", default=False)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """Show a bar while the block runs, and yield the function that advances it by one step.

    A block inside another shows nothing: the outer bar speaks for it.
    """
    bar = _notebook_bar if _in_notebook() else _terminal_bar if _in_terminal() else None
    if _showing.get() or bar is None:
        yield lambda: None
        return
    token = _showing.set(True)
    try:
        with bar(description, total) as advance:
            yield advance
    finally:
        _showing.reset(token)


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _terminal_bar(description: str, total: int | None) -> Iterator[Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task(escape(description), total=total)
        yield lambda: bars.advance(task)


@contextmanager
def _notebook_bar(description: str, total: int | None) -> Iterator[Advance]:
    """Plain HTML, because rich's bar would need ipywidgets."""
    done = 0

    def picture() -> dict[str, str]:
        value = f' value="{done}" max="{total}"' if total else ""
        markup = f"<label>{html.escape(description)} <progress{value}></progress></label>"
        return {"text/html": markup, "text/plain": description}

    def advance() -> None:
        nonlocal done
        done += 1
        if total and done % max(total // 100, 1) == 0:
            shown.update(picture(), raw=True)

    shown = sys.modules["IPython"].display.display(picture(), raw=True, display_id=True)
    try:
        yield advance
    finally:
        shown.update({"text/plain": ""}, raw=True)
