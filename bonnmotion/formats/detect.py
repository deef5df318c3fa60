"""Tell a file's format from its content, and hand it to that format's reader."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from bonnmotion.autopilots import Autopilot
from bonnmotion.formats import ardupilot, missions, ns2, one, ulog
from bonnmotion.formats.gpx import read_gpx
from bonnmotion.formats.movements import read_movements, says_3d
from bonnmotion.formats.sumo import read_fcd
from bonnmotion.formats.xml import root_name
from bonnmotion.numbers import Decimal, looks_numeric
from bonnmotion.params import read_params
from bonnmotion.recording import Recording
from bonnmotion.tables.header import ColumnMap, Table, named_columns, read_header
from bonnmotion.tables.names import TRACK_ROLES
from bonnmotion.tables.sheet import read_sheet
from bonnmotion.tables.tracks import read_table
from bonnmotion.text import InputError, as_text, read_bytes, warn

FORMATS = (
    "BonnMotion, ns-2, tables (CSV and the like), PX4 ULog and its CSV, ArduPilot logs, GPX, SUMO "
    "FCD, the ONE simulator's files, and .plan and .waypoints missions"
)
_OTHER_BINARIES = {
    b"PK\x03\x04": "a zip archive, such as KMZ or a spreadsheet (save that as CSV)",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (save it as CSV)",
    b"#ROSBAG": "a ROS bag",
    b"\x89MCAP": "an MCAP recording",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "a picture",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1": "a Parquet file",
    b"MATLAB 5": "a MATLAB file",
    b"SQLite format": "an SQLite database",
    b"%PDF": "a PDF",
    b"\xd4\xc3\xb2\xa1": "a packet capture",
}
_OTHER_TEXTS = {
    r"^\$G[A-Z]{4},": "an NMEA log",
    r"^HFDTE": "an IGC flight log",
    r"^\d\d:\d\d:\d\d,\d+ --> ": "a video's subtitles",
}
_OF_MISSIONS = ("speed_m_s", "autopilot")
_OTHER_XML = {
    "kml": "KML",
    "anim": "NetAnim's XML",
    "routes": "a SUMO route file",
    "html": "a page",
}


@dataclass(frozen=True)
class Hints:
    """What the user said about a file that does not say it itself."""

    dimensions: int | None
    decimal: Decimal | None
    columns: ColumnMap | None
    speed_m_s: float | None
    autopilot: Autopilot | None


def read_recording(path: Path, hints: Hints) -> Recording:
    content = _binary_or_text(path)
    recording = content if isinstance(content, Recording) else _from_text(path, content, hints)
    if hints.dimensions not in (None, found := recording.dimensions):
        cause = f"the trace is {found}D, but {hints.dimensions} dimensions were asked for"
        raise InputError(path, cause)
    nodes = len(recording.tracks)
    if recording.params.get("nn", nodes) != nodes:
        warn(path, f"it has {nodes} nodes, but its params say nn={recording.params['nn']:g}")
    return recording


def _unread(path: Path, what: str) -> InputError:
    return InputError(path, f"this is {what}, a format that is not read. These are: {FORMATS}")


def _binary_or_text(path: Path) -> Recording | str:
    raw = read_bytes(path)
    if raw.startswith(ulog.MAGIC):
        return ulog.read_ulog(path, raw)
    if raw.startswith(ardupilot.MAGIC):
        return ardupilot.read_binary_log(path, raw)
    for magic, what in _OTHER_BINARIES.items():
        if raw.startswith(magic):
            raise _unread(path, f"not a text file but {what}")
    if ".tlog" in path.suffixes:
        raise _unread(path, "a MAVLink telemetry log")
    return as_text(path, raw, f"this is not a text file, nor any format that is read: {FORMATS}")


def _from_text(path: Path, text: str, hints: Hints) -> Recording:
    start = text[:4096].lstrip()
    if start.startswith("<"):
        root = root_name(path, text)
        if root not in ("gpx", "fcd-export"):
            raise _unread(path, _OTHER_XML.get(root, f"XML that starts with <{root[:40]}>"))
        return read_gpx(path, text) if root == "gpx" else read_fcd(path, text)
    if re.match(r'\{\s*["}]|\[\s*[\[{]', start):
        if '"mission"' not in text:
            raise _unread(path, "GeoJSON" if '"coordinates"' in text else "JSON, but no mission")
        mission = missions.read_plan(path, text, hints.speed_m_s, hints.autopilot)
        return replace(mission, options=_OF_MISSIONS)
    if start.lstrip('"').upper().startswith("QGC"):
        mission = missions.read_waypoints(path, text, hints.speed_m_s, hints.autopilot)
        return replace(mission, options=_OF_MISSIONS)
    if re.match(r"FMT, ?\d", start):
        return ardupilot.read_text_log(path, text)
    for pattern, what in _OTHER_TEXTS.items():
        if re.search(pattern, start, re.MULTILINE):
            raise _unread(path, what)
    if ns2.is_ns2(text):
        tracks = ns2.read_ns2(path, text)
        return Recording(path, "ns-2", tracks, params=read_params(path, ".ns_params"))
    return _from_rows(path, text, hints)


def _from_rows(path: Path, text: str, hints: Hints) -> Recording:
    sheet, params = read_sheet(path, text, hints.decimal), read_params(path, ".params")
    if not hints.columns and not says_3d(sheet) and one.is_one(sheet):
        return replace(one.read_one(sheet), options=("decimal",))
    table = read_header(sheet, TRACK_ROLES, "columns")
    if hints.columns or _is_table(table, hints.dimensions, bool(params)):
        return replace(read_table(table, hints.columns, hints.speed_m_s), params=params)
    tracks = read_movements(sheet, hints.dimensions, int(params.get("J", 0)))
    return Recording(path, "BonnMotion", tracks, params=params, options=("decimal",))


def _is_table(table: Table, dimensions: int | None, has_params: bool) -> bool:
    """Or else BonnMotion's own format, with a line for each node."""
    rows, suffixes = table.sheet.head, set(table.sheet.path.suffixes)
    if says_3d(table.sheet):
        return False
    width, widths = len(rows[0].cells), {len(row.cells) for row in rows}
    firsts = [row.cells[0] for row in rows]
    if table.header and (width > 1 or table.header.is_delimited):
        # A comment such as `# t x y` may also describe the lines of nodes that start together.
        is_legend = table.header.is_comment and ".movements" in suffixes
        return not is_legend or "node" in named_columns(table)
    if width != 4 or max(widths) > 5:
        # A node's line starts at time 0. Even rows that start otherwise are those of a log.
        is_log = (
            widths == {width} and width > 1 and len({first.strip("0.,") for first in firsts}) > 1
        )
        is_told = dimensions or has_params or ".movements" in suffixes
        return (width == 5 and max(widths) == 5) or (is_log and len(rows) > 2 and not is_told)
    # `node t x y`, or hovering nodes as `t x y z` without their header?
    if dimensions:
        return dimensions == 2
    are_ids = all(first.isdigit() for first in firsts)
    if (1 < len(set(firsts)) < len(firsts) and are_ids) or not any(map(looks_numeric, firsts)):
        return True
    seconds = [cell for row in rows for cell in row.cells[1:2]]
    if 1 < len(set(firsts)) < len(firsts) and all(map(str.isdigit, seconds)):
        return True  # with the time first, which the table's reader tells how to map
    if suffixes & {".csv", ".tsv", ".if", ".movements"}:
        return ".movements" not in suffixes
    if len(set(firsts)) == 1 and not are_ids:
        return False
    if {row.cells[1] for row in rows if row.cells[1:]} <= {"0", "0.0", "0,0"} and len(
        {*firsts}
    ) > 1:
        return True
    raise InputError(
        table.sheet.path,
        "rows of four numbers read as both `node t x y` and `t x y z`: say which with "
        "--dimensions, or with `dimensions` in the scenario. Map any other order with --columns",
    )
