"""For `--dry-run`, a few plans of each kind are made and timed, and stand for the rest."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from gpqm.campaign.planning.plan_queue import PlanningProgress
from gpqm.campaign.planning.stored_plan import StoredPlan
from gpqm.campaign.planning.task import Task
from gpqm.campaign.store.planned import PendingFiles

_EXACT_FOR_S = 3.0
# The first plan also loads what it needs, so the quicker of two is taken, unless it is long.
_SAMPLES, _LONG_SAMPLE_S = 2, 10.0
# A search plans for about so many loads, and runs all of its seeds at about so many of them.
_LOADS_TRIED, _LOADS_RUN_IN_FULL = 6, 3


@dataclass
class PlanningLeft:
    """`guessed` plans were not made, so their runs all count as missing."""

    plans: int = 0
    guessed: int = 0
    searches: int = 0
    cpu_s: float = 0.0


@dataclass
class DryQueue:
    """Where the folder `has_runs`, quick plans are all made, to tell which runs it has."""

    pending: PendingFiles
    lines: PlanningProgress
    has_runs: bool
    left: PlanningLeft = field(default_factory=PlanningLeft)
    _samples: dict[object, list[tuple[float, StoredPlan]]] = field(default_factory=dict)
    _spent_s: float = 0.0

    def results(self, tasks: Iterable[Task]) -> Iterator[StoredPlan]:
        for task in (each.on(self.pending) for each in tasks):
            self.lines.begin(task)
            plan_only = replace(task, searches=())
            if task.earlier:
                made = plan_only.do()  # which adds the costs of another mode, at most
            else:
                made = self._plan(plan_only)
                self.left.plans += 1
                self.left.cpu_s += self._plan_s(task)
            for search in task.searches:
                if search.key not in made.planned.searches:
                    run_s = made.planned.cell.costs[search.mode].cpu_s
                    self.left.searches += 1
                    self.left.cpu_s += _LOADS_TRIED * self._plan_s(task)
                    self.left.cpu_s += _LOADS_RUN_IN_FULL * search.runs * run_s
            yield made

    def _plan(self, task: Task) -> StoredPlan:
        samples = self._samples_like(task)
        is_known = len(samples) >= _SAMPLES or any(each[0] > _LONG_SAMPLE_S for each in samples)
        if not (is_known and self._spent_s > _EXACT_FOR_S and (task.is_slow or not self.has_runs)):
            made = self._sample(task)
            made.add_to(self.pending, task.key)
            return made
        self.left.guessed += 1
        like = samples[0][1]
        own = {"scenario": task.scenario.name, "network": task.key}
        cell = like.planned.cell.model_copy(update=own)
        return replace(like, planned=like.planned.model_copy(update={"cell": cell}))

    def _plan_s(self, task: Task) -> float:
        if not self._samples_like(task):
            self._sample(task)
        return min(seconds for seconds, _ in self._samples_like(task))

    def _sample(self, task: Task) -> StoredPlan:
        began_s, made = time.monotonic(), replace(task, searches=(), earlier=None).do()
        seconds = time.monotonic() - began_s
        self._spent_s += seconds
        self._samples_like(task).append((seconds, made))
        return made

    def _samples_like(self, task: Task) -> list[tuple[float, StoredPlan]]:
        kind = task.scheme_name, task.traffic, task.scenario.faps, task.scenario.relays
        return self._samples.setdefault(kind, [])
