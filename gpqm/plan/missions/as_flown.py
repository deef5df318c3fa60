"""Choose each UAV's course so that it is safe as flown, by a craft of any tuning."""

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
from gpqm.progress import counting

MOST_OFF_M = 5.0
# A planned track may run along its limits, and a real craft strays from it. So the track is moved
# away from the limits by each of these distances in turn.
_BERTHS_M = (0.0, 1.0, 2.0, 3.0)
MODEL_ERROR_M = 0.3  # No model of an autopilot is exact, so a craft that moves keeps this too.
_DETOUR_M_S2 = 1.5
_SHIFTS_S = range(-12, 13, 2)
STEP_S = 0.2
# A mission is also checked for crafts with these multiples of the default acceleration and jerk.
# The last one stands for a craft with no inertia.
_MORE_TUNINGS = ((1.3, 3.0), (2.0, 10.0), (8.0, 400.0))


@dataclass(frozen=True)
class Flown:
    """A UAV's legs from `start_m`, and when crafts of each tuning reach their end.

    `off_m` is the farthest that any of those crafts gets from the planned track.
    """

    start_m: Floats
    legs: list[Leg]
    arrivals_s: list[float]
    off_m: float

    @property
    def end_m(self) -> Floats:
        return self.legs[-1].end_m if self.legs else self.start_m


def safe_flights(
    plan: Plan, pilot: Pilot, source: object, causes: list[str]
) -> Iterator[list[Flown]]:
    """Yield courses for the flown UAVs that are safe as flown, the closest to the plan first.

    A UAV keeps its planned track if that is safe. Otherwise the track is moved away from its
    limits. Each course that is passed over adds its fault to `causes`.
    """
    uavs = plan.flown_uavs
    for uav in uavs:
        order = [uav, *(other for other in range(len(plan.uav_names)) if other != uav)]
        names = [plan.uav_names[each] for each in order]
        if found := hazard(plan, plan.times_s, plan.network.uavs_m[:, order], names):
            raise InputError(source, f"no mission is written, since in the plan {found}")
    for berth_m in _BERTHS_M:
        wanted = _with_berth(plan, pilot, berth_m) if berth_m else plan
        flights = [
            _flown(plan, wanted, uav, pilot, source)
            for uav in counting("following the tracks", uavs)
        ]
        worst = max(range(len(uavs)), key=lambda place: flights[place].off_m)
        if flights[worst].off_m > MOST_OFF_M:
            causes.append(
                f"{plan.uav_names[uavs[worst]]} would be up to {flights[worst].off_m:.1f} m off "
                f"its track, and {MOST_OFF_M:g} m are allowed. A craft loses or gains time at each "
                "change of speed, and a lower planner.max_acceleration_m_s2 makes those gentler"
            )
            return
        end_s = max(flight_s(plan), *(each for flight in flights for each in flight.arrivals_s))
        times_s = np.arange(0, end_s + STEP_S, STEP_S)
        flown_tracks_m = [tracks_m(pilot, each.start_m, each.legs, times_s) for each in flights]
        rooms_m = [MODEL_ERROR_M * bool(each.legs) for each in flights]
        checks = zip(crowds(plan, times_s, flown_tracks_m), rooms_m, strict=True)
        faults = (hazard(plan, times_s, *crowd, room_m) for own, room_m in checks for crowd in own)
        if found := next(filter(None, faults), None):
            causes.append(found)
        else:
            yield flights


def _flown(plan: Plan, wanted: Plan, uav: int, pilot: Pilot, source: object) -> Flown:
    track_m = wanted.network.uavs_m[:, uav]
    if not (course := following.closest_course(pilot, wanted.times_s, track_m)):
        raise InputError(
            source,
            f"{plan.uav_names[uav]} needs more items to stay within {following.ON_TRACK_M:g} m of "
            f"its track, and an autopilot holds {following.MAX_ITEMS}: raise "
            "planner.update_period_s, or plan a shorter flight",
        )
    flown_tracks_m = tracks_m(pilot, track_m[0], course.legs, plan.times_s)
    off_m = distances_m(flown_tracks_m, plan.network.uavs_m[:, [uav]])
    arrivals_s = [arrival_s(each, track_m[0], legs) for each, legs in crafts(pilot, course.legs)]
    return Flown(track_m[0], course.legs, arrivals_s, float(off_m.max()))


