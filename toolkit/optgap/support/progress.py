"""Progress on stderr: a bar on a terminal, sparse lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

ShowProgress: TypeAlias = Callable[[float | None, str], None]
"""Takes the share of the work that is done, if known, and a short status."""

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0


def no_progress(share: float | None, status: str) -> None:
    """Show nothing."""


@contextmanager
def progress_display(title: str, enabled: bool) -> Iterator[ShowProgress]:
    if not enabled:
        yield no_progress
    elif sys.stderr.isatty():
        with _bar(title) as show:
            yield show
    else:
        yield _sparse_lines(title)


@contextmanager
def _bar(title: str) -> Iterator[ShowProgress]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None, status="")

        def show(share: float | None, status: str) -> None:
            bar.update(task, total=None if share is None else 1.0, completed=share, status=status)

        yield show


def _sparse_lines(title: str) -> ShowProgress:
    started = time.monotonic()
    next_line = _FIRST_LINE_SECONDS

    def show(share: float | None, status: str) -> None:
        nonlocal next_line
        elapsed = time.monotonic() - started
        if elapsed >= next_line:
            next_line = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            done = "" if share is None else f"{share:.0%}, "
            print(f"{title}: {done}{elapsed:.0f} s, {status}", file=sys.stderr, flush=True)

    return show
