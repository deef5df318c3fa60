"""Read one file or several into a trace."""

import glob
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from bonnmotion.autopilots import AutopilotName, autopilot_named
from bonnmotion.formats.detect import Hints, read_recording
from bonnmotion.frames import in_one_frame
from bonnmotion.joining import Start, join
from bonnmotion.numbers import Decimal
from bonnmotion.recording import Axes, Origin, Recording
from bonnmotion.tables.header import ColumnMap
from bonnmotion.tables.nodes import natural_order
from bonnmotion.text import InputError
from bonnmotion.trace import Trace

SHIPPED_TRACES = Path(__file__).parent / "traces"
_FLAT_ALTITUDE_M = 10.0
_PURPOSES = {
    "altitude_m": "traces without heights",
    "decimal": "rows of numbers",
    "columns": "tables",
    "axes": "positions in metres whose axes have no names",
    "speed_m_s": "missions, and routes without times",
    "autopilot": "missions",
}


def read_trace(
    path: str | Path | Sequence[str | Path],
    *,
    altitude_m: float | None = None,
    dimensions: Literal[2, 3] | None = None,
    decimal: Decimal | None = None,
    columns: ColumnMap | None = None,
    axes: Axes | None = None,
    origin: Sequence[float] | None = None,
    speed_m_s: float | None = None,
    clock: Start = "common",
    autopilot: AutopilotName | None = None,
    shared: Collection[str] = (),
) -> Trace:
    """Read a file of tracks, or a list of them. docs/traces.md lists the formats.

    A 2D trace flies at `altitude_m`, or at 10 m. `dimensions` and `decimal` settle files that read
    two ways. `columns` maps roles to a table's columns, as in `"time=stamp:ms,x=3"`. With
    `axes="ned"`, x is north, y east and z down. `origin` is the latitude, longitude and altitude of
    (0, 0, 0). A mission is flown at `speed_m_s` until it sets its own, by the rules of the
    `autopilot` that is named or that it names. With `clock="own"`, each file starts at 0 s.
    An option that applies to none of the files is refused, unless it is `shared` with another use.
    """
    paths = [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]
    if not paths:
        raise InputError("read_trace", "no file is named")
    if speed_m_s is not None and not 0 < speed_m_s < 1e4:
        raise InputError(paths[0], f"{speed_m_s:g} m/s is no speed to fly a mission at")
    hints = Hints(dimensions, decimal, columns, speed_m_s, autopilot and autopilot_named(autopilot))
    recordings = [read_recording(each, hints) for each in paths]
    given = {"altitude_m": altitude_m, "decimal": decimal, "columns": columns or None, "axes": axes}
    for option, value in (given | {"speed_m_s": speed_m_s, "autopilot": autopilot}).items():
        if value is not None and option not in shared:
            _refuse_if_unused(recordings, option, value)
    altitude_m = _FLAT_ALTITUDE_M if altitude_m is None else altitude_m
    recordings, frame, doubt = in_one_frame(recordings, axes, _checked_origin(paths[0], origin))
    return replace(join(recordings, frame, clock, altitude_m), height_doubt=doubt)


def _refuse_if_unused(recordings: list[Recording], option: str, value: object) -> None:
    for each in recordings:
        if (
            option in each.options
            or (option == "altitude_m" and each.dimensions == 2)
            or (option == "axes" and not each.is_geographic and each.axes in (None, value))
            or (value == "ned" and "down" in each.columns)
        ):
            return
    flag, first = option.split("_")[0], recordings[0]
    cause = f"--{flag}, or `{option}` in the scenario, does not apply to this {first.format} file"
    raise InputError(first.path, f"{cause}: it is for {_PURPOSES[option]}")


def find_trace(name: str, folder: Path) -> Path:
    """The file of this name in `folder`, or else the shipped trace, such as `rwp-3faps-1`."""
    shipped = SHIPPED_TRACES / f"{name}.movements.gz"
    return shipped if not (folder / name).exists() and shipped.is_file() else folder / name


def find_traces(name: str, folder: Path) -> list[Path]:
    """As `find_trace`, or all the files that a pattern such as `logs/*.ulg` matches."""
    if (path := find_trace(name, folder)).exists():
        return [path]
    matches = sorted(glob.glob(name, root_dir=folder), key=natural_order)  # noqa: PTH207
    return [folder / match for match in matches] or [path]


def _checked_origin(path: Path, origin: Sequence[float] | None) -> Origin | None:
    if origin is None:
        return None
    limits = (90, 180, 1e5)
    if len(origin) != 3 or not all(abs(a) <= b for a, b in zip(origin, limits, strict=True)):
        raise InputError(path, f"the origin {list(origin)} is no latitude, longitude and altitude")
    return float(origin[0]), float(origin[1]), float(origin[2])
