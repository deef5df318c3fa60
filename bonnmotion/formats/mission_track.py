"""Fly a mission's items by an autopilot's rules, in straight lines and turning on the spot."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from bonnmotion.autopilots import ARDUPILOT, Autopilot
from bonnmotion.formats.fixes import track_of_fixes
from bonnmotion.geodesy import ground_distance_m, to_degrees, to_metres
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin, Recording
from bonnmotion.text import InputError, warn

_HOLDS = (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME)
_LANDINGS = (Command.LAND, Command.VTOL_LAND)
_TAKEOFFS = (Command.TAKEOFF, Command.VTOL_TAKEOFF)
_LOITERS = (Command.LOITER_FOR_EVER, Command.LOITER_TURNS, Command.LOITER_TO_HEIGHT)
_GOES_SOMEWHERE = (*_HOLDS, *_LANDINGS, *_LOITERS, *_TAKEOFFS)
_ABOVE_SEA = (Frame.ABOVE_SEA, Frame.ABOVE_SEA_INT)
_MOST_FLOWN_ITEMS = 20_000
_CORNERS_PER_TURN, _MOST_TURNS = 24, 255
_HIGHEST_CLIMB_M = 120.0
_TO_HOVER = 3  # the first parameter of VTOL_TRANSITION


@dataclass(frozen=True)
class Vehicle:
    """Its speeds hold until the mission sets others. None is not known."""

    autopilot: Autopilot
    kind: Literal["copter", "plane", "vtol"]
    hover_m_s: float | None
    cruise_m_s: float | None


@dataclass
class _Progress:
    """`rows` hold (time_s, latitude, longitude, height_m above home).

    Within a radius, the craft is still `short_m` from its last row when it takes the next item.
    """

    path: Path
    vehicle: Vehicle
    rows: list[list[float]]
    is_on_wings: bool
    speeds_m_s: dict[int, float] = field(default_factory=dict)
    short_m: float = 0.0

    @property
    def level_m_s(self) -> float:
        usual_m_s = self.vehicle.cruise_m_s if self.is_on_wings else self.vehicle.hover_m_s
        if not (speed_m_s := self.speeds_m_s.get(Speed.GROUND, usual_m_s)) or speed_m_s < 0:
            cause = "a mission has no times: give its speed with --speed, or with `speed_m_s`"
            raise InputError(self.path, f"{cause} in the scenario")
        return max(speed_m_s, 1e-3)

    def go(self, latitude: float, longitude: float, height_m: float, radius_m: float = 0) -> None:
        """A leg that is too steep for its level speed goes at the vertical one."""
        time_s, *here, from_m = self.rows[-1]
        level_m = ground_distance_m(np.array([[latitude, longitude]]), (here[0], here[1], 0.0))[0]
        if math.hypot(level_m, rise_m := height_m - from_m) < 1e-6:
            return
        autopilot, kind = self.vehicle.autopilot, Speed.CLIMB if rise_m > 0 else Speed.DESCENT
        usual_m_s = max(
            autopilot.climb_m_s if rise_m > 0 else autopilot.descent_m_s, self.level_m_s
        )
        span_s = max(level_m / self.level_m_s, abs(rise_m) / self.speeds_m_s.get(kind, usual_m_s))
        self.rows.append([time_s + span_s, latitude, longitude, height_m])
        self.short_m = min(radius_m, level_m) if span_s == level_m / self.level_m_s else 0.0

    def hold(self, span_s: float) -> None:
        """It is counted from the radius, so the craft flies the leg's last bit meanwhile."""
        if span_s > 0:
            span_s -= self.short_m and self.short_m / self.level_m_s
            self.short_m = 0.0
        if span_s > 0:
            self.rows.append([self.rows[-1][0] + span_s, *self.rows[-1][1:]])

    def set_speed(self, kind: int, speed_m_s: float) -> None:
        autopilot = self.vehicle.autopilot
        if kind > Speed.GROUND and autopilot.takes_vertical_speeds:
            self.speeds_m_s[kind] = max(speed_m_s, 1e-3)
        elif speed_m_s < autopilot.least_speed_m_s:
            warn(self.path, f"{autopilot.title} drops its speed of {speed_m_s:g} m/s, as too low")
        else:
            early_s = self.short_m and self.short_m / self.level_m_s
            self.speeds_m_s[Speed.GROUND] = speed_m_s
            # The leg's last bit is flown at the new speed.
            self.rows[-1][0] += self.short_m / self.level_m_s - early_s


def fly(
    path: Path, name: str, start: Sequence[float] | None, items: list[Item], vehicle: Vehicle
) -> Recording:
    """`start` is home, if the file has one."""
    placed = [item for item in items if item.command in _GOES_SOMEWHERE]
    places = [start or (0, 0, 0), *(item.params[4:] for item in placed)]
    for number, place in enumerate(places):
        if abs(place[0]) > 90 or abs(place[1]) > 180:
            raise InputError(path, f"position {number}, {place[:2]}, is no latitude and longitude")
    # A mission that was drawn without a vehicle has its home at 0, 0.
    latitude, longitude, _ = next((place for place in places if any(place[:2])), places[0])
    home = latitude, longitude, places[0][2]
    progress = _Progress(path, vehicle, [[0.0, latitude, longitude, 0.0]], vehicle.kind == "plane")
    if not home[2] and any(
        item.frame in _ABOVE_SEA and item.params[6] > _HIGHEST_CLIMB_M for item in placed
    ):
        cause = "its heights are above sea level, but home is at 0 m, so it would climb all of that"
        raise InputError(path, f"{cause}: give home its altitude in the file")
    for item in _in_flying_order(path, items):
        _obey(progress, item, home)
        if item.command == Command.LOITER_FOR_EVER:
            break
    if any(item.frame in (Frame.ABOVE_TERRAIN, Frame.ABOVE_TERRAIN_INT) for item in items):
        warn(path, "its heights above the terrain are read as above home")
    if not home[2] and any(item.frame in _ABOVE_SEA and item.params[6] for item in placed):
        cause = "its heights are above sea level, but home is at 0 m, so it climbs all of that"
        warn(path, f"{cause}: if the ground is higher, give home its altitude in the file")
    track = track_of_fixes(path, progress.rows)
    return Recording(path, name, {"": track}, is_geographic=True, home=home if start else None)


