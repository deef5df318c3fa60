"""Try queue settings in the frame engine, on a sample of one cluster's snapshots."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats
from gpqm.engines.registry import ENGINES
from gpqm.planning.airtime_load import placed_airtime
from gpqm.planning.assembly import Cluster, assemble
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG

# Campaigns number their runs from 1 to a million, so none is judged on the draws that tuned it.
_FIRST_RUN, _SEED = 2**40, 1
_MOST_SAMPLES, _FEWEST_SAMPLES = 24, 4
_FAP_SAMPLES = 300  # a second costs more with more FAPs, and is less noisy
_HELD_S = {"poisson": 1, "onoff": 2, "tcp": 1}
_LEAD_S = {"poisson": 0, "onoff": 0, "tcp": 4}
_JUMP_S = 1e-3


@dataclass(frozen=True)
class Counted:
    """Arrays of shape (samples, FAPs)."""

    offered_packets: Floats
    received_packets: Floats
    delay_sum_s: Floats


class Trials:
    """Each sampled snapshot is held still for a while, from the least busy to the busiest."""

    def __init__(self, scenario: Scenario, placement: Placement) -> None:
        simulation, self._traffic = scenario.settings.simulation, scenario.settings.planner.traffic
        measured = np.arange(len(scenario.times_s))[simulation.warmup_s :][: simulation.duration_s]
        by_airtime = measured[
            np.argsort(placed_airtime(scenario, placement)[measured], kind="stable")
        ]
        count = max(
            min(_MOST_SAMPLES, _FAP_SAMPLES // scenario.faps, len(measured)), _FEWEST_SAMPLES
        )
        self.snapshots = by_airtime[((np.arange(count) + 0.5) / count * len(measured)).astype(int)]
        lead_s, held_s = _LEAD_S[self._traffic], _HELD_S[self._traffic]
        starts_s = lead_s + held_s * np.arange(count)
        rows = self.snapshots.repeat(2)
        window = {"warmup_s": lead_s, "tcp_lead_s": lead_s, "duration_s": held_s * count}
        settings = scenario.settings.changed("simulation", **window)
        sample = replace(
            scenario.at(rows),
            times_s=np.column_stack([starts_s, starts_s + held_s - _JUMP_S]).ravel(),
            settings=settings.changed("planner", update_period_s=1),
        )
        queues = Queues(np.ones(sample.demand_mbps.shape), BACKLOG)
        everyone = np.ones(scenario.faps, dtype=bool)
        cluster = Cluster(everyone, scenario.channel, placement.at(rows), queues)
        self._plan = assemble(sample, "trial", [cluster])

    def run(
        self, cw_min: ArrayLike, cw_max: ArrayLike, backlog_packets: ArrayLike, draw: int = 0
    ) -> Counted:
        """Each setting broadcasts to (samples, FAPs). Trials of one draw offer the same traffic."""
        shape = len(self.snapshots), len(self._plan.gateway_of)
        cw_min, cw_max, backlog_packets = (
            np.broadcast_to(values, shape).repeat(2, axis=0).astype(np.int64)
            for values in (cw_min, cw_max, backlog_packets)
        )
        plan = replace(self._plan, cw_min=cw_min, cw_max=cw_max, queue_packets=backlog_packets)
        counts = ENGINES["frame"].simulate(plan, self._traffic, _FIRST_RUN + draw, _SEED).counts
        offered, received, delay_ns = (
            counts[name].reshape(shape[0], -1, shape[1]).sum(axis=1)
            for name in ("offered_packets", "received_packets", "delay_sum_ns")
        )
        return Counted(offered, received, delay_ns / 1e9)
