"""A progress bar with the time left, or plain lines where stderr is no terminal."""

import time
from collections.abc import Sequence
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from gpqm.campaign.store.folder import Run
from gpqm.names import printable

_LINE_EVERY_S = 20


class Progress:
    """Runs differ in length, so the time left scales each one's estimate by the pace so far."""

    def __init__(self, runs: Sequence[Run], workers: int) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
        self._bar = Bar(*columns, console=self._console, disable=not self._console.is_terminal)
        self._task = self._bar.add_task("")
        self._workers, self._began_s, self._printed_s = workers, time.monotonic(), -_LINE_EVERY_S
        self._ended: set[str] = set()
        self._ended_cost_s = self._left_cost_s = 0.0
        self._left = 0
        self.expect(runs)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def expect(self, runs: Sequence[Run]) -> None:
        left = [run for run in runs if run.key not in self._ended]
        if len(left) != self._left:
            self._left, self._left_cost_s = len(left), sum(run.cost.cpu_s for run in left)
            self._show()

    def ended(self, run: Run, failure: str | None) -> None:
        self._ended.add(run.key)
        self._left -= 1
        self._ended_cost_s += run.cost.cpu_s
        self._left_cost_s -= run.cost.cpu_s
        if failure:
            cell = run.cell
            label = f"{cell.scenario}, {cell.scheme}, {cell.traffic}, run {run.number}"
            self._console.print(printable(f"failed: {label}: {failure}"))
        self._show()

    def _show(self) -> None:
        spent_s, ended = time.monotonic() - self._began_s, len(self._ended)
        pace = spent_s / self._ended_cost_s if ended >= 2 * self._workers else 1 / self._workers
        left = timedelta(seconds=round(max(self._left_cost_s, 0) * pace))
        text = f"{ended}/{ended + self._left} runs, {left} left"
        total = self._ended_cost_s + self._left_cost_s
        self._bar.update(self._task, description=text, completed=self._ended_cost_s, total=total)
        due = spent_s - self._printed_s >= _LINE_EVERY_S or not self._left
        if due and not self._console.is_terminal:
            self._console.print(text)
            self._printed_s = int(spent_s)
