"""Results go to standard output; progress, notes and errors to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from swaplab.controller.progress import Progress

_REDRAW_S = 0.2
_LOG_S = 10


def say(*renderables: object) -> None:
    """Without markup or emoji codes, so that users' names stay text. A pipe gets unfolded rows."""
    width = None if sys.stdout.isatty() else 200
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    for renderable in renderables:
        console.print(renderable, soft_wrap=isinstance(renderable, str))


def table(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> Table:
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for title in titles:
        result.add_column(title, overflow="fold")
    for row in rows:
        result.add_row(*map(str, row))
    return result


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def warn(messages: Iterable[str], label: str = "note") -> None:
    for message in messages:
        print(f"{label}: {message}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line now and then. Quick work shows neither.

    It is drawn only when called, because a thread that redraws it would disturb the probing.
    """
    on_terminal = sys.stderr.isatty()
    bar = bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("")
    drawn = time.monotonic()

    def advance(stage: str, done: int, total: int) -> None:
        nonlocal drawn
        if time.monotonic() - drawn < (_REDRAW_S if on_terminal else _LOG_S):
            return
        drawn = time.monotonic()
        if on_terminal:
            bar.update(task, description=stage, completed=done, total=total)
            bar.start()
            bar.refresh()
        else:
            print(f"{stage}: {done}/{total}", file=sys.stderr)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
