"""Straight lines among prisms, compiled. `pairs_m` holds each line's ends, in shape (lines, 2, 3).

A wave passes a building over its roof, round a side or beneath its base, by the shortest way.
The loss of a knife edge depends only on how much longer that is than the straight line.
"""

import math

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.jit import kernel
from gpqm.site.prisms import Prisms

# A sixth of a wavelength. An edge that is farther out of the way than this costs nothing.
_IN_PLAIN_SIGHT_M = -0.01


@kernel
def fill_detours_m(pairs_m: Floats, found_m: Floats, prisms: Prisms) -> None:
    for line in range(len(pairs_m)):
        found_m[line] = _IN_PLAIN_SIGHT_M
        a_m, b_m = pairs_m[line, 0], pairs_m[line, 1]
        east_m, north_m = b_m[0] - a_m[0], b_m[1] - a_m[1]
        span_m = _length_m(east_m, north_m)
        if span_m == 0:
            continue
        east, north = east_m / span_m, north_m / span_m
        # Half the width of the ellipsoid within which an edge matters.
        zone_m = math.sqrt(-_IN_PLAIN_SIGHT_M * (span_m + abs(b_m[2] - a_m[2]) + 1) / 2)
        lowest_m, slope = min(a_m[2], b_m[2]) - zone_m, (b_m[2] - a_m[2]) / span_m
        first, last = _between(prisms, a_m[0], b_m[0], prisms.widest_m + zone_m)
        for prism in range(first, last):
            x_m, y_m = prisms.middles_x_m[prism] - a_m[0], prisms.middles_y_m[prism] - a_m[1]
            reach_m, along_m = prisms.radii_m[prism] + zone_m, x_m * east + y_m * north
            if (
                abs(y_m * east - x_m * north) < reach_m
                and -reach_m < along_m < span_m + reach_m
                and prisms.heights_m[prism] > lowest_m
                # Where the line passes the prism, it may already be far above the roof.
                and prisms.heights_m[prism] + zone_m
                > a_m[2] + slope * along_m - abs(slope) * (reach_m + zone_m)
            ):
                sight = (a_m[0], a_m[1], a_m[2], east, north, span_m, b_m[2] - a_m[2])
                detour_m = _past_prism_m(prisms, prism, sight, zone_m, found_m[line])
                if prisms.bases_m[prism] > -math.inf:
                    detour_m = min(detour_m, _beneath_m(prisms, prism, sight))
                found_m[line] = max(found_m[line], detour_m)


# A line of sight: its start's x, y and z, its direction's east and north, its span and its rise.
_Sight = tuple[float, float, float, float, float, float, float]


@kernel
def _past_prism_m(
    prisms: Prisms, prism: int, sight: _Sight, zone_m: float, worst_m: float
) -> float:
    """The detour of its worst wall or corner, unless `worst_m` is worse."""
    height_m, corners_m = prisms.heights_m[prism], prisms.corners_m
    for corner in range(prisms.firsts[prism], prisms.firsts[prism + 1]):
        following = prisms.following[corner]
        along_m, aside_m = _seen_m(sight, corners_m[corner, 0], corners_m[corner, 1])
        if abs(aside_m) < zone_m:  # a corner that the line only just misses
            missed_m = min(-_round_m(sight, along_m, aside_m), _over_m(sight, along_m, height_m))
            worst_m = max(worst_m, missed_m)
        wall_m = _wall_m(prisms, corner, sight)
        if wall_m < 0:
            continue
        over_m = _over_m(sight, wall_m, height_m)
        if over_m > worst_m:
            one_side_m = _round_side_m(sight, corners_m, corner, prisms.preceding)
            other_side_m = _round_side_m(sight, corners_m, following, prisms.following)
            worst_m = max(worst_m, min(over_m, one_side_m, other_side_m))
    return worst_m


@kernel
def _beneath_m(prisms: Prisms, prism: int, sight: _Sight) -> float:
    """The detour beneath a raised part, by way of the wall whose lower edge is most in the way."""
    detour_m = -math.inf
    for corner in range(prisms.firsts[prism], prisms.firsts[prism + 1]):
        wall_m = _wall_m(prisms, corner, sight)
        if wall_m >= 0:
            detour_m = max(detour_m, -_over_m(sight, wall_m, prisms.bases_m[prism]))
    return detour_m


@kernel
def _wall_m(prisms: Prisms, corner: int, sight: _Sight) -> float:
    """How far along the line it crosses the wall from this corner. It is -1 if it does not."""
    corners_m, following = prisms.corners_m, prisms.following[corner]
    along_m, aside_m = _seen_m(sight, corners_m[corner, 0], corners_m[corner, 1])
    next_along_m, next_aside_m = _seen_m(sight, corners_m[following, 0], corners_m[following, 1])
    if (aside_m > 0) == (next_aside_m > 0):
        return -1.0
    wall_m = along_m + (next_along_m - along_m) * aside_m / (aside_m - next_aside_m)
    return wall_m if 0 <= wall_m <= sight[5] else -1.0


@kernel
def _round_side_m(sight: _Sight, corners_m: Floats, corner: int, onward: Ints) -> float:
    """Follow the walls until they come back to the line. The farthest corner sets the detour."""
    along_m, aside_m = _seen_m(sight, corners_m[corner, 0], corners_m[corner, 1])
    is_left, detour_m = aside_m > 0, 0.0
    while (aside_m > 0) == is_left:
        detour_m = max(detour_m, _round_m(sight, along_m, aside_m))
        corner = onward[corner]
        along_m, aside_m = _seen_m(sight, corners_m[corner, 0], corners_m[corner, 1])
    return detour_m


