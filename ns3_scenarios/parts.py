"""What the modules that build an ns-3 run share: its devices, its meters and its schedules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ns3_scenarios import wheel
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.steering import Steering
from ns3_scenarios.topology import Hop, Topology

FIRST_PORT = 9000


@dataclass
class Parts:
    """The C++ objects of one run. ns-3 holds raw pointers to those in `kept`.

    `meters` has one for each of the network's flows. Each of the `dials` is a schedule that orders
    may change, with the function that finds its value in a Steering.
    """

    config: RunConfig
    topology: Topology
    start_s: int
    nodes: Any
    devices: list[Any] = field(default_factory=list)
    meters: list[Any] = field(default_factory=list)
    hop_meters: dict[Hop, Any] = field(default_factory=dict)
    taps: dict[Hop, Any] = field(default_factory=dict)
    dials: list[tuple[Any, Callable[[Steering], Any]]] = field(default_factory=list)
    kept: list[Any] = field(default_factory=list)

    @property
    def ns3(self) -> Any:
        return wheel.load().ns3

    @property
    def cpp(self) -> Any:
        return wheel.load().gpqm

    def text(self, value: object) -> Any:
        return self.ns3.StringValue(str(value))

    def set_defaults(self, values: dict[str, object]) -> None:
        for name, value in values.items():
            self.ns3.Config.SetDefault(f"ns3::{name}", self.text(value))

    def steps(self, values: Sequence[float]) -> Any:
        """Return a schedule with a value for each snapshot."""
        steps = self.cpp.Steps()
        for time_s, value in zip(self.config.times_s, values, strict=True):
            steps.Add(time_s, value)
        return steps

    def dial(self, values: Sequence[float], value_in: Callable[[Steering], Any]) -> Any:
        """Return a schedule that also follows orders."""
        self.dials.append((steps := self.steps(values), value_in))
        return steps
