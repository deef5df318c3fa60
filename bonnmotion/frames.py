"""Bring the recordings of several files into one frame: metres east, north and up of an origin."""

from dataclasses import replace

import numpy as np

from bonnmotion.geodesy import ground_distance_m, to_degrees, to_metres
from bonnmotion.numbers import Floats
from bonnmotion.recording import Axes, Origin, Recording
from bonnmotion.text import InputError, warn

_SET_ORIGIN = "--origin, or `origin` in the scenario"
_SAY_HEIGHTS = "map the column as alt_home or alt_sea with --columns, or `columns` in the scenario"
_FURTHEST_M = 500e3
_LEGAL_CEILING_M = 120.0
_GPS_ERROR_M = 5.0


def in_one_frame(
    recordings: list[Recording], axes: Axes | None, origin: Origin | None
) -> tuple[list[Recording], Origin | None, str]:
    """With the origin, if the frame is on Earth, and why the heights are a guess, if they are."""
    recordings = [_east_north_up(each, axes) for each in recordings]
    placed = [each for each in recordings if each.is_geographic or each.home]
    local = [each for each in recordings if not (each.is_geographic or each.home)]
    if len(local) > 1 and any(each.clock == "boot" for each in local):
        warn(local[1].path, "it does not say where its frame starts: all are taken to start alike")
    if not placed:
        return recordings, origin, ""
    if local and origin is None:
        cause = f"it is in metres, but {placed[0].path} is on Earth: place it with {_SET_ORIGIN}"
        raise InputError(local[0].path, cause)
    settled = [_with_heights_said(each, origin, len(placed)) for each in placed]
    _check_heights(settled, origin)
    frame = origin or _first_ground_point(settled)
    moved = {id(old): _moved(new, frame) for old, new in zip(placed, settled, strict=True)}
    return (
        [moved.get(id(each), each) for each in recordings],
        frame,
        _height_doubt(placed, settled, origin),
    )


def _height_doubt(given: list[Recording], settled: list[Recording], origin: Origin | None) -> str:
    for before, after in zip(given, settled, strict=True):
        name, is_above_sea = before.path.name, after.heights == "sea" and after.dimensions == 3
        if is_above_sea and not origin and not any(each.home for each in given):
            return f"{name} has heights above sea level: give the ground's with {_SET_ORIGIN}"
        if is_above_sea and before.heights == "unsaid" and _lowest_m(after) <= _LEGAL_CEILING_M:
            return f"{name} may have heights above home or above sea level: {_SAY_HEIGHTS}"
    return ""


def _east_north_up(recording: Recording, axes: Axes | None) -> Recording:
    if recording.is_geographic or (recording.axes or axes) != "ned":
        return recording
    order, signs = [0, 2, 1, 3][: recording.dimensions + 1], [1, 1, 1, -1]
    tracks = {n: rows[:, order] * signs[: len(order)] + 0.0 for n, rows in recording.tracks.items()}
    return replace(recording, tracks=tracks, axes="ned")


def _lowest_m(recording: Recording) -> float:
    return min(float(rows[:, 3].min()) for rows in recording.tracks.values())


def _with_heights_said(recording: Recording, origin: Origin | None, files: int) -> Recording:
    """A column called `alt` does not say what it is measured from."""
    if recording.heights != "unsaid":
        return recording
    lowest_m, ground_m = _lowest_m(recording), origin[2] if origin else 0.0
    if origin:
        is_above_sea = ground_m > _GPS_ERROR_M and lowest_m >= ground_m - _GPS_ERROR_M
    else:
        is_above_sea = lowest_m > _LEGAL_CEILING_M
    if ground_m or files > 1 or lowest_m > _LEGAL_CEILING_M:
        above = "sea level" if is_above_sea else "home"
        cause = f"its heights start at {lowest_m:g} m and are read as above {above}"
        warn(recording.path, f"{cause}; to be sure, {_SAY_HEIGHTS}")
    return replace(recording, heights="sea" if is_above_sea else "home")


def _check_heights(recordings: list[Recording], origin: Origin | None) -> None:
    with_heights = [each for each in recordings if each.dimensions == 3]
    adrift = [each for each in with_heights if each.heights == "home" and not each.home]
    by_sea = [each for each in with_heights if each.heights == "sea"]
    anchored = [each for each in with_heights if each.home]
    if adrift and by_sea and not origin:
        raise InputError(
            adrift[0].path,
            f"its heights are above home, but those of {by_sea[0].path} are above sea level: give "
            f"the altitude of home with {_SET_ORIGIN}",
        )
    if adrift and (by_sea or anchored):
        warn(
            adrift[0].path, "its heights are above home, which is taken to be level with the origin"
        )
    if by_sea and not origin and not anchored:
        lowest = min(by_sea, key=_lowest_m)
        warn(
            lowest.path,
            f"heights are above sea level, and the lowest, {_lowest_m(lowest):g} m, is taken for "
            f"the ground; give the ground's altitude with {_SET_ORIGIN}",
        )


def _first_ground_point(recordings: list[Recording]) -> Origin:
    """The first file's home, or else the point beneath its first position."""
    first = recordings[0]
    latitude, longitude = (first.home or next(iter(first.tracks.values()))[0, 1:])[:2]
    homes_m = [each.home[2] for each in recordings if each.home]
    lows_m = [_lowest_m(each) for each in recordings if each.heights == "sea"]
    return float(latitude), float(longitude), float(min(homes_m or lows_m or [0.0]))


def _moved(recording: Recording, origin: Origin) -> Recording:
    home = recording.home
    base_m = 0.0 if recording.heights == "sea" else (home or origin)[2]

    def move(rows: Floats) -> Floats:
        level = rows[:, 1:3]
        if recording.is_geographic or home != origin:
            degrees = level if recording.is_geographic else to_degrees(level, home or origin)
            if (furthest_m := ground_distance_m(degrees, origin).max()) > _FURTHEST_M:
                cause = f"it flies {furthest_m / 1e3:,.0f} km from the origin {origin[:2]}"
                raise InputError(recording.path, f"{cause}: are latitude and longitude swapped?")
            level = to_metres(degrees, origin)
        return np.column_stack([rows[:, 0], level, rows[:, 3:] + (base_m - origin[2])])

    return replace(recording, tracks={node: move(rows) for node, rows in recording.tracks.items()})
