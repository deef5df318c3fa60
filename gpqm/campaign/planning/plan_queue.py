"""Do a campaign's planning in its order: here, or elsewhere once that is worth starting."""

import contextlib
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, as_completed
from typing import Any, Self

from gpqm.campaign.planning.stored_plan import StoredPlan
from gpqm.campaign.planning.task import Task
from gpqm.campaign.slurm.arrays import Slurm
from gpqm.campaign.slurm.planning import plan_on_cluster
from gpqm.campaign.store.lock import DRIVER_WAIT_S, locked
from gpqm.campaign.store.planned import PendingFiles

_SLOW_S = 2.0
_AHEAD_PER_WORKER = 8
_FIRST_LINE_S, _LINE_EVERY_S = 0.5, 10


class PlanQueue:
    """Use it inside `with`. `total` is the number of tasks to expect, for the lines of progress.

    Nothing is written until the planning has proved slow, so that a campaign that is refused at
    once leaves nothing behind.
    """

    def __init__(
        self, pending: PendingFiles, workers: int, total: int, slurm: Slurm | None
    ) -> None:
        self.is_keeping = False
        self._pending, self._workers, self._slurm = pending, workers, slurm
        self._lines, self._stack, self._spent_s = (
            PlanningProgress(total),
            contextlib.ExitStack(),
            0.0,
        )
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def results(self, tasks: Iterable[Task]) -> Iterator[StoredPlan]:
        """Without Slurm, users' functions run in this process."""
        ahead: deque[tuple[Task, Future[StoredPlan] | None]] = deque()
        for task in self._past_cluster(task.on(self._pending) for task in tasks):
            if task.searches and not task.is_done:
                self._begin_keeping()
            is_sent = self._executor and task.is_built_in and not task.is_done
            is_sent = is_sent and all(task.key != other.key for other, _ in ahead)
            ahead.append((task, self._executor.submit(task.do) if is_sent else None))
            while len(ahead) > (_AHEAD_PER_WORKER * self._workers if self._executor else 0):
                yield self._first_of(ahead)
        while ahead:
            yield self._first_of(ahead)

    def _first_of(self, ahead: deque[tuple[Task, Future[StoredPlan] | None]]) -> StoredPlan:
        """Wait for the oldest task. Later plans are stored as they end, so a kill loses none."""
        task, future = ahead.popleft()
        if not future and not task.is_done:  # An earlier task may have had the same key.
            task = task.on(self._pending)
        self._lines.begin(task)
        later = {own: other for other, own in ahead if own}
        for ended in as_completed([future, *later]) if future and not future.done() else ():
            if ended is future:
                break
            if not ended.exception():
                ended.result().add_to(self._pending, later[ended].key)
                self._pending.write()
        return self._result(task, future)

    def _past_cluster(self, tasks: Iterator[Task]) -> Iterator[Task]:
        """Once a task is slow, Slurm plans it and all later tasks before they are yielded."""
        for task in tasks:
            is_slow = self.is_keeping or task.is_slow or task.searches
            if self._slurm and is_slow and not task.is_done:
                rest = [task, *tasks]
                self._begin_keeping()
                distinct = {each.key: each for each in rest}
                plan_on_cluster(self._pending.folder, self._slurm, [*distinct.values()])
                yield from (each.on(self._pending) for each in rest)
            else:
                yield task

    def _result(self, task: Task, future: Future[StoredPlan] | None) -> StoredPlan:
        if task.earlier and task.is_done:
            made = task.earlier
        else:
            began_s = time.monotonic()
            made = future.result() if future else task.do()
            self._spent_s += time.monotonic() - began_s
            made.add_to(self._pending, task.key)
        if self._spent_s > _SLOW_S:
            self._begin_keeping()
        if self.is_keeping:
            self._pending.write()
        return made

    def _begin_keeping(self) -> None:
        if self.is_keeping:
            return
        self._pending.folder.mkdir(parents=True, exist_ok=True)
        self._stack.enter_context(locked(self._pending.folder, DRIVER_WAIT_S))
        self.is_keeping = True
        if self._workers > 1 and not self._slurm:
            # Unlike multiprocessing, loky does not run the user's script again in each worker.
            import loky

            self._executor = loky.ProcessPoolExecutor(self._workers, timeout=30)
            self._stack.callback(self._executor.shutdown, kill_workers=True)


class PlanningProgress:
    """Prints how far the planning is. Planning that ends at once prints nothing."""

    def __init__(self, total: int) -> None:
        self._begun, self._total = 0, total
        self._due_s: float | None = None
        self._quiet_until_s = time.monotonic() + _FIRST_LINE_S

    def begin(self, task: Task) -> None:
        self._begun, now_s = self._begun + 1, time.monotonic()
        if self._due_s is None:
            is_due = task.is_slow or bool(task.searches) or now_s >= self._quiet_until_s
        else:
            is_due = now_s >= self._due_s
        if is_due and not task.is_done:
            print(f"Planning {self._begun}/{self._total}", file=sys.stderr, flush=True)
            self._due_s = now_s + _LINE_EVERY_S
