"""What a placement and a queue policy return, for one gateway and its FAPs."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import Floats

SCHEDULED = "scheduled"
BACKLOG = "backlog"
STANDARD_CW = (15, 1023)


class InfeasibleError(Exception):
    """No plan meets the constraints. The message says when, why, and what would do."""


@dataclass(frozen=True)
class Placement:
    """Arrays run over snapshots, and then over x, y, z or over FAPs.

    `capacity_mbps` is each FAP's fair share at its `mcs`. `infeasible` marks the snapshots that
    best effort let through.
    """

    gateway_m: Floats
    power_dbm: Floats
    mcs: NDArray[np.int64]
    capacity_mbps: Floats
    infeasible: NDArray[np.bool_]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Queues:
    """`discipline` is SCHEDULED, BACKLOG or the TypeId of an ns-3 queue disc.

    Arrays have shape (snapshots, FAPs). `overloaded` marks where the policy misses its own aim.
    """

    packets: Floats
    discipline: str = SCHEDULED
    attributes: dict[str, str] = field(default_factory=dict)
    mac_queue_packets: int | None = None
    contention_window: Floats | None = None
    overloaded: NDArray[np.bool_] | None = None


def held(values: Floats, period_s: int) -> Floats:
    """For each update period, the most that any of its snapshots needs."""
    starts = np.arange(0, len(values), period_s)
    peaks: Floats = np.maximum.reduceat(values, starts)
    return peaks[np.arange(len(values)) // period_s]
