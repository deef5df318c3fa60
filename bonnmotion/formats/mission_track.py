"""Fly a mission's items in straight lines at its speeds, from home, turning on the spot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bonnmotion.formats.fixes import track_of_fixes
from bonnmotion.geodesy import ground_distance_m
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin, Recording
from bonnmotion.text import InputError, warn

_HOLDS = (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME)
_LANDINGS = (Command.LAND, Command.VTOL_LAND)
_LOITERS = (Command.LOITER_FOR_EVER, Command.LOITER_TURNS, Command.LOITER_TO_HEIGHT)
_GOES_SOMEWHERE = (*_HOLDS, *_LANDINGS, *_LOITERS, Command.TAKEOFF, Command.VTOL_TAKEOFF)
_NOT_FOLLOWED = {
    Command.JUMP: "its jumps are not followed, so each item is flown once",
    Command.LOITER_TURNS: "its circles are flown as their centres",
}


@dataclass
class _Flight:
    """`rows` hold (time_s, latitude, longitude, height_m above home)."""

    path: Path
    rows: list[list[float]]
    speeds_m_s: dict[int, float] = field(default_factory=dict)

    def go(self, latitude: float, longitude: float, height_m: float) -> None:
        time_s, *here, from_m = self.rows[-1]
        level_m = ground_distance_m(np.array([[latitude, longitude]]), (here[0], here[1], 0.0))[0]
        if (length_m := math.hypot(level_m, height_m - from_m)) < 1e-6:
            return
        if Speed.GROUND not in self.speeds_m_s:
            cause = "a mission has no times: give its speed with --speed, or with `speed_m_s`"
            raise InputError(self.path, f"{cause} in the scenario")
        vertical_m_s = self.speeds_m_s.get(Speed.CLIMB if height_m > from_m else Speed.DESCENT)
        span_s = max(
            length_m / self.speeds_m_s[Speed.GROUND],
            abs(height_m - from_m) / (vertical_m_s or math.inf),
        )
        self.rows.append([time_s + span_s, latitude, longitude, height_m])

    def hold(self, span_s: float) -> None:
        if span_s > 0:
            self.rows.append([self.rows[-1][0] + span_s, *self.rows[-1][1:]])


def fly(
    path: Path, name: str, start: Sequence[float], items: list[Item], speed_m_s: float | None
) -> Recording:
    places = [start, *(item.params[4:] for item in items if item.command in _GOES_SOMEWHERE)]
    for number, place in enumerate(places):
        if abs(place[0]) > 90 or abs(place[1]) > 180:
            raise InputError(path, f"position {number}, {place[:2]}, is no latitude and longitude")
    # A mission that was drawn without a vehicle has its home at 0, 0.
    latitude, longitude, _ = next((place for place in places if any(place[:2])), start)
    home = latitude, longitude, start[2]
    flight = _Flight(path, [[0.0, latitude, longitude, 0.0]])
    if speed_m_s and speed_m_s > 0:
        flight.speeds_m_s[Speed.GROUND] = max(speed_m_s, 1e-3)
    for item in items:
        _obey(flight, item, home)
        if item.command == Command.LOITER_FOR_EVER:
            break
    for command, cause in _NOT_FOLLOWED.items():
        if any(item.command == command for item in items):
            warn(path, cause)
    if any(item.frame in (Frame.ABOVE_TERRAIN, Frame.ABOVE_TERRAIN_INT) for item in items):
        warn(path, "its heights above the terrain are read as above home")
    track = track_of_fixes(path, flight.rows)
    return Recording(path, name, {"": track}, is_geographic=True, home=home)


def _obey(flight: _Flight, item: Item, home: Origin) -> None:
    _, *here, height_m = flight.rows[-1]
    if item.command == Command.CHANGE_SPEED and item.params[1] > 0:
        flight.speeds_m_s[max(int(item.params[0]), Speed.GROUND)] = max(item.params[1], 1e-3)
    elif item.command == Command.DELAY:
        if item.params[0] < 0:
            warn(flight.path, "it waits until a time of day, which is left out")
        flight.hold(item.params[0])
    elif item.command == Command.RETURN_HOME:
        flight.go(home[0], home[1], height_m)
        flight.go(home[0], home[1], 0.0)
    elif item.command in _GOES_SOMEWHERE:
        latitude, longitude = item.params[4:6] if any(item.params[4:6]) else here
        if item.command in _LANDINGS:
            flight.go(latitude, longitude, height_m)
            flight.go(latitude, longitude, 0.0)
            return
        keeps_height = not any(item.params[4:])
        flight.go(latitude, longitude, height_m if keeps_height else _height_m(flight, item, home))
        flight.hold(item.params[0] if item.command in _HOLDS else 0.0)


def _height_m(flight: _Flight, item: Item, home: Origin) -> float:
    if item.frame not in {*Frame} - {Frame.NO_POSITION}:
        raise InputError(flight.path, f"a position is in frame {item.frame}, which is not on Earth")
    is_above_sea = item.frame in (Frame.ABOVE_SEA, Frame.ABOVE_SEA_INT)
    return item.params[6] - home[2] * is_above_sea
