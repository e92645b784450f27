"""Showing how far a study has come."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from html import escape
from importlib import import_module
from time import monotonic
from typing import Any, TypeVar

from rich import progress as bar
from rich.console import Console

Item = TypeVar("Item")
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
    with _bar("runs", wanted) as progress:
        yield Display(progress, name)


def with_progress(
    items: Iterable[Item], total: int, unit: str, wanted: bool | None, name: str = "planning"
) -> Iterator[Item]:
    """The items, with a bar that shows how many have come."""
    with _bar(unit, wanted) as progress:
        task = progress.add_task(name, total=total, failed="")
        for item in items:
            yield item
            progress.advance(task)


class _NotebookBar(bar.Progress):
    """Redraws one output of the cell. Rich's own bar needs ipywidgets, and is not saved with it."""

    def __init__(self, unit: str) -> None:
        self._unit, self._drawn = unit, 0.0
        self._output: Any = None
        super().__init__(speed_estimate_period=600)

    def start(self) -> None:
        pass

    def stop(self) -> None:
        self._draw()

    def refresh(self) -> None:
        self._draw()

    def update(self, *arguments: Any, **changes: Any) -> None:
        super().update(*arguments, **changes)
        if monotonic() > self._drawn + _REDRAW_SECONDS:
            self._draw()

    def advance(self, task_id: bar.TaskID, advance: float = 1) -> None:
        self.update(task_id, advance=advance)

    def _draw(self) -> None:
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
