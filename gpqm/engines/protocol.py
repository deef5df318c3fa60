"""All that campaigns, Slurm, calibration and analysis know of an engine."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol, Self

from gpqm.engines.flight import Start
from gpqm.engines.job import Job, Mode
from gpqm.engines.result import RunResult
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic


@dataclass(frozen=True)
class Cost:
    """What a run is expected to take, on the machine of `pace.py`."""

    cpu_s: float
    size_bytes: int


class Pool(Protocol):
    """Runs jobs side by side. Each leaves a RunResult in its folder. Use it inside `with`."""

    @property
    def has_room(self) -> bool: ...

    @property
    def busy(self) -> bool: ...

    def submit(self, job: Job) -> None: ...

    def wait(self) -> list[tuple[Job, str | None]]:
        """Block until some jobs end. Each comes with why it failed, or None."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *_: object) -> None: ...


class Engine(Protocol):
    mode: Mode
    title: str  # as a sentence names it
    load_s: float  # before the first run

    def model(self) -> str:
        """The engine's part of a run's key, which changes exactly when a run's samples would."""

    def simulator(self) -> str | None:
        """The version of the program that it drives, for the key too. None if that is missing."""

    def require(self) -> None:
        """Raise SimulatorError if it cannot run here."""

    def check(self, plan: Plan) -> None:
        """Raise InputError if it cannot fly this plan. Nothing is started."""

    def cost(self, plan: Plan, prediction: Prediction, traffic: Traffic) -> Cost: ...

    def pool(self, workers: int) -> Pool: ...

    def warm_up(self, pool: Pool, plans: Sequence[Plan]) -> None:
        """Do what must come before the first run, such as checks that need the simulator."""

    def simulate(self, plan: Plan, traffic: Traffic, run: int, seed: int) -> RunResult:
        """One run, outside any campaign."""

    def starter(self, pcap: str = "") -> AbstractContextManager[Start]:
        """What starts flights that this process steps through, one at a time."""

    def repeat_command(self, job: Job) -> list[str]:
        """What a user types to do this job again by itself."""
