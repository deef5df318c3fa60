"""Find the legs by which an autopilot follows a hub's track most closely."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.plan.missions.guidance import Leg, flown_m
from gpqm.plan.missions.items import count_items
from gpqm.plan.missions.stops import Detail, Stop, stops_of, variations
from gpqm.plan.missions.timing import Pilot, legs_of

MAX_ITEMS = 500  # PX4 holds this many by default, with home among them.
ON_TRACK_M = 2.0
_CLOSE_ENOUGH_M = 1.2
_MEND_ABOVE_M = 1.7
_LEFT_ALONE_S = 3
_MOST_ROUNDS = 24
_MOST_MENDED_STOPS = 1000  # over all rounds, so that a long mission takes no longer
# More waypoints follow the track better, but a craft is slow on short legs and sharp turns.
_DETAILS = [
    Detail(*each) for each in ((0.7, 3), (0.4, 1), (0.5, 2), (0.3, 2), (1.0, 4), (1.3, 5), (1.5, 8))
]


@dataclass(frozen=True)
class Course:
    """`off_m` is how far from the track a craft of any tuning is, at each of the track's times."""

    stops: list[Stop]
    legs: list[Leg]
    items: int
    off_m: Floats


def closest_course(pilot: Pilot, times_s: Floats, track_m: Floats) -> Course | None:
    """Find the course that follows the track most closely.

    Returns None if the best course strays from the track and any closer one has too many mission
    items.
    """
    tried: list[Course] = []

    def through(stops: list[Stop]) -> Course:
        legs = legs_of(pilot, stops)
        tracks_m = [flown_m(tuning, track_m[0], legs, times_s) for tuning in pilot.tunings]
        off_m = distances_m(np.array(tracks_m), track_m).max(axis=0)
        return Course(stops, legs, count_items(pilot, legs), off_m)

    for detail in _DETAILS:
        course = through(stops_of(times_s, track_m, detail, pilot.least_m_s))
        if course.items < MAX_ITEMS:
            tried.append(course)
            if course.off_m.max() <= _CLOSE_ENOUGH_M:
                break
    if not tried:
        return None
    best = min(tried, key=lambda course: course.off_m.max())
    if not pilot.autopilot.radius_m:
        best = _mended(best, times_s, track_m, through)
    return best if len(tried) == len(_DETAILS) or best.off_m.max() <= ON_TRACK_M else None


def _mended(
    course: Course, times_s: Floats, track_m: Floats, through: Callable[[list[Stop]], Course]
) -> Course:
    """ArduPilot is slow to change its speed, so it helps to ask for that earlier or elsewhere.

    This keeps each small change that helps, around the time at which the craft is furthest off.
    """

    def cost(each: Course) -> float:
        return float(np.sum(each.off_m**4)) if each.items < MAX_ITEMS else np.inf

    open_m = np.ones(len(times_s))
    for _ in range(min(_MOST_ROUNDS, _MOST_MENDED_STOPS // len(course.stops))):
        worst = int((course.off_m * open_m).argmax())
        if course.off_m[worst] * open_m[worst] <= _MEND_ABOVE_M:
            break
        changed = map(through, variations(course.stops, times_s, track_m, times_s[worst]))
        best = min(changed, key=cost, default=course)
        if cost(best) < 0.99 * cost(course):
            course = best
        else:
            open_m[np.abs(times_s - times_s[worst]) <= _LEFT_ALONE_S] = 0
    return course
