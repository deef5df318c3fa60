"""Make a campaign's plans in their order, on several cores once that is worth starting them."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Self

from gpqm.plan.plan import Plan
from gpqm.planning.planner import make_plan
from gpqm.planning.schemes import Scheme
from gpqm.scenario.scenario import Scenario

_WORTH_WORKERS_S = 2.0
_AHEAD_PER_WORKER = 8


class PlanQueue:
    def __init__(self, workers: int) -> None:
        self._workers, self._spent_s = workers, 0.0
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def plans(self, tasks: Iterable[tuple[Scenario, Scheme | Plan]]) -> Iterator[Plan]:
        """A plan in place of a scheme passes through. Users' functions run in this process."""
        waiting = iter(tasks)
        while batch := list(
            islice(waiting, _AHEAD_PER_WORKER * self._workers if self._executor else 1)
        ):
            for (scenario, scheme), future in [(task, self._submit(*task)) for task in batch]:
                if isinstance(scheme, Plan):
                    yield scheme
                else:
                    yield future.result() if future else self._plan_here(scenario, scheme)

    def _submit(self, scenario: Scenario, scheme: Scheme | Plan) -> Any:
        if self._executor and isinstance(scheme, Scheme) and not scheme.files:
            return self._executor.submit(make_plan, scenario, scheme)
        return None

    def _plan_here(self, scenario: Scenario, scheme: Scheme) -> Plan:
        began_s = time.monotonic()
        plan = make_plan(scenario, scheme)
        self._spent_s += time.monotonic() - began_s
        if self._spent_s > _WORTH_WORKERS_S and self._workers > 1 and not self._executor:
            # Unlike multiprocessing, loky does not run the user's script again in each worker.
            import loky

            self._executor = loky.ProcessPoolExecutor(self._workers, timeout=30)
        return plan
