"""Make a track of the fixes in a log, which come with gaps and repeats."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bonnmotion.numbers import MAX_MAGNITUDE, Floats
from bonnmotion.text import InputError


def track_of_fixes(path: Path, fixes: ArrayLike, is_geographic: bool = True) -> Floats:
    """Rows of a time and a position, in rising time. The first fix at each time is kept."""
    rows = np.asarray(fixes, dtype=float)
    if len(rows):
        rows = rows[(np.abs(rows) <= MAX_MAGNITUDE).all(axis=1)]
    if len(rows) and is_geographic:
        rows = rows[(np.abs(rows[:, 1:3]) <= (90, 360)).all(axis=1)]
        if np.abs(rows[:, 1:3]).max(initial=0) > 1:  # a GPS without a fix says 0, 0
            rows = rows[rows[:, 1:3].any(axis=1)]
    if not len(rows):
        raise InputError(path, "it holds no position")
    return np.asarray(rows[np.unique(rows[:, 0], return_index=True)[1]])
