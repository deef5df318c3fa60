"""Do a campaign's planning in its order, on several cores once that is worth starting them."""

import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from typing import Any, Self

from gpqm.campaign.cells import Made, Task
from gpqm.campaign.store.planned import Shelf

_WORTH_WORKERS_S = 2.0
_AHEAD_PER_WORKER = 8
_FIRST_LINE_S, _LINE_EVERY_S = 0.5, 10


class PlanQueue:
    """`total` is the number of tasks to expect, for the lines of progress."""

    def __init__(self, shelf: Shelf, workers: int, total: int) -> None:
        self._shelf, self._workers, self._total = shelf, workers, total
        self._ended, self._spent_s, self._next_line_s = 0, 0.0, time.monotonic() + _FIRST_LINE_S
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def results(self, tasks: Iterable[Task]) -> Iterator[Made]:
        """Users' functions run in this process."""
        ahead: deque[tuple[Task, Future[Made] | None]] = deque()
        for task in tasks:
            is_sent = self._executor and task.is_built_in and not task.is_done
            is_sent = is_sent and all(task.key != other.key for other, _ in ahead)
            ahead.append((task, self._executor.submit(task.do) if is_sent else None))
            while len(ahead) > (_AHEAD_PER_WORKER * self._workers if self._executor else 0):
                yield self._result(*ahead.popleft())
        while ahead:
            yield self._result(*ahead.popleft())

    def _result(self, task: Task, future: Future[Made] | None) -> Made:
        self._ended += 1
        if not future and not task.is_done:  # one that was ahead of it may have had its key
            task = task.on(self._shelf)
        if task.earlier and task.is_done:
            return task.earlier
        self._show(is_slow=bool(task.searches))
        made = future.result() if future else self._do_here(task)
        made.shelve(self._shelf, task.key)
        return made

    def _do_here(self, task: Task) -> Made:
        began_s = time.monotonic()
        made = task.do()
        self._spent_s += time.monotonic() - began_s
        if self._spent_s > _WORTH_WORKERS_S and self._workers > 1 and not self._executor:
            # Unlike multiprocessing, loky does not run the user's script again in each worker.
            import loky

            self._executor = loky.ProcessPoolExecutor(self._workers, timeout=30)
        return made

    def _show(self, is_slow: bool) -> None:
        if time.monotonic() >= self._next_line_s or (is_slow and self._ended == 1):
            print(f"Planning {self._ended}/{self._total}", file=sys.stderr, flush=True)
            self._next_line_s = time.monotonic() + _LINE_EVERY_S
