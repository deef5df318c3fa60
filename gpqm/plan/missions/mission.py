"""From a plan's hubs to their missions. A mission that would not be safe is refused."""

import math
from dataclasses import dataclass

import numpy as np

from bonnmotion.autopilots import Autopilot
from bonnmotion.mavlink import Item
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models.energy import propulsion_w
from gpqm.models.propagation import distances_m
from gpqm.plan.analysis.energy import flight_s, rotor_of
from gpqm.plan.missions.as_flown import Flown, safely_flown
from gpqm.plan.missions.ground_ways import FARTHEST_M, above_the_ground_m
from gpqm.plan.missions.items import items_of, transfer_m_s
from gpqm.plan.missions.timing import LEAST_TOP_SPEED_M_S, Pilot
from gpqm.plan.plan import Plan

LOWEST_M = 2.0
_ROUNDING = 1e-4
_LANDING_M_S = 0.5  # ArduPilot touches down at this speed. Counting it all the way errs safely.
_WEIGHT_N = 20.0  # The defaults under [craft] describe a craft of this weight.


@dataclass(frozen=True)
class Mission:
    """Home is on the ground, and heights are above it.

    `ends_m` are the point above home, the track's start, its end, and the point above the landing.
    """

    name: str
    pilot: Pilot
    home: Origin
    ends_m: Floats
    flown: Flown
    items: list[Item]


def missions_of(plan: Plan, autopilot: Autopilot, source: object) -> list[Mission]:
    """A mission for each gateway and relay that flies. `source` is what an error names."""
    hubs = range(plan.flight.has_fixed_gateway, len(plan.hub_names))
    origin, top_m_s = _checked(plan, hubs, source)
    pilot = Pilot(autopilot, top_m_s, plan.flight.max_climb_m_s or np.inf)
    flights = safely_flown(plan, hubs, pilot, source)
    starts_m, stops_m = [each.start_m for each in flights], [each.end_m for each in flights]
    homes_m = _ground_ways_m(plan, hubs, 0, starts_m, source)
    landings_m = _ground_ways_m(plan, hubs, -1, stops_m, source)
    # No craft may start to land before the plan is over, and every other has come to rest.
    over_s = max(flight_s(plan), *(each for flight in flights for each in flight.arrivals_s))
    missions = []
    for hub, flight, *ends in zip(
        hubs, flights, homes_m, starts_m, stops_m, landings_m, strict=True
    ):
        hold_s, ends_m = max(math.ceil(over_s - min(flight.arrivals_s)), 1), np.array(ends)
        items = items_of(pilot, origin, flight.legs, ends_m[[0, 1, 3]], hold_s)
        home = items[0].params[4], items[0].params[5], origin[2]
        missions.append(Mission(plan.hub_names[hub], pilot, home, ends_m, flight, items))
        _check_battery(plan, missions[-1], max(flight.arrivals_s) + hold_s, source)
    return missions


def _checked(plan: Plan, hubs: range, source: object) -> tuple[Origin, float]:
    """The plan's origin and top speed, once it is sure to have all that a mission needs."""
    flight, hubs_m = plan.flight, plan.network.hubs_m[:, hubs]
    origin, top_m_s = flight.origin, flight.max_speed_m_s
    lowest_m, highest_m = hubs_m[..., 2].min(initial=np.inf), hubs_m[..., 2].max(initial=0)
    speeds_m_s = distances_m(hubs_m[:-1], hubs_m[1:]) / np.diff(plan.times_s)[:, None]
    needs = {
        "a place on Earth: set network.origin to [latitude, longitude, altitude_m]": not origin,
        f"heights above the ground, and {flight.height_doubt}": flight.height_doubt,
        "a speed limit: set planner.max_speed_m_s": top_m_s is None,
        f"a speed that can be set: raise planner.max_speed_m_s to {LEAST_TOP_SPEED_M_S:g}": (
            0 < (top_m_s or 0) < LEAST_TOP_SPEED_M_S
        ),
        "a track within planner.max_speed_m_s, and this one reaches "
        f"{speeds_m_s.max(initial=0):.1f} m/s": top_m_s is not None
        and speeds_m_s.max(initial=0) > top_m_s + _ROUNDING,
        f"a track that stays {LOWEST_M:g} m up, and this one comes down to {lowest_m:.2f} m: set "
        f"planner.min_altitude_m to {LOWEST_M:g} or more": lowest_m < LOWEST_M - _ROUNDING,
        f"a track under planner.mission_ceiling_m, which is {flight.mission_ceiling_m:g} m above "
        f"the ground, and this one climbs to {highest_m:.0f} m": (
            highest_m > flight.mission_ceiling_m + _ROUNDING
        ),
        "a UAV to fly it, and with network.gateway_m the gateway stands still": not hubs,
    }
    if any(needs.values()) or origin is None or top_m_s is None:
        missing = "; and ".join(need for need, is_missing in needs.items() if is_missing)
        raise InputError(source, f"a mission needs {missing}")
    return origin, top_m_s


def _ground_ways_m(
    plan: Plan, hubs: range, snapshot: int, stations_m: list[Floats], source: object
) -> list[Floats]:
    uavs_m, flown = plan.network.uavs_m[snapshot], [len(plan.fap_ids) + hub for hub in hubs]
    uavs_m[flown] = stations_m
    points_m = []
    for uav, point_m in zip(flown, above_the_ground_m(plan, uavs_m, flown), strict=True):
        if point_m is None:
            what = "landing" if snapshot else "take-off"
            raise InputError(
                source,
                f"no mission is written, since {plan.uav_names[uav]} has no {what} within "
                f"{FARTHEST_M:g} m that is clear of the buildings, no-fly boxes and other UAVs",
            )
        points_m.append(point_m)
    return points_m


def _check_battery(plan: Plan, mission: Mission, on_track_s: float, source: object) -> None:
    """Refuse a flight that the battery does not last.

    The whole flight is counted at the power of hovering, or at that of the fastest leg if that is
    more.
    """
    pilot, ends_m = mission.pilot, mission.ends_m
    transfers_s = distances_m(ends_m[::2], ends_m[1::2]).sum() / transfer_m_s(pilot)
    climb_s, landing_s = ends_m[0, 2] / pilot.autopilot.climb_m_s, ends_m[-1, 2] / _LANDING_M_S
    speeds_m_s = np.array([0, *(leg.speeds.level_m_s for leg in mission.flown.legs)])
    heights_m = [0, ends_m[0, 2], *(leg.end_m[2] for leg in mission.flown.legs)]
    power_w = propulsion_w(rotor_of(plan), speeds_m_s).max()
    lifting_j = _WEIGHT_N * np.diff(heights_m).clip(0).sum()
    needed_wh = (power_w * (climb_s + transfers_s + on_track_s + landing_s) + lifting_j) / 3600
    if needed_wh > (battery_wh := plan.flight.craft.battery_wh):
        raise InputError(
            source,
            f"no mission is written, since {mission.name} needs {needed_wh:.3g} Wh from take-off "
            f"to landing, and craft.battery_wh is {battery_wh:g}",
        )
