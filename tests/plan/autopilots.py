"""Models of ArduCopter and PX4 that fly a mission file. They share no code with gpqm.

Each follows the guidance in its autopilot's source, with the default parameters. The craft is taken
to be on its target, so there is no wind, no estimator and no controller's lag.
"""

import json
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pymap3d
from pymavlink import mavwp

STEP_S = 0.02


@dataclass
class Waypoint:
    at_m: np.ndarray
    hold_s: float
    radius_m: float
    speeds: list  # the (type, m/s) of each speed change on the way to it


def load(path, origin):
    if path.suffix == ".plan":
        items = json.loads(path.read_text())["mission"]["items"]
        rows = [(item["command"], *item["params"]) for item in items]
    else:
        (loader := mavwp.MAVWPLoader()).load(str(path))
        rows = [(i.command, i.param1, i.param2, 0, 0, i.x, i.y, i.z) for i in loader.wpoints[1:]]
    waypoints, speeds = [], []
    for command, first, second, _, _, latitude, longitude, height_m in rows:
        if command == 178:
            speeds.append((first, second))
        elif command == 16:
            east_m, north_m, _ = pymap3d.geodetic2enu(latitude, longitude, origin[2], *origin)
            waypoints.append(Waypoint(np.array([east_m, north_m, height_m]), first, second, speeds))
            speeds = []
    return waypoints


def ramp(start, end, most, jerk):
    """The speeds of a change whose acceleration rises and falls at this jerk."""
    peak = min(most, np.sqrt(abs(end - start) * jerk))
    span_s = abs(end - start) / peak + peak / jerk if peak else 0
    times_s = np.arange(STEP_S / 2, span_s, STEP_S)
    gained = np.cumsum(np.minimum(peak, jerk * np.minimum(times_s, span_s - times_s)))
    return start + (end - start) * gained / gained[-1] if len(gained) else gained


def along(direction, level, up, down):
    """The most along a direction that limits on the level, upward and downward allow."""
    vertical = up if direction[2] > 0 else down
    return 1 / max(np.hypot(*direction[:2]) / level, abs(direction[2]) / vertical)


class Curve:
    """A leg of ArduPilot, from rest to rest: up to the speed that was set when it began, over to
    the speed that was set since, and down to a halt. A short one does not reach its speeds."""

    def __init__(self, step_m, first_speeds, speeds, jerk):
        length_m = np.linalg.norm(step_m)
        direction = step_m / length_m
        most = along(direction, 2.5, 1, 1)

        def phases(first, cruise):
            return [ramp(*ends, most, jerk) for ends in ((0, first), (first, cruise), (cruise, 0))]

        def spare_m(first, cruise):
            return length_m - STEP_S * sum(map(np.sum, phases(first, cruise)))

        first, cruise = along(direction, *first_speeds), along(direction, *speeds)
        while spare_m(first, first) < 0:
            first *= 0.99
        while spare_m(first, cruise) < 0:
            cruise = first if abs(cruise - first) < 0.01 else cruise + 0.03 * (first - cruise)
        rise, change, fall = phases(first, cruise)
        steady = np.full(round(spare_m(first, cruise) / cruise / STEP_S), cruise)
        speeds_m_s = np.concatenate([rise, change, steady, fall])
        self.steps_m = np.outer(speeds_m_s / speeds_m_s.sum(), step_m)
        self.rising, self.falling = len(rise), len(fall)