@kernel
def _seen_m(sight: _Sight, x_m: float, y_m: float) -> tuple[float, float]:
    """How far along the line a point is, and how far to its left."""
    start_x_m, start_y_m, _, east, north, _, _ = sight
    x_m, y_m = x_m - start_x_m, y_m - start_y_m
    return x_m * east + y_m * north, y_m * east - x_m * north


@kernel
def _round_m(sight: _Sight, along_m: float, aside_m: float) -> float:
    """The detour by way of an upright edge."""
    span_m, rise_m = sight[5:]
    level_m = _length_m(along_m, aside_m) + _length_m(span_m - along_m, aside_m)
    return max(_length_m(level_m, rise_m) - _length_m(span_m, rise_m), 0.0)


@kernel
def _over_m(sight: _Sight, along_m: float, height_m: float) -> float:
    """The detour by way of a roof's edge. It is negative if the line passes above that."""
    span_m, rise_m = sight[5:]
    up_m = height_m - sight[2]
    way_m = _length_m(along_m, up_m) + _length_m(span_m - along_m, rise_m - up_m)
    return math.copysign(way_m - _length_m(span_m, rise_m), up_m - rise_m * along_m / span_m)


@kernel
def fill_intrusions_m(pairs_m: Floats, found_m: Floats, prisms: Prisms, room_m: float) -> None:
    """It grows with how far below a roof a leg is, and with how close to the walls."""
    for leg in range(len(pairs_m)):
        is_climbing = pairs_m[leg, 0, 2] < pairs_m[leg, 1, 2]
        low_m, high_m = pairs_m[leg, 1 - is_climbing], pairs_m[leg, 0 + is_climbing]
        first, last = _between(prisms, low_m[0], high_m[0], prisms.widest_m + room_m)
        for prism in range(first, last):
            depth_m = prisms.heights_m[prism] + room_m - low_m[2]
            middle_m = prisms.middles_x_m[prism], prisms.middles_y_m[prism]
            start_m, end_m = (low_m[0], low_m[1]), (high_m[0], high_m[1])
            if depth_m <= 0 or _off_m(middle_m, start_m, end_m) > prisms.radii_m[prism] + room_m:
                continue
            below = depth_m / max(high_m[2] - low_m[2], depth_m)  # the share that is too low
            end_m = (
                low_m[0] + below * (high_m[0] - low_m[0]),
                low_m[1] + below * (high_m[1] - low_m[1]),
            )
            found_m[leg] += depth_m * max(1 - _gap_m(prisms, prism, start_m, end_m) / room_m, 0)


_Level = tuple[float, float]  # x and y


@kernel
def _gap_m(prisms: Prisms, prism: int, start_m: _Level, end_m: _Level) -> float:
    """Between a leg and a footprint, seen from above."""
    gap_m, is_inside, corners_m = math.inf, False, prisms.corners_m
    for corner in range(prisms.firsts[prism], prisms.firsts[prism + 1]):
        following = prisms.following[corner]
        one_m = corners_m[corner, 0], corners_m[corner, 1]
        other_m = corners_m[following, 0], corners_m[following, 1]
        start_side = _side(one_m, other_m, start_m)
        if (
            start_side * _side(one_m, other_m, end_m) < 0
            and _side(start_m, end_m, one_m) * _side(start_m, end_m, other_m) < 0
        ):
            return 0.0
        if (one_m[1] > start_m[1]) != (other_m[1] > start_m[1]):  # count the walls to its east
            is_inside ^= (start_side > 0) == (other_m[1] > one_m[1])
        gap_m = min(
            gap_m,
            _off_m(one_m, start_m, end_m),
            _off_m(start_m, one_m, other_m),
            _off_m(end_m, one_m, other_m),
        )
    return 0.0 if is_inside else gap_m


@kernel
def _side(from_m: _Level, to_m: _Level, point_m: _Level) -> float:
    """Above 0 if the point is to the left."""
    east_m, north_m = to_m[0] - from_m[0], to_m[1] - from_m[1]
    return east_m * (point_m[1] - from_m[1]) - north_m * (point_m[0] - from_m[0])


@kernel
def _off_m(point_m: _Level, from_m: _Level, to_m: _Level) -> float:
    """A point's distance from a stretch."""
    east_m, north_m = to_m[0] - from_m[0], to_m[1] - from_m[1]
    x_m, y_m = point_m[0] - from_m[0], point_m[1] - from_m[1]
    share = (x_m * east_m + y_m * north_m) / max(east_m * east_m + north_m * north_m, 1e-18)
    share = min(max(share, 0.0), 1.0)
    return _length_m(x_m - share * east_m, y_m - share * north_m)


@kernel
def _between(prisms: Prisms, one_x_m: float, other_x_m: float, margin_m: float) -> tuple[int, int]:
    """The prisms whose middles lie within the margin of this stretch from west to east."""
    first = np.searchsorted(prisms.middles_x_m, min(one_x_m, other_x_m) - margin_m)
    last = np.searchsorted(prisms.middles_x_m, max(one_x_m, other_x_m) + margin_m)
    return int(first), int(last)


@kernel
def _length_m(one_m: float, other_m: float) -> float:
    """math.hypot guards against overflow, and takes several times as long."""
    return math.sqrt(one_m * one_m + other_m * other_m)
