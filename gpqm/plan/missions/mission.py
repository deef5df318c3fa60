"""Make a mission for each UAV that gpqm flies. A mission that would not be safe is refused."""

import datetime
import math
from dataclasses import dataclass, replace

import numpy as np

from bonnmotion.autopilots import ARDUPILOT, Autopilot
from bonnmotion.mavlink import Item
from bonnmotion.recording import Origin
from gpqm.errors import InputError
from gpqm.models.energy import propulsion_w
from gpqm.models.propagation import distances_m
from gpqm.plan.analysis.energy import flight_s, rotor_of
from gpqm.plan.missions.as_flown import Flown, safe_flights
from gpqm.plan.missions.following import MAX_ITEMS
from gpqm.plan.missions.guidance import Leg, arrival_s
from gpqm.plan.missions.items import delay_item, items_of
from gpqm.plan.missions.timing import LEAST_TOP_SPEED_M_S, Pilot
from gpqm.plan.missions.transits import NoTransitError, Transits, transits_of, waiting
from gpqm.plan.plan import Plan
from gpqm.progress import doing

LOWEST_M = 2.0
_ROUNDING = 1e-4
_WEIGHT_N = 20.0  # The defaults under [craft] describe a craft of this weight.


@dataclass(frozen=True)
class Mission:
    """Home is on the ground, and the items' heights are above it."""

    name: str
    pilot: Pilot
    home: Origin
    flown: Flown
    transits: Transits
    items: list[Item]
    is_over_terrain: bool


@doing("checking the missions")
def missions_of(
    plan: Plan, autopilot: Autopilot, source: object, start: datetime.time | None = None
) -> list[Mission]:
    """Return the missions of the hubs, and then of any FAPs over ground users.

    `source` is what an error names. `start` is the time of day in UTC that is the plan's time 0.
    """
    origin, top_m_s = _checked(plan, source)
    if start and not (plan.flight.launch_m and autopilot is ARDUPILOT):
        raise InputError(
            source,
            "a time to start at needs network.launch_m, and ArduPilot: PX4 cannot wait for one",
        )
    pilot = Pilot(autopilot, top_m_s, plan.flight.max_climb_m_s or np.inf)
    flights, every = _safe(plan, pilot, source)
    first_s, missions = min(each.take_off_s for each in every), []
    for uav, flight, own in zip(plan.flown_uavs, flights, every, strict=True):
        legs, last_hold_s = _all_legs(flight, own)
        items = items_of(
            pilot, origin, np.array([own.home_m, own.landing_m]), own.top_m, legs, last_hold_s
        )
        home = items[0].params[4], items[0].params[5], origin[2] + float(own.home_m[2])
        if start:
            take_off = datetime.datetime.combine(
                datetime.date(2000, 1, 2), start
            ) + datetime.timedelta(seconds=own.take_off_s)
            items.insert(0, delay_item(until=take_off.time()))
        elif own.take_off_s > first_s:
            items.insert(0, delay_item(own.take_off_s - first_s))
        if len(items) >= MAX_ITEMS:
            cause = (
                f"{plan.uav_names[uav]} needs {len(items)} items, and an autopilot "
                f"holds {MAX_ITEMS}"
            )
            raise InputError(source, f"{cause}: plan a shorter flight")
        missions.append(
            Mission(plan.uav_names[uav], pilot, home, flight, own, items, bool(plan.band))
        )
    _check_batteries(plan, missions, source)
    return missions


def _safe(plan: Plan, pilot: Pilot, source: object) -> tuple[list[Flown], list[Transits]]:
    """Return the first courses that are safe from take-off to landing."""
    causes: list[str] = []
    for flights in safe_flights(plan, pilot, source, causes):
        try:
            return flights, transits_of(plan, pilot, flights)
        except NoTransitError as error:
            causes.append(str(error))
    raise InputError(
        source, f"no mission is written, since as {pilot.autopilot.title} flies it, {causes[0]}"
    )


def _all_legs(flight: Flown, transits: Transits) -> tuple[list[Leg], float]:
    """Return the legs between the take-off and the landing, and the hold after the last of them.

    A hold of a second makes the craft stop, where it would otherwise cut the corner.
    """
    legs, hold_s = waiting(transits.out, 1), float(transits.first_hold_s)
    if flight.legs:
        legs, hold_s = legs + waiting(flight.legs, hold_s), 0
    hold_s += transits.last_hold_s
    return (legs + waiting(transits.back, hold_s), 1) if transits.back else (legs, hold_s)


def _checked(plan: Plan, source: object) -> tuple[Origin, float]:
    """Return the plan's origin and top speed, once it is sure to have all that a mission needs."""
    flight, flown_m = plan.flight, plan.network.uavs_m[:, plan.flown_uavs]
    origin, top_m_s = flight.origin, flight.max_speed_m_s
    heights_m = flown_m[..., 2] - plan.site.ground_m(flown_m)
    lowest_m, highest_m = heights_m.min(initial=np.inf), heights_m.max(initial=0)
    speeds_m_s = distances_m(flown_m[:-1], flown_m[1:]) / np.diff(plan.times_s)[:, None]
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
        "a UAV to fly it, and with network.gateway_m the gateway stands still": not plan.flown_uavs,
    }
    if any(needs.values()) or origin is None or top_m_s is None:
        missing = "; and ".join(need for need, is_missing in needs.items() if is_missing)
        raise InputError(source, f"a mission needs {missing}")
    return origin, top_m_s


def _check_batteries(plan: Plan, missions: list[Mission], source: object) -> None:
    """Refuse flights that would eat into the reserve, and say how long the neediest could stay."""
    craft = plan.flight.craft
    usable_wh = craft.battery_wh * (1 - craft.reserve_share)
    needs = [(*_energy(plan, each), each.name) for each in missions]
    needed_wh, _, name = max(needs)
    if needed_wh > usable_wh:
        stay_s = min(flight_s(plan) - 3600 * (wh - usable_wh) / w for wh, w, _ in needs)
        stay = (
            f"could stay for {math.floor(stay_s)} s"
            if stay_s >= 1
            else "could not even get there and back, and can stay for 0 s"
        )
        raise InputError(
            source,
            f"no mission is written, since {name} needs {needed_wh:.3g} Wh from take-off to "
            f"landing, and craft.battery_wh is {craft.battery_wh:g}, of which "
            f"{craft.reserve_share:.0%} is the reserve. "
            f"It {stay} of the plan's {flight_s(plan):g} s",
        )


def _energy(plan: Plan, mission: Mission) -> tuple[float, float]:
    """Return a whole flight's energy in Wh, and the power that it is counted at.

    That is the power of hovering, or that of the fastest leg if that is more.
    """
    pilot, own = mission.pilot, mission.transits
    legs, last_hold_s = _all_legs(mission.flown, own)
    legs = [own.climb(pilot), *legs, replace(own.descent, wait_s=last_hold_s)]
    speeds_m_s = np.array([0, *(leg.speeds.level_m_s for leg in legs)])
    power_w = float(propulsion_w(rotor_of(plan), speeds_m_s).max())
    lifting_j = _WEIGHT_N * np.diff([own.home_m[2], *(leg.end_m[2] for leg in legs)]).clip(0).sum()
    return (power_w * arrival_s(pilot.autopilot, own.home_m, legs) + lifting_j) / 3600, power_w
