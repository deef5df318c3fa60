"""Choose each hub's course so that it is safe as flown, by a craft of any tuning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bonnmotion.autopilots import Autopilot
from gpqm.airspace.airspace import Airspace
from gpqm.airspace.route import nearness, route
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models.propagation import distances_m
from gpqm.plan.analysis.energy import flight_s
from gpqm.plan.missions import following
from gpqm.plan.missions.guidance import Leg, arrival_s, flown_m
from gpqm.plan.missions.hazards import hazard, separation_m
from gpqm.plan.missions.timing import Pilot
from gpqm.plan.plan import Plan

MOST_OFF_M = 5.0
# A planned track may run along its limits, and a real craft strays from it. So the track is moved
# away from the limits by each of these distances in turn.
_BERTHS_M = (0.0, 1.0, 2.0, 3.0)
_MODEL_ERROR_M = 0.3  # No model of an autopilot is exact, so a craft that moves keeps this too.
_DETOUR_M_S2 = 1.5
_STEP_S = 0.2
# A mission is also checked for crafts with these multiples of the default acceleration and jerk.
# The last one stands for a craft with no inertia.
_MORE_TUNINGS = ((1.3, 3.0), (2.0, 10.0), (8.0, 400.0))


@dataclass(frozen=True)
class Flown:
    """A hub's legs from `start_m`, and when crafts of each tuning reach their end.

    `off_m` is the farthest that any of those crafts gets from the planned track.
    """

    start_m: Floats
    legs: list[Leg]
    arrivals_s: list[float]
    off_m: float

    @property
    def end_m(self) -> Floats:
        return self.legs[-1].end_m if self.legs else self.start_m


def safely_flown(plan: Plan, hubs: range, pilot: Pilot, source: object) -> list[Flown]:
    """Find each hub a course that is safe as flown, or refuse the mission.

    A hub keeps its planned track if that is safe. Otherwise the track is moved away from its
    limits.
    """
    faps, cause = len(plan.fap_ids), ""
    for hub in hubs:
        order = [faps + hub, *(uav for uav in range(len(plan.uav_names)) if uav != faps + hub)]
        names = [plan.uav_names[uav] for uav in order]
        if found := hazard(plan, plan.times_s, plan.network.uavs_m[:, order], names):
            raise InputError(source, f"no mission is written, since in the plan {found}")
    for berth_m in _BERTHS_M:
        wanted = _with_berth(plan, hubs, pilot, berth_m) if berth_m else plan
        flights = [_flown(plan, wanted, hub, pilot, source) for hub in hubs]
        worst = max(range(len(hubs)), key=lambda place: flights[place].off_m)
        if flights[worst].off_m > MOST_OFF_M:
            cause = cause or (
                f"{plan.hub_names[hubs[worst]]} would be up to {flights[worst].off_m:.1f} m off "
                f"its track, and {MOST_OFF_M:g} m are allowed. A craft loses or gains time at each "
                "change of speed, and a lower planner.max_acceleration_m_s2 makes those gentler"
            )
            break
        if not (found := next(_hazards(plan, hubs, pilot, flights), None)):
            return flights
        cause = cause or found
    title = pilot.autopilot.title
    raise InputError(source, f"no mission is written, since as {title} flies it, {cause}")


def _flown(plan: Plan, wanted: Plan, hub: int, pilot: Pilot, source: object) -> Flown:
    track_m = wanted.network.hubs_m[:, hub]
    if not (course := following.closest_course(pilot, wanted.times_s, track_m)):
        raise InputError(
            source,
            f"{plan.hub_names[hub]} needs more items to stay within {following.ON_TRACK_M:g} m of "
            f"its track, and an autopilot holds {following.MAX_ITEMS}: raise "
            "planner.update_period_s, or plan a shorter flight",
        )
    flight = Flown(track_m[0], course.legs, [], 0.0)
    off_m = distances_m(_tracks_m(pilot, flight, plan.times_s), plan.network.hubs_m[:, [hub]])
    arrivals_s = [arrival_s(each, track_m[0], legs) for each, legs in _crafts(pilot, course.legs)]
    return replace(flight, arrivals_s=arrivals_s, off_m=float(off_m.max()))


def _crafts(pilot: Pilot, legs: list[Leg]) -> list[tuple[Autopilot, list[Leg]]]:
    """Pair each tuning of the autopilot with the legs as that tuning flies them.

    A mission cannot limit PX4's vertical speed.
    """
    usual = pilot.autopilot
    more = [
        replace(usual, acceleration_m_s2=a * usual.acceleration_m_s2, jerk_m_s3=j * usual.jerk_m_s3)
        for a, j in _MORE_TUNINGS
    ]
    crafts = [(each, legs) for each in (*pilot.tunings, *more)]
    if usual.takes_vertical_speeds or pilot.usual[1:] == (usual.climb_m_s, usual.descent_m_s):
        return crafts
    vertical = {"climb_m_s": usual.climb_m_s, "descent_m_s": usual.descent_m_s}
    unlimited = [replace(leg, speeds=leg.speeds._replace(**vertical)) for leg in legs]
    return crafts + [(each, unlimited) for each in pilot.tunings]


def _tracks_m(pilot: Pilot, flight: Flown, times_s: Floats) -> Floats:
    """Shape (times, tunings, 3)."""
    crafts = _crafts(pilot, flight.legs)
    return np.stack([flown_m(each, flight.start_m, legs, times_s) for each, legs in crafts], axis=1)


def _hazards(plan: Plan, hubs: range, pilot: Pilot, flights: list[Flown]) -> Iterator[str]:
    """Yield the hazards of the flights.

    The crafts may be tuned differently, so each tuning of one craft is checked against every tuning
    of the others.
    """
    end_s = max(flight_s(plan), *(each for flight in flights for each in flight.arrivals_s))
    times_s, given = np.arange(0, end_s + _STEP_S, _STEP_S), len(plan.fap_ids) + hubs.start
    given_m = plan.sampled(times_s).network.uavs_m[:, :given]
    tracks_m = {
        plan.hub_names[hub]: _tracks_m(pilot, flight, times_s)
        for hub, flight in zip(hubs, flights, strict=True)
    }
    for (name, own_m), flight in zip(tracks_m.items(), flights, strict=True):
        others = {other: each_m for other, each_m in tracks_m.items() if other != name}
        names = [name, *plan.uav_names[:given], *np.repeat([*others], own_m.shape[1])]
        for track_m in np.hsplit(own_m, own_m.shape[1]):
            uavs_m = np.hstack([track_m, given_m, *others.values()])
            if found := hazard(plan, times_s, uavs_m, names, _MODEL_ERROR_M * bool(flight.legs)):
                yield found


def _with_berth(plan: Plan, hubs: range, pilot: Pilot, berth_m: float) -> Plan:
    """The nearest tracks that keep this much farther from everything, and fly no lower."""
    plan = plan.sampled(np.arange(math.ceil(flight_s(plan)) + 1.0))
    network, buildings = plan.network, plan.site.buildings
    hubs_m, planned_m = network.hubs_m.copy(), network.hubs_m[:, hubs].reshape(-1, 3)
    corners_m = np.vstack([plan.venue_m, planned_m])
    box_m = np.array([corners_m.min(axis=0), corners_m.max(axis=0)])
    box_m[:, 2] = planned_m[:, 2].min(), min(box_m[1, 2], plan.flight.mission_ceiling_m)
    for hub in hubs:
        airspace = Airspace(
            box_m=box_m,
            uavs_m=np.hstack([network.faps_m, hubs_m[:, :hub]]),
            separation_m=separation_m(plan) + berth_m,
            max_speed_m_s=pilot.top_m_s,
            max_climb_m_s=plan.flight.max_climb_m_s,
            max_acceleration_m_s2=_DETOUR_M_S2,
            no_fly_m=(plan.no_fly_m + np.array([[-berth_m], [berth_m]])).tolist(),
            update_period_s=1,
            separate_between_snapshots=True,
            buildings=buildings
            and buildings.model_copy(update={"clearance_m": buildings.clearance_m + berth_m}),
        )
        hubs_m[:, hub] = route(airspace, hubs_m[:, hub], nearness(network.hubs_m[:, hub]))
    return plan.with_network(hubs_m=hubs_m)
