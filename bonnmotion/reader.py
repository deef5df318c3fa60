"""Read one file or several into a trace."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from bonnmotion.autopilots import AutopilotName, autopilot_named
from bonnmotion.formats.detect import Hints, read_recording
from bonnmotion.frames import in_one_frame
from bonnmotion.joining import Start, join
from bonnmotion.numbers import Decimal
from bonnmotion.recording import Axes, Origin
from bonnmotion.tables.header import ColumnMap
from bonnmotion.tables.nodes import natural_order
from bonnmotion.text import InputError
from bonnmotion.trace import Trace

SHIPPED_TRACES = Path(__file__).parent / "traces"


def read_trace(
    path: str | Path | Sequence[str | Path],
    *,
    altitude_m: float = 10.0,
    dimensions: Literal[2, 3] | None = None,
    decimal: Decimal | None = None,
    columns: ColumnMap | None = None,
    axes: Axes | None = None,
    origin: Sequence[float] | None = None,
    speed_m_s: float | None = None,
    clock: Start = "common",
    autopilot: AutopilotName | None = None,
) -> Trace:
    """Read a file of tracks, or a list of them. docs/traces.md lists the formats.

    A 2D trace flies at `altitude_m`. `dimensions` and `decimal` settle files that could be read in
    two ways. `columns` maps roles to a table's columns, as in `"time=stamp:ms,x=3"`. With
    `axes="ned"`, x is north, y east and z down. `origin` is the latitude, longitude and altitude of
    (0, 0, 0). A mission is flown at `speed_m_s` until it sets its own, by the rules of the
    `autopilot` that is named or that it names. With `clock="own"`, each file starts at 0 s.
    """
    paths = [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]
    if not paths:
        raise InputError("read_trace", "no file is named")
    if speed_m_s is not None and not 0 < speed_m_s < 1e4:
        raise InputError(paths[0], f"{speed_m_s:g} m/s is no speed to fly a mission at")
    hints = Hints(dimensions, decimal, columns, speed_m_s, autopilot and autopilot_named(autopilot))
    recordings = [read_recording(each, hints) for each in paths]
    recordings, frame, doubt = in_one_frame(recordings, axes, _checked_origin(paths[0], origin))
    return replace(join(recordings, frame, clock, altitude_m), height_doubt=doubt)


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
