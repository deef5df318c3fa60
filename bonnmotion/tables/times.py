"""Times as tables and logs write them: counts of some unit, ISO dates, and times of day."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Floats, Ints
from bonnmotion.recording import Clock
from bonnmotion.text import InputError, warn

DATE_THEN_TIME = re.compile(
    r"(?:(?<=\d{4}[-/]\d\d[-/]\d\d)|(?<=\d[-/.]\d\d[-/.]\d{4})) (?=\d\d?:\d\d)"
)
# No flight counts its own seconds this high, and Unix time passed it in 1979.
EARLIEST_UNIX_S = 3e8
LATEST_UNIX_S = 1e10
DAY_S = 86_400
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z| ?([AaPp])[Mm])?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d),?[ T]+(\d\d?:\d\d.*)")
# A spreadsheet counts days, and has this number for 1970-01-01.
_UNIX_EPOCH_DAY = 25_569
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/.]\d\d?[-/.]\d{2,4}[ T]+\d\d?:|\d{8}T\d")


def looks_like_time(cell: str) -> bool:
    return bool(_DATE.match(cell) or _TIME_OF_DAY.fullmatch(cell))


def unix_s(path: Path, line: int, text: str) -> float:
    """An ISO date and time. Without a zone it is taken as UTC."""
    try:
        moment = datetime.fromisoformat(text.strip().upper().replace("/", "-").removesuffix(" UTC"))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        cause = f"{text[:40]!r} is not a time such as 2030-01-31T10:00:00Z"
        raise InputError(path, cause, line) from None


def written_times_s(
    path: Path, cells: Iterable[str], lines: Ints, order: str, how_to_map: str
) -> tuple[Floats, Clock]:
    """`order` is what the column says of its dates, such as `dmy` or `mm/dd/yyyy`."""
    first_lines: dict[str, int] = {}
    cells = list(cells)
    for cell, line in zip(cells, lines.tolist(), strict=True):
        first_lines.setdefault(cell, line)
    if not _TIME_OF_DAY.fullmatch(cells[0]):
        is_day_first = _is_day_first(path, first_lines, order, how_to_map)
        seconds = {
            cell: _date_s(path, line, cell, is_day_first) for cell, line in first_lines.items()
        }
        return np.array([seconds[cell] for cell in cells]), "unix"
    seconds = {cell: _time_of_day_s(path, line, cell) for cell, line in first_lines.items()}
    times_s = np.array([seconds[cell] for cell in cells])
    if np.diff(np.sort(times_s)).max(initial=0) > DAY_S / 2:  # it flew through midnight
        times_s[times_s < DAY_S / 2] += DAY_S
    return times_s, "day"


def _time_of_day_s(path: Path, line: int, text: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise InputError(path, f"{text[:40]!r} is not a time of day", line)
    hours = int(match[1]) % 12 + 12 * (match[4] in "Pp") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _is_day_first(path: Path, lines: dict[str, int], order: str, how_to_map: str) -> bool:
    """Of dates that end in their year. Nobody writes the month first between dots."""
    if re.match(r"d+\W?m|m+\W?d", order.lower()):
        return order.lower().startswith("d")
    dates = [match for cell in lines if (match := _YEAR_LAST.fullmatch(cell))]
    if any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return True
    if all(int(date[3]) <= 12 for date in dates):
        for date in (date for date in dates if int(date[1]) != int(date[3])):
            cause = f"{date[0][:40]!r} may start with the day or with the month: say time=:dmy or"
            raise InputError(path, f"{cause} time=:mdy with {how_to_map}", lines[date[0]])
    return False


def _date_s(path: Path, line: int, text: str, is_day_first: bool) -> float:
    if not (date := _YEAR_LAST.fullmatch(text)):
        return unix_s(path, line, text)
    day, month = (date[1], date[3]) if is_day_first else (date[3], date[1])
    iso = f"{date[4] if len(date[4]) == 4 else '20' + date[4]}-{month:0>2}-{day:0>2}"
    if _TIME_OF_DAY.fullmatch(date[5]):
        return unix_s(path, line, iso) + _time_of_day_s(path, line, date[5])
    return unix_s(path, line, f"{iso}T{date[5]:0>5}")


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
