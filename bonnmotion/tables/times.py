"""Times as tables and logs write them: counts of some unit, ISO dates, and times of day."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Floats, Ints
from bonnmotion.recording import Clock
from bonnmotion.text import InputError

DATE_THEN_TIME = re.compile(r"(?<=\d{4}[-/]\d\d[-/]\d\d) (?=\d\d?:\d\d)")
# No flight counts its own seconds this high, and Unix time passed it in 1979.
EARLIEST_UNIX_S = 3e8
LATEST_UNIX_S = 1e10
DAY_S = 86_400
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)Z?")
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


def written_times_s(path: Path, cells: Iterable[str], lines: Ints) -> tuple[Floats, Clock]:
    first_lines: dict[str, int] = {}
    cells = list(cells)
    for cell, line in zip(cells, lines.tolist(), strict=True):
        first_lines.setdefault(cell, line)
    of_day = {cell: _TIME_OF_DAY.fullmatch(cell) for cell in first_lines}
    if not of_day[cells[0]]:
        seconds = {cell: unix_s(path, line, cell) for cell, line in first_lines.items()}
        return np.array([seconds[cell] for cell in cells]), "unix"
    seconds = {}
    for cell, match in of_day.items():
        if not match:
            raise InputError(path, f"{cell[:40]!r} is not a time of day", first_lines[cell])
        seconds[cell] = (
            3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))
        )
    times_s = np.array([seconds[cell] for cell in cells])
    if np.diff(np.sort(times_s)).max(initial=0) > DAY_S / 2:  # it flew through midnight
        times_s[times_s < DAY_S / 2] += DAY_S
    return times_s, "day"


def counted_times_s(
    path: Path, counts: Floats, unit_s: float | None, lines: Ints, advice: str
) -> tuple[Floats, Clock, float]:
    """The times, their clock and their unit. A Unix time shows its own unit by its size."""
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