def _in_flying_order(path: Path, items: list[Item]) -> Iterator[Item]:
    """DO_JUMP goes to the item that its first parameter names, as often as its second says."""
    places = {item.number: place for place, item in reversed([*enumerate(items)])}
    place, jumps_made = 0, Counter[int]()
    for _ in range(len(items) + _MOST_FLOWN_ITEMS):
        if place == len(items):
            return
        item, place = items[place], place + 1
        if item.command == Command.JUMP_TO_TAG:
            raise InputError(
                path, "DO_JUMP_TAG is not supported: use DO_JUMP with an item's number"
            )
        if item.command != Command.JUMP:
            yield item
            continue
        target, repeats = (int(each) for each in item.params[:2])
        jumps_made[place] += 1
        for is_refused, cause in (
            (repeats and target not in places, "goes to an item that is not there"),
            (repeats < 0, "repeats for ever: give it a number of repeats"),
            (
                repeats and jumps_made[place] > repeats + 1,
                "is inside another loop, where autopilots differ: write that loop out",
            ),
        ):
            if is_refused:
                raise InputError(path, f"its DO_JUMP to item {target} {cause}")
        if jumps_made[place] <= repeats:
            place = places[target]
    raise InputError(path, f"its DO_JUMP repeats over the limit of {_MOST_FLOWN_ITEMS:,} items")


def _obey(progress: _Progress, item: Item, home: Origin) -> None:
    if item.command == Command.CHANGE_SPEED and item.params[1] > 0:
        progress.set_speed(int(item.params[0]), item.params[1])
    elif item.command == Command.VTOL_TRANSITION:
        progress.is_on_wings = item.params[0] != _TO_HOVER
    elif item.command == Command.DELAY:
        if item.params[0] < 0:
            warn(progress.path, "it waits until a time of day, which is left out")
        progress.hold(item.params[0])
    elif item.command == Command.RETURN_HOME:
        _land(progress, *home[:2])
    elif item.command in _GOES_SOMEWHERE:
        _go_to(progress, item, home)


def _go_to(progress: _Progress, item: Item, home: Origin) -> None:
    vehicle, (_, *here, height_m) = progress.vehicle, progress.rows[-1]
    latitude, longitude = item.params[4:6] if any(item.params[4:6]) else here
    if item.command in _LANDINGS:
        _land(progress, latitude, longitude)
        return
    is_arducopter = vehicle.autopilot is ARDUPILOT and vehicle.kind == "copter"
    keeps_height = not item.params[6] and (is_arducopter or not any(item.params[4:6]))
    if not keeps_height:
        height_m = _height_m(progress, item, home)
    if item.command in _TAKEOFFS and vehicle.kind != "plane":
        progress.go(here[0], here[1], height_m)  # a craft that can hover climbs on the spot
        progress.is_on_wings = item.command == Command.VTOL_TAKEOFF and vehicle.kind == "vtol"
        if is_arducopter:  # and it never looks at the item's place
            return
    if item.command == Command.LOITER_TURNS and item.params[2]:
        _circle(progress, (latitude, longitude, 0.0), height_m, item)
        return
    has_radius = item.command == Command.WAYPOINT and not progress.is_on_wings
    radius_m = vehicle.autopilot.radius_m and (max(item.params[1], 0) or vehicle.autopilot.radius_m)
    progress.go(latitude, longitude, height_m, has_radius * radius_m)
    if item.command in _HOLDS:
        hold_s = item.params[0]
        progress.hold(math.floor(hold_s) if vehicle.autopilot.holds_whole_seconds else hold_s)


def _circle(progress: _Progress, centre: Origin, height_m: float, item: Item) -> None:
    """Trace a loiter circle from its nearest point, clockwise unless its radius is negative."""
    turns, radius_m = min(max(item.params[0], 0), _MOST_TURNS), item.params[2]
    east_m, north_m = to_metres(np.array([progress.rows[-1][1:3]]), centre)[0]
    turned = np.linspace(0, 2 * np.pi * turns, math.ceil(_CORNERS_PER_TURN * turns) + 1)
    bearings = math.atan2(east_m, north_m) + np.sign(radius_m) * turned
    corners_m = abs(radius_m) * np.column_stack([np.sin(bearings), np.cos(bearings)])
    for latitude, longitude in to_degrees(corners_m, centre).tolist():
        progress.go(latitude, longitude, height_m)


def _land(progress: _Progress, latitude: float, longitude: float) -> None:
    """A plane glides down to the point, and others descend above it."""
    if progress.vehicle.kind != "plane":
        progress.go(latitude, longitude, progress.rows[-1][3])
        progress.is_on_wings = False
    progress.go(latitude, longitude, 0.0)


def _height_m(progress: _Progress, item: Item, home: Origin) -> float:
    if item.frame not in {*Frame} - {Frame.NO_POSITION}:
        cause = f"a position is in frame {item.frame}, which is not on Earth"
        raise InputError(progress.path, cause)
    return item.params[6] - home[2] * (item.frame in _ABOVE_SEA)
