"""PX4's ULog: the estimator's position on Earth, or else its local one, or else the GPS's."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from bonnmotion.formats.fixes import track_of_fixes
from bonnmotion.numbers import Floats
from bonnmotion.recording import FIX_3D, Origin, Recording
from bonnmotion.tables.times import EARLIEST_UNIX_S
from bonnmotion.text import InputError, warn

MAGIC = b"ULog\x01\x12\x35"
_GLOBAL, _LOCAL, _HOME = "vehicle_global_position", "vehicle_local_position", "home_position"
_GPS = ("vehicle_gps_position", "sensor_gps")
Topic = dict[str, Floats]


class _Rationed(io.BytesIO):
    """On a damaged header pyulog may step back and read the same bytes for ever."""

    def __init__(self, raw: bytes) -> None:
        super().__init__(raw)
        self._reads_left = 4 * len(raw)

    def read(self, size: int | None = -1) -> bytes:
        self._reads_left -= 1
        if self._reads_left < 0:
            raise EOFError("no end was found")
        return super().read(size)


def read_ulog(path: Path, raw: bytes) -> Recording:
    topics = _topics(path, raw)
    gps = next((topics[name] for name in _GPS if name in topics), {})
    local = topics.get(_LOCAL, {})
    reference = next(reversed(_places(local, "ref_lat", "ref_lon", "ref_alt")), None)
    # PX4 moves home to wherever it has landed, so the first one is the take-off.
    home = next(iter(_places(topics.get(_HOME, {}), "lat", "lon", "alt")), reference)
    if len(rows := _valid_rows(path, topics.get(_GLOBAL, {}))):
        topic = _GLOBAL
    elif len(rows := _rows(local, "x", "y", "z")) and (reference or not len(_gps_rows(gps))):
        is_valid = local.get("xy_valid", np.zeros(len(rows))) > 0
        topic, rows = _LOCAL, rows[is_valid] if is_valid.any() else rows
    elif len(rows := _gps_rows(gps)):
        topic = _GPS[0]
    else:
        raise InputError(path, f"it logs no position: no {_GLOBAL}, {_LOCAL} or GPS fix")
    boot_unix_s = _boot_unix_s(gps)
    rows[:, 0] = rows[:, 0] / 1e6 + boot_unix_s
    is_geographic = topic != _LOCAL
    return Recording(
        path,
        f"PX4 ULog, {topic}",
        {"": track_of_fixes(path, rows, is_geographic)},
        is_geographic,
        "sea" if is_geographic else "home",
        home if is_geographic else reference,
        "unix" if rows[0, 0] >= EARLIEST_UNIX_S else "boot",
        "ned",
    )


def _topics(path: Path, raw: bytes) -> dict[str, Topic]:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints what it skips
            log: Any = ULog(_Rationed(raw), [_GLOBAL, _LOCAL, _HOME, *_GPS])
        with np.errstate(invalid="ignore"):
            topics = {
                each.name: {field: values.astype(float) for field, values in each.data.items()}
                for each in sorted(log.data_list, key=lambda each: -each.multi_id)
            }
    except MemoryError:
        raise
    except Exception as error:  # pyulog raises whatever the damage leads to
        raise InputError(path, f"the ULog is truncated or damaged ({error!r:.80})") from None
    if log.file_corruption:
        warn(path, "parts of the ULog are damaged, and are left out")
    return topics


def _rows(topic: Topic, *fields: str) -> Floats:
    """Of the timestamp and these fields. Empty if the topic lacks one."""
    names = ("timestamp", *fields)
    if not topic.keys() >= {*names}:
        return np.empty((0, len(names)))
    return np.column_stack([topic[name] for name in names])


def _valid_rows(path: Path, topic: Topic) -> Floats:
    """The estimator goes on logging a position on Earth while it does not trust it."""
    rows = _rows(topic, "lat", "lon", "alt")
    flags = [topic[name] > 0 for name in ("lat_lon_valid", "alt_valid") if name in topic]
    if not flags or not len(rows):
        return rows
    if invalid := np.count_nonzero(~(is_valid := np.all(flags, axis=0))):
        warn(path, f"{invalid} of its positions are marked as not valid, and are left out")
    return np.asarray(rows[is_valid])


def _gps_rows(gps: Topic) -> Floats:
    rows = _rows(gps, "latitude_deg", "longitude_deg", "altitude_msl_m", "fix_type")
    if not len(rows):  # up to PX4 1.14 they are whole numbers
        rows = _rows(gps, "lat", "lon", "alt", "fix_type") * (1, 1e-7, 1e-7, 1e-3, 1)
    return np.asarray(rows[rows[:, 4] >= FIX_3D, :4])


def _places(topic: Topic, *fields: str) -> list[Origin]:
    places = _rows(topic, *fields)[:, 1:]
    places = places[(np.abs(places) <= (90, 180, 1e5)).all(axis=1) & places[:, :2].any(axis=1)]
    return [
        (latitude, longitude, altitude_m) for latitude, longitude, altitude_m in places.tolist()
    ]


def _boot_unix_s(gps: Topic) -> float:
    """When the autopilot started, by its GPS. It is 0 if that never knew the time."""
    since_boot_s, unix_s = _rows(gps, "time_utc_usec").T / 1e6
    is_known = unix_s > EARLIEST_UNIX_S
    return float(np.median((unix_s - since_boot_s)[is_known])) if is_known.any() else 0.0