def fly_ardupilot(waypoints, jerk=1.0):
    """The position at each step. A leg starts while the last still brakes, and the two add up.

    They overlap as far as keeps the corner within WPNAV_RADIUS. A hold is of whole seconds.
    """
    speeds, steps_m, last = [10.0, 2.5, 1.5], np.zeros((1, 3)), None
    for before, waypoint in pairwise(waypoints):
        earlier = list(speeds)
        for kind, speed_m_s in waypoint.speeds:
            if kind > 1 or speed_m_s >= 0.2:
                speeds[max(int(kind) - 1, 0)] = speed_m_s
        blends = last and not int(before.hold_s)
        curve = Curve(waypoint.at_m - before.at_m, earlier if blends else speeds, speeds, jerk)
        shared = min(last.falling, curve.rising) if blends else 0
        while (
            shared > 1
            and np.linalg.norm(
                curve.steps_m[: shared // 2].sum(axis=0)
                - last.steps_m[-(shared // 2) :].sum(axis=0)
            )
            > 2
        ):
            shared -= 1
        steps_m[len(steps_m) - shared :] += curve.steps_m[:shared]
        waiting = np.zeros((round(int(before.hold_s) / STEP_S), 3))
        steps_m, last = np.vstack([steps_m, waiting, curve.steps_m[shared:]]), curve
    return waypoints[0].at_m + steps_m.cumsum(axis=0)


def px4_speed(distance_m, end_m_s, most, jerk=4.0):
    """PX4 brakes as if it first needed twice the time to swing its acceleration round."""
    delay = 2 * most**2 / jerk
    return max(np.sqrt(delay**2 + 2 * most * distance_m + end_m_s**2) - delay, end_m_s)


def px4_velocity(to_m, onward_m, cruise_m_s, radius_m, climb_m_s):
    """What its smoothing aims at, given the way to the waypoint and from there to the next."""
    level_m, next_m, corner_m_s = np.hypot(*to_m[:2]), np.hypot(*onward_m[:2]), 0
    if next_m >= radius_m and level_m:
        opening = np.arccos(np.clip(-to_m[:2] @ onward_m[:2] / level_m / next_m, -1, 1))
        in_turn_m_s = np.sqrt(0.5 * 3 * radius_m * np.tan(min(opening, 3.14) / 2))
        corner_m_s = min(in_turn_m_s, px4_speed(next_m, 0, 3), cruise_m_s)
    level_m_s = min(cruise_m_s, px4_speed(level_m, corner_m_s, 3))
    most_m_s = min(3 if to_m[2] > 0 else 1.5, climb_m_s)
    goes_on = abs(onward_m[2]) > 1e-3
    vertical_m_s = min(most_m_s, px4_speed(abs(to_m[2]), goes_on * most_m_s, 3))
    velocity_m_s = to_m / (np.linalg.norm(to_m) + 1e-9) * np.hypot(level_m_s, vertical_m_s)
    if (asked_m_s := np.hypot(*velocity_m_s[:2])) > level_m_s:
        velocity_m_s[: 2 if asked_m_s < 0.5 else 3] *= level_m_s / asked_m_s
    if (asked_m_s := abs(velocity_m_s[2])) > vertical_m_s:
        velocity_m_s[2 if asked_m_s < 0.5 else 0 :] *= vertical_m_s / asked_m_s
    return velocity_m_s


def fly_px4(waypoints, climb_m_s=np.inf):
    """The position at each step. Every speed change sets the cruising speed, whatever its type."""
    at_m, (velocity, acceleration), cruise_m_s = waypoints[0].at_m, np.zeros((2, 3)), 5.0
    track_m = [at_m]
    for waypoint, following in zip(waypoints, [*waypoints[1:], None], strict=True):
        cruise_m_s = waypoint.speeds[-1][1] if waypoint.speeds else cruise_m_s
        left_s, radius_m = waypoint.hold_s if following else 10, waypoint.radius_m or 2.0
        onward_m = following.at_m - waypoint.at_m if not left_s else np.zeros(3)
        is_reached = False
        while len(track_m) < 1e5:
            to_m = waypoint.at_m - at_m
            is_reached |= np.hypot(*to_m[:2]) <= radius_m and abs(to_m[2]) <= 0.8
            if is_reached and (left_s := left_s - STEP_S) < -STEP_S / 2:
                break
            short = px4_velocity(to_m, onward_m, cruise_m_s, radius_m, climb_m_s) - velocity
            size = np.linalg.norm(short) + 1e-12
            swing = short / size * min(3, np.sqrt(2 * 4 * size) * 0.9, size / 0.1) - acceleration
            acceleration = acceleration + swing * min(
                1, 4 * STEP_S / (np.linalg.norm(swing) + 1e-12)
            )
            velocity = velocity + acceleration * STEP_S
            track_m.append(at_m := at_m + velocity * STEP_S)
    return np.array(track_m)


def sampled(track_m, times_s):
    steps = np.minimum(np.rint(np.asarray(times_s) / STEP_S).astype(int), len(track_m) - 1)
    return track_m[steps]
