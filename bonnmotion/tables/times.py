"""Times as tables and logs write them: counts of some unit, ISO dates, and times of day."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Floats, Ints
from bonnmotion.recording import Clock
from bonnmotion.text import InputError, warn

DATE_THEN_TIME = re.compile(
    r"(?:(?<=\d{4}[-/]\d\d[-/]\d\d)|(?<=\d[-/.]\d\d[-/.]\d{4})|"
    r"(?<=\d-[A-Za-z]{3}-\d{4})|(?<=\d-[A-Za-z]{3}-\d\d)) (?=\d\d?:\d\d)"
)
# No flight counts its own seconds this high, and Unix time passed it in 1979.
EARLIEST_UNIX_S = 3e8
LATEST_UNIX_S = 1e10
DAY_S = 86_400
WEEK_S = 7 * DAY_S
GPS_EPOCH_UNIX_S = 315_964_800 - 18  # GPS has run 18 leap seconds ahead of UTC since 2017.
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)?(Z| ?[AaPp][Mm])?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d),?[ T]+\d\d?:")
# A spreadsheet counts days, and has this number for 1970-01-01.
_UNIX_EPOCH_DAY = 25_569
_DATE = re.compile(
    rf"\d{{4}}[-/]\d\d?[-/]\d|\d{{8}}T\d|{_YEAR_LAST.pattern}|"
    r"(\w+[-/., ]+)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]+\d.*\d:\d\d|"
    r"[a-z]+,? \d\d? [a-z]+ \d{4} \d\d?:",
    re.IGNORECASE,
)


def looks_like_time(cell: str) -> bool:
    return bool(_DATE.match(cell) or _TIME_OF_DAY.fullmatch(cell))


def unix_times_s(
    path: Path, cells: Sequence[str], lines: Ints, is_day_first: bool = False
) -> Floats:
    """Convert dates with times to Unix time. A date without a time zone is taken as UTC."""
    import pandas as pd

    moments = pd.to_datetime(
        [cell if _DATE.match(cell) else "" for cell in cells],
        format="mixed",
        dayfirst=is_day_first,
        utc=True,
        errors="coerce",
    )
    for row in np.flatnonzero(moments.isna())[:1]:
        cause = f"{cells[row][:40]!r} is not a time such as 2030-01-31T10:00:00Z"
        raise InputError(path, cause, int(lines[row]))
    return moments.tz_localize(None).to_numpy("datetime64[us]").astype(np.int64) / 1e6


def written_times_s(
    path: Path, cells: Sequence[str], lines: Ints, order: str, how_to_map: str
) -> tuple[Floats, Clock]:
    """`order` is what the column says of its dates, such as `dmy` or `mm/dd/yyyy`."""
    if not _TIME_OF_DAY.fullmatch(cells[0]):
        is_day_first = _is_day_first(path, cells, lines, order, how_to_map)
        return unix_times_s(path, cells, lines, is_day_first), "unix"
    for cell, line in zip(cells, lines.tolist(), strict=True):
        if not _TIME_OF_DAY.fullmatch(cell):
            raise InputError(path, f"{cell[:40]!r} is not a time of day", line)
    times_s = unix_times_s(path, [f"1970-01-01 {cell}" for cell in cells], lines)
    if np.diff(np.sort(times_s)).max(initial=0) > DAY_S / 2:  # It flew through midnight.
        times_s[times_s < DAY_S / 2] += DAY_S
    return times_s, "day"


def _is_day_first(
    path: Path, cells: Sequence[str], lines: Ints, order: str, how_to_map: str
) -> bool:
    """Of dates that end in their year. Nobody writes the month first between dots."""
    dates = {row: date for row, cell in enumerate(cells) if (date := _YEAR_LAST.match(cell))}
    if dates and re.match(r"d+\W?m|m+\W?d", order.lower()):
        return order.lower().startswith("d")
    if any(int(date[1]) > 12 or date[2] == "." for date in dates.values()):
        return True
    if all(int(date[3]) <= 12 for date in dates.values()):
        for row in (row for row, date in dates.items() if int(date[1]) != int(date[3])):
            cause = f"{cells[row][:40]!r} may start with the day or with the month: say time=:dmy"
            raise InputError(path, f"{cause} or time=:mdy with {how_to_map}", int(lines[row]))
    return False


def counted_times_s(
    path: Path, counts: Floats, unit_s: float | None, lines: Ints, advice: str
) -> tuple[Floats, Clock, float]:
    """The times, their clock and their unit. A Unix time shows its own unit by its size."""
    are_days = 1.3 * _UNIX_EPOCH_DAY < counts.min() <= counts.max() < 2.5 * _UNIX_EPOCH_DAY
    if are_days and unit_s is None and 0 < np.ptp(counts) < 0.25:
        warn(path, f"its times are read as a spreadsheet's day numbers; if they are not, {advice}")
        unit_s = DAY_S
    if are_days and unit_s == DAY_S:
        return ((counts - _UNIX_EPOCH_DAY) * DAY_S).round(3), "unix", DAY_S
    if unit_s is None:
        sizes = (1e-3, 1e-6, 1e-9)
        lowest = counts.min()
        unit_s = next((s for s in sizes if EARLIEST_UNIX_S <= lowest * s < LATEST_UNIX_S), 1.0)
        steps = np.diff(np.unique(counts[:1000]))
        if unit_s == 1 and lowest >= EARLIEST_UNIX_S and len(steps) and np.median(steps) > 3600:
            cause = f"its times are hours apart if they are seconds: {advice}"
            raise InputError(path, cause, int(lines[0]))
    times_s = counts / (1 / unit_s) if unit_s < 1 else counts * unit_s
    for row in np.flatnonzero(np.abs(times_s) > LATEST_UNIX_S)[:1]:
        cause = f"the time {times_s[row]:g} s is over the limit of {LATEST_UNIX_S:g}: {advice}"
        raise InputError(path, cause, int(lines[row]))
    return times_s, "unix" if times_s.min() >= EARLIEST_UNIX_S else "own", unit_s
