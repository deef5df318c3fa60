"""Check a finished track and its power against the scenario's limits, whoever placed it."""

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models.propagation import distances_m
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.flight.airspace import flight_box_m
from gpqm.planning.flight.breaches import breaches_m
from gpqm.planning.flight.route import needs_route
from gpqm.scenario.scenario import Scenario

_ROUNDING = 1e-6


def check_limits(
    scenario: Scenario, gateway_m: Floats, power_dbm: Floats, who: str = "the gateway"
) -> Flags:
    """Raise at the first snapshot that breaks a limit or, at best effort, mark all that do."""
    settings = scenario.settings
    low_m, high_m = flight_box_m(scenario)
    nearest_m = distances_m(gateway_m[:, None], scenario.uavs_m).min(axis=1)
    inside = (gateway_m >= low_m - _ROUNDING) & (gateway_m <= high_m + _ROUNDING)
    broken = {}
    if needs_route(scenario):
        broken[
            "no track was found that keeps the speed, the climb, the acceleration, the separation "
            "and the no-fly boxes. A higher max_speed_m_s, max_climb_m_s or max_acceleration_m_s2, "
            "a shorter update_period_s or a smaller separation_m may do"
        ] = np.append(breaches_m(scenario, gateway_m) > 0, False)
    broken |= {
        f"{who} is outside the venue, or below min_altitude_m": ~inside.all(axis=1),
        f"{who} is within separation_m of another UAV": (
            nearest_m < settings.planner.separation_m - _ROUNDING
        ),
        "the power is above max_power_dbm": power_dbm > settings.radio.max_power_dbm + _ROUNDING,
    }
    for cause, snapshots in broken.items():
        refuse_snapshots(scenario, snapshots, cause)
    return np.asarray(np.any(list(broken.values()), axis=0))
