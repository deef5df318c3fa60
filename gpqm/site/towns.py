"""Made-up towns, for studies over many layouts."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.site.buildings import Building

_SIDES_M, _HEIGHTS_M, _STREET_M = (20, 40), (10, 30), 6
_TRIES_PER_BUILDING = 300


def random_boxes(count: int, seed: int, venue_m: Floats, kept_free_m: Floats) -> list[Building]:
    """So many, or fewer if no more fit. Streets part them, and the points that are kept free."""
    generator = np.random.default_rng([seed, count])
    taken_m = np.unique(kept_free_m[:, :2].round(), axis=0)[:, None].repeat(2, axis=1)
    boxes: list[Building] = []
    failures = 0
    while len(boxes) < count and failures < _TRIES_PER_BUILDING:
        size_m = generator.uniform(*_SIDES_M, 2)
        room_m = np.ptp(venue_m[:, :2], axis=0) - size_m
        low_m = venue_m[0, :2] + room_m * generator.uniform(size=2)
        high_m, height_m = low_m + size_m, generator.uniform(*_HEIGHTS_M)
        gaps_m = np.maximum(taken_m[:, 0] - high_m, low_m - taken_m[:, 1]).max(axis=1)
        if room_m.min() < 0 or gaps_m.min() < _STREET_M:
            failures += 1
            continue
        taken_m, failures = np.concatenate([taken_m, [[low_m, high_m]]]), 0
        boxes.append(Building.box([*low_m.round(1), 0], np.append(high_m, height_m).round(1)))
    return boxes
