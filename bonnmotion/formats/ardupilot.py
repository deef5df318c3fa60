"""ArduPilot's logs, binary or as text. Their FMT records describe all the others.

Positions come from POS, the estimator's, or else from GPS. GPS also gives the date and time.
"""

import struct
from collections import defaultdict
from pathlib import Path

import numpy as np

from bonnmotion.formats.fixes import track_of_fixes
from bonnmotion.numbers import Floats
from bonnmotion.recording import FIX_3D, Recording
from bonnmotion.tables.times import GPS_EPOCH_UNIX_S, WEEK_S
from bonnmotion.text import InputError, numbered_lines

_SYNC = b"\xa3\x95"
_FMT = 0x80
MAGIC = _SYNC + bytes([_FMT])
_FMT_BODY = struct.Struct("<BB4s16s64s")
_WANTED = ("POS", "GPS")
# A field's letter: how it is packed, and what one count is worth.
_PACKED = dict(zip("bBhHiIfdqQMcCeELg", "bBhHiIfdqQBhHiIie", strict=True))
_PACKED |= {"n": "4x", "N": "16x", "Z": "64x", "a": "64x"}
_WORTH = dict.fromkeys("cCeE", 0.01) | {"L": 1e-7}
Records = dict[str, list[dict[str, float]]]


def read_binary_log(path: Path, raw: bytes) -> Recording:
    """A log ends where the power was cut, so its last record may be cut short."""
    lengths = {_FMT: 3 + _FMT_BODY.size}
    layouts: dict[int, tuple[str, struct.Struct, list[tuple[str, float]]]] = {}
    records: Records = defaultdict(list)
    at = 0
    while 0 <= (at := raw.find(_SYNC, at)) < len(raw) - 2:
        kind = raw[at + 2]
        if kind not in lengths or at + lengths[kind] > len(raw):
            at += 1
            continue
        if kind == _FMT:
            described, length, *texts = _FMT_BODY.unpack_from(raw, at + 3)
            name, letters, labels = (text.split(b"\0")[0].decode("latin-1") for text in texts)
            if described != _FMT and length >= 3:
                lengths[described] = length
                layouts.pop(described, None)
                if name in _WANTED:
                    layouts[described] = name, *_layout(path, at, letters, labels, length)
        elif kind in layouts:
            name, packing, fields = layouts[kind]
            values = zip(fields, packing.unpack_from(raw, at + 3), strict=False)
            records[name].append({label: worth * value for (label, worth), value in values})
        at += lengths[kind]
    return _recording(path, "ArduPilot binary log", records)


def read_text_log(path: Path, text: str) -> Recording:
    labels: dict[str, list[str]] = {}
    records: Records = defaultdict(list)
    for number, _, line in numbered_lines(text[: text.rfind("\n")]):
        name, *cells = (cell.strip() for cell in line.split(","))
        if name == "FMT" and len(cells) > 4 and cells[2] in _WANTED:
            labels[cells[2]] = cells[4:]
        elif name in labels:
            try:
                records[name].append(dict(zip(labels[name], map(float, cells), strict=True)))
            except ValueError:
                raise InputError(path, f"this {name} record does not fit its FMT", number) from None
    return _recording(path, "ArduPilot text log", records)


def _layout(
    path: Path, at: int, letters: str, labels: str, length: int
) -> tuple[struct.Struct, list[tuple[str, float]]]:
    packing = struct.Struct("<" + "".join(_PACKED.get(letter, "255x") for letter in letters))
    if packing.size != length - 3:
        raise InputError(path, f"the FMT record at byte {at} is damaged")
    named = zip(labels.split(","), letters, strict=False)
    return packing, [(label, _WORTH.get(c, 1.0)) for label, c in named if "x" not in _PACKED[c]]


def _rows(records: list[dict[str, float]], *fields: tuple[str, ...]) -> Floats:
    """Seconds since boot, then each field under the first of its names. NaN where it has none."""

    def first(record: dict[str, float], names: tuple[str, ...]) -> float:
        return next((record[name] for name in names if name in record), np.nan)

    rows = [
        [record.get("TimeUS", 1e3 * first(record, ("T", "TimeMS"))) / 1e6]
        + [first(record, names) for names in fields]
        for record in records
    ]
    return np.array(rows, dtype=float).reshape(len(records), len(fields) + 1)


def _recording(path: Path, name: str, records: Records) -> Recording:
    gps = [each for each in records["GPS"] if each.get("Status", 0) >= FIX_3D and not each.get("I")]
    place = ("Lat",), ("Lng",), ("Alt",)
    with np.errstate(all="ignore"):
        boot_s, week, week_ms = _rows(gps, ("GWk", "Week"), ("GMS", "TimeMS")).T
        starts_s = GPS_EPOCH_UNIX_S + WEEK_S * week + week_ms / 1e3 - boot_s
        starts_s = starts_s[np.isfinite(starts_s) & (week > 0)]
        boot_unix_s = float(np.median(starts_s)) if len(starts_s) else 0.0
        rows = _rows(records["POS"] or gps, *place, ("RelHomeAlt", "RelAlt"))
        rows[:, 0] += boot_unix_s
    knows_home = bool(records["POS"]) and bool(np.isfinite(rows[:, 4]).any())
    track = track_of_fixes(path, rows[:, : 4 + knows_home])
    home_m = float(np.median(track[:, 3] - track[:, -1]))
    return Recording(
        path,
        f"{name}, {'POS' if records['POS'] else 'GPS'}",
        {"": track[:, [0, 1, 2, -1]]},
        is_geographic=True,
        heights="home" if knows_home else "sea",
        home=(float(track[0, 1]), float(track[0, 2]), home_m) if knows_home else None,
        clock="unix" if boot_unix_s else "boot",
    )
