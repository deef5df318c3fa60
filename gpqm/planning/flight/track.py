"""From the positions that a placement wants to the track that the gateway flies."""

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.flight.airspace import flight_box_m
from gpqm.planning.flight.route import Cost, breaches_m, needs_route, route
from gpqm.scenario.scenario import Scenario


def fly_track(scenario: Scenario, wanted_m: Floats, cost: Cost) -> tuple[Floats, Flags]:
    """The track that keeps to the flight limits, and where no such track was found."""
    if not needs_route(scenario):
        return np.clip(wanted_m, *flight_box_m(scenario)), np.zeros(len(wanted_m), dtype=bool)
    track_m = route(scenario, wanted_m, cost)
    unflyable = np.append(breaches_m(scenario, track_m) > 0, False)
    cause = (
        "no track was found that keeps the speed, the separation and the no-fly boxes. A higher "
        "max_speed_m_s, a shorter update_period_s or a smaller separation_m may do"
    )
    refuse_snapshots(scenario, unflyable, lambda _: cause)
    return track_m, unflyable