def crafts(pilot: Pilot, legs: list[Leg]) -> list[tuple[Autopilot, list[Leg]]]:
    """Pair each tuning of the autopilot with the legs as that tuning flies them.

    A mission cannot limit PX4's vertical speed.
    """
    usual = pilot.autopilot
    more = [
        replace(usual, acceleration_m_s2=a * usual.acceleration_m_s2, jerk_m_s3=j * usual.jerk_m_s3)
        for a, j in _MORE_TUNINGS
    ]
    tuned = [(each, legs) for each in (*pilot.tunings, *more)]
    if usual.takes_vertical_speeds or pilot.usual[1:] == (usual.climb_m_s, usual.descent_m_s):
        return tuned
    vertical = {"climb_m_s": usual.climb_m_s, "descent_m_s": usual.descent_m_s}
    unlimited = [replace(leg, speeds=leg.speeds._replace(**vertical)) for leg in legs]
    return tuned + [(each, unlimited) for each in pilot.tunings]


def tracks_m(pilot: Pilot, start_m: Floats, legs: list[Leg], times_s: Floats) -> Floats:
    """Return where crafts of each tuning are, in shape (times, tunings, 3)."""
    return np.stack(
        [flown_m(each, start_m, own, times_s) for each, own in crafts(pilot, legs)], axis=1
    )


def crowds(
    plan: Plan, times_s: Floats, flown_tracks_m: list[Floats]
) -> Iterator[Iterator[tuple[Floats, list[str]]]]:
    """For each flown UAV and each of its tunings, yield its track and then all others, with names.

    The crafts may be tuned differently, so one tuning of a craft meets every tuning of the others.
    """
    given = [uav for uav in range(len(plan.uav_names)) if uav not in plan.flown_uavs]
    given_m = plan.sampled(times_s).network.uavs_m[:, given]
    names = [plan.uav_names[uav] for uav in plan.flown_uavs]

    def of(place: int) -> Iterator[tuple[Floats, list[str]]]:
        own_m, others = flown_tracks_m[place], [each for each in range(len(names)) if each != place]
        crowd_m = np.hstack([given_m, *(flown_tracks_m[each] for each in others)])
        crowd = [plan.uav_names[uav] for uav in given]
        crowd += [names[each] for each in others for _ in range(own_m.shape[1])]
        for track_m in np.hsplit(own_m, own_m.shape[1]):
            yield np.hstack([track_m, crowd_m]), [names[place], *crowd]

    return map(of, range(len(names)))


def _with_berth(plan: Plan, pilot: Pilot, berth_m: float) -> Plan:
    """Find the nearest tracks that keep this much farther from everything, and fly no lower.

    After a flight from a launch site, a craft may start its track early. So it then also keeps
    clear of where the others are a little earlier and later.
    """
    plan = plan.sampled(np.arange(math.ceil(flight_s(plan)) + 1.0))
    buildings, uavs_m, flown = (
        plan.site.buildings,
        plan.network.uavs_m.copy(),
        sorted(plan.flown_uavs),
    )
    planned_m = uavs_m[:, flown].reshape(-1, 3)
    corners_m = np.vstack([plan.venue_m, planned_m])
    box_m = np.array([corners_m.min(axis=0), corners_m.max(axis=0)])
    if not plan.band:
        box_m[:, 2] = planned_m[:, 2].min(), min(box_m[1, 2], plan.flight.mission_ceiling_m)
    shifts_s = _SHIFTS_S if plan.flight.launch_m else (0,)
    shifted = [np.clip(np.arange(len(uavs_m)) + each, 0, len(uavs_m) - 1) for each in shifts_s]
    for uav in flown:
        others_m = np.delete(uavs_m, [each for each in flown if each >= uav], axis=1)
        airspace = Airspace(
            box_m=box_m,
            uavs_m=np.hstack([others_m[rows] for rows in shifted]),
            separation_m=separation_m(plan) + berth_m,
            max_speed_m_s=pilot.top_m_s,
            max_climb_m_s=plan.flight.max_climb_m_s,
            max_acceleration_m_s2=_DETOUR_M_S2,
            no_fly_m=(plan.no_fly_m + np.array([[-berth_m], [berth_m]])).tolist(),
            update_period_s=1,
            separate_between_snapshots=True,
            buildings=buildings
            and buildings.model_copy(update={"clearance_m": buildings.clearance_m + berth_m}),
            band=plan.band and plan.band.narrowed(berth_m),
        )
        uavs_m[:, uav] = route(airspace, uavs_m[:, uav], nearness(uavs_m[:, uav].copy()))
    faps = len(plan.fap_ids)
    return plan.with_network(faps_m=uavs_m[:, :faps], hubs_m=uavs_m[:, faps:])
