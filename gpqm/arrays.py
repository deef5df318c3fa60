"""The arrays that the whole project passes around."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ns3_scenarios.network import DECIMALS as DECIMALS
from ns3_scenarios.tree import Flags as Flags
from ns3_scenarios.tree import Floats as Floats
from ns3_scenarios.tree import Ints as Ints

Snapshots = slice | Ints
Record = TypeVar("Record", bound=Any)


def rounded(values: Floats, decimals: int) -> Any:
    """As lists for JSON, which has no NaN or infinity: those become null."""
    return np.where(np.isfinite(values), np.round(values, decimals), np.array(None)).tolist()


def cut(record: Record, snapshots: Snapshots, *constant: str) -> Record:
    """A dataclass at some of its snapshots. All its arrays run over them, but the `constant` ones.

    So do the fields that have an `at` method of their own.
    """
    parts = {
        name: value[snapshots] if isinstance(value, np.ndarray) else value.at(snapshots)
        for name, value in vars(record).items()
        if name not in constant and (isinstance(value, np.ndarray) or hasattr(value, "at"))
    }
    return replace(record, **parts)


def hold_peaks(values: Floats, period_s: int) -> Floats:
    """For each period of snapshots, the most that any of them needs."""
    peaks: Floats = np.maximum.reduceat(values, np.arange(0, len(values), period_s))
    return peaks[np.arange(len(values)) // period_s]
