"""Showing progress on standard error: a bar for work that can be counted, or else a status line."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from html import escape
from importlib import import_module
from threading import Event, Thread
from time import monotonic
from typing import Any, TypeVar

from rich import progress as bar
from rich.console import Console
from rich.live import Live
from rich.text import Text

Item = TypeVar("Item")
QUIET_SECONDS = 2.0
"""Work that ends sooner shows no status line."""
_REDRAW_SECONDS = 0.25


class Display:
    """A bar of the runs that are wanted so far, with a count of those that failed."""

    def __init__(self, progress: bar.Progress, name: str) -> None:
        self._progress = progress
        self._task = progress.add_task(name, total=None, failed="")
        self._failed = 0

    def begin(self, stored: int, usable: int) -> None:
        if stored and not self._progress.disable:
            spare = f", and {stored - usable:,} more stay in store" if stored > usable else ""
            print(f"carrying on: {usable:,} runs are finished already{spare}", file=sys.stderr)

    def aim_at(self, finished: int, total: int) -> None:
        # A reset keeps stored runs out of the speed, and so out of the time that is left.
        done = finished + self._failed
        self._progress.reset(self._task, start=False, total=total, completed=done)
        self._progress.start_task(self._task)

    def advance(self, *, failed: bool) -> None:
        self._failed += failed
        note = f"{self._failed:,} failed" if self._failed else ""
        self._progress.update(self._task, advance=1, failed=note)


@contextmanager
def shown_progress(name: str, wanted: bool | None) -> Iterator[Display]:
    """Show a bar of runs. If ``wanted`` is None, it shows only on a terminal or in a notebook."""
    with _bar("runs", wanted) as progress:
        yield Display(progress, name)


def with_progress(
    items: Iterable[Item], total: int, unit: str, wanted: bool | None, name: str = "planning"
) -> Iterator[Item]:
    """Yield the items, with a bar that shows how many have come."""
    with _bar(unit, wanted) as progress:
        task = progress.add_task(name, total=total, failed="")
        for item in items:
            yield item
            progress.update(task, advance=1)


@contextmanager
def shown_status(first: str, wanted: bool) -> Iterator[Callable[[str], None]]:
    """Show a status line, and give the function that changes its text.

    A thread draws the line, so its clock also runs while the work reports nothing.
    """
    status, done = deque([first], maxlen=1), Event()
    thread = Thread(target=_draw_status, args=(status, done), daemon=True)
    if not wanted:
        done.set()
    thread.start()
    try:
        yield status.append
    finally:
        done.set()
        thread.join()


def _draw_status(status: deque[str], done: Event) -> None:
    """Rewrite one line on a terminal. Elsewhere print the changes, ever further apart."""
    console, began = Console(stderr=True), monotonic()

    def line() -> Text:
        return Text(f"{monotonic() - began:4.0f} s  {status[0]}", no_wrap=True)

    if done.wait(QUIET_SECONDS):
        return
    if console.is_interactive:
        with Live(get_renderable=line, console=console, transient=True, redirect_stdout=False):
            done.wait()
    shown = None
    while not done.is_set():
        pause = _REDRAW_SECONDS
        if status[0] != shown:
            shown = status[0]
            console.print(line(), soft_wrap=True)
            pause = min(max((monotonic() - began) / 2, QUIET_SECONDS), 60)
        done.wait(pause)


class _NotebookBar(bar.Progress):
    """Redraws one output of the cell. Rich's own bar needs ipywidgets, and is not saved with it."""

    def __init__(self, unit: str) -> None:
        self._unit, self._drawn = unit, 0.0
        self._output: Any = None
        super().__init__(speed_estimate_period=600)

    def start(self) -> None:
        pass

    def stop(self) -> None:
        self.refresh()

    def update(self, *arguments: Any, **changes: Any) -> None:
        super().update(*arguments, **changes)
        if monotonic() > self._drawn + _REDRAW_SECONDS:
            self.refresh()

    def refresh(self) -> None:
        for task in (task for task in self.tasks if task.total):
            words = self._words(task)
            meter = f'<progress value="{task.completed:.0f}" max="{task.total:.0f}"></progress>'
            html = f"{escape(task.description)} {meter} {words}"
            shown = {
                "text/plain": f"{task.description}: {words}",
                "text/html": f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>',
            }
            if self._output is None:
                display = import_module("IPython.display").display
                self._output = display(shown, raw=True, display_id=True)
            else:
                self._output.update(shown, raw=True)
            self._drawn = monotonic()

    def _words(self, task: bar.Task) -> str:
        words = [f"{task.completed:,.0f}/{task.total:,.0f} {self._unit}", task.fields["failed"]]
        words.append(f"{timedelta(seconds=round(task.elapsed or 0))} elapsed")
        if task.time_remaining:
            words.append(f"{timedelta(seconds=task.time_remaining)} left")
        return ", ".join(filter(None, words))


def _bar(unit: str, wanted: bool | None) -> bar.Progress:
    console = Console(stderr=True, highlight=False)
    if wanted is None:
        wanted = console.is_terminal or console.is_jupyter
    if wanted and console.is_jupyter:
        return _NotebookBar(unit)
    return bar.Progress(
        bar.TextColumn("{task.description}", markup=False),
        bar.BarColumn(),
        bar.MofNCompleteColumn(),
        bar.TextColumn(unit),
        bar.TimeElapsedColumn(),
        bar.TimeRemainingColumn(),
        bar.TextColumn("{task.fields[failed]}"),
        console=console,
        disable=not wanted,
        redirect_stdout=False,
        speed_estimate_period=600,
    )
