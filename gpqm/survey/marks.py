"""Find the values that a logger writes where it heard nothing, such as 0, -128 or 255."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.survey.seconds import Log, at_1_m_db

_MOST_AT_AN_END = 8
_LEAST_JUMP_DB, _JUMP_DEVIATIONS = 15.0, 5.0
_PILED_SHARE = 0.005


def no_signal_marks(log: Log) -> Floats:
    """Find the values that stand for no signal.

    Such a value is an extreme or the commonest one, and does not follow the rows around it.

    A floor is a mark too. The signal sinks to it smoothly, but then piles up on it.
    """
    values_db, counts = np.unique(log.signal_db, return_counts=True)
    ends = min(_MOST_AT_AN_END, (len(values_db) - 1) // 3)
    if not ends:
        return np.empty(0)
    suspects_db = np.unique([*values_db[:ends], *values_db[-ends:], values_db[counts.argmax()]])
    levels_db, is_sure = at_1_m_db(log), ~np.isin(log.signal_db, suspects_db)
    jumps_db = levels_db - np.interp(log.times_s, log.times_s[is_sure], levels_db[is_sure])
    steps_db = np.abs(np.diff(levels_db[is_sure], prepend=levels_db[is_sure][0]))
    deviation_db = 1.48 * np.median(steps_db)  # This holds for normal noise, whatever its outliers.
    least_db = max(_LEAST_JUMP_DB, _JUMP_DEVIATIONS * deviation_db)
    marks_db = [
        each for each in suspects_db if abs(np.median(jumps_db[log.signal_db == each])) > least_db
    ]
    left = np.flatnonzero(~np.isin(values_db, marks_db))
    if len(left) > 1 and counts[left[0]] > max(3 * counts[left[1]], _PILED_SHARE * counts.sum(), 3):
        marks_db.append(values_db[left[0]])
    return np.sort(marks_db)
