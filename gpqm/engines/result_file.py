"""The one reader of a run's result, in every format. docs/files.md describes them."""

import base64
import functools
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.job import RESULT_FILE
from gpqm.engines.result import RunResult, merged, summed
from gpqm.formats import refuse_newer
from ns3_scenarios.samples import COUNTERS

# A report keeps thousands of runs in memory, so their delay histograms share one string for each
# bin's number.
_bin_name = functools.cache(str)


def read_result(folder: Path | zipfile.Path) -> RunResult | None:
    """None unless the run finished and its file is whole. A newer format is an InputError."""
    path = folder / RESULT_FILE
    try:
        content = json.loads(path.read_bytes())
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, ValueError, KeyError):
        return None
    refuse_newer(path, "result", content)
    try:
        return result_of(content if content["format_version"] == 1 else _unpacked(content))
    except (ValueError, KeyError, TypeError, IndexError, zlib.error):
        return None


def result_of(raw: dict[str, Any]) -> RunResult:
    """From the content as ns-3's script prints it."""
    lead_s = raw["warmup_s"] - raw["first_second"]
    names = [each["name"] for each in raw.get("classes", ())]
    # The axes are the classes, the seconds, the FAPs and the counters.
    table = np.array([[fap[name][lead_s:] for name in COUNTERS] for fap in raw["faps"]], float)
    table = table.reshape(len(names) or 1, -1, *table.shape[1:]).transpose(0, 3, 1, 2)

    def by_counter(counts: Floats) -> dict[str, Floats]:
        return dict(zip(COUNTERS, np.moveaxis(counts, -1, 0), strict=True))

    together = by_counter(merged(table, np.zeros(1, np.int64))[0])
    return RunResult(together, raw, dict(zip(names, map(by_counter, table), strict=False)))


def packed(raw: dict[str, Any]) -> dict[str, Any]:
    """Format 2: the same numbers as format 1, in a fifth of the space."""
    faps, histogram = raw["faps"], raw["delay_histogram"]
    counts = np.array([[fap[name] for fap in faps] for name in COUNTERS])
    tracks_mm = np.round(1e3 * np.array(raw["gateway_tracks_m"])).astype(np.int64)
    return raw | {
        "format_version": 2,
        "faps": {
            "counters": list(COUNTERS),
            "counts": _pack(counts),
            "queued_at_end": [fap["queued_at_end"] for fap in faps],
        },
        "delay_histogram": _pack(
            np.array([[*map(int, histogram)], [*histogram.values()]], np.int64)
        ),
        "gateway_tracks_m": _pack(tracks_mm.transpose(2, 0, 1)),
    }


def aggregated(result: RunResult) -> dict[str, Any]:
    """Keep only the window, and sum each class over the FAPs. Figures and tables need no more."""
    if result.is_aggregated:
        return result.raw
    raw, lead_s = result.raw, result.raw["warmup_s"] - result.raw["first_second"]
    by_class = [*result.class_counts.values()] or [result.counts]
    queued = np.reshape([fap["queued_at_end"] for fap in raw["faps"]], (len(by_class), -1))

    def together(counts: dict[str, Floats], queued_packets: int) -> dict[str, Any]:
        sums = summed(counts, axis=1) | {
            "peak_queue_packets": counts["peak_queue_packets"].max(axis=1)
        }
        whole = {name: values.astype(np.int64).tolist() for name, values in sums.items()}
        return whole | {"queued_at_end": queued_packets}

    return {key: each for key, each in raw.items() if key != "flown"} | {
        "first_second": raw["warmup_s"],
        "faps": [*map(together, by_class, queued.sum(axis=1).tolist())],
        "gateway_tracks_m": [track_m[lead_s:] for track_m in raw["gateway_tracks_m"]],
        "fap_bytes": {
            "offered": result.fap_bytes("offered").astype(np.int64).tolist(),
            "received": result.fap_bytes("received").astype(np.int64).tolist(),
        },
    }


def _unpacked(content: dict[str, Any]) -> dict[str, Any]:
    faps, (bins, packets) = content["faps"], _unpack(content["delay_histogram"]).tolist()
    counts = _unpack(faps["counts"]).transpose(1, 0, 2).tolist()
    return content | {
        "faps": [
            dict(zip(faps["counters"], own, strict=True)) | {"queued_at_end": queued}
            for own, queued in zip(counts, faps["queued_at_end"], strict=True)
        ],
        "delay_histogram": dict(zip(map(_bin_name, bins), packets, strict=True)),
        "gateway_tracks_m": (
            _unpack(content["gateway_tracks_m"]).transpose(1, 2, 0) / 1e3
        ).tolist(),
    }


def _pack(values: Ints) -> dict[str, Any]:
    """Each row over its common factor, and bytes of equal weight together, so that zlib finds
    the runs of zeros and the rows that are alike."""
    rows = values.reshape(len(values), values[0].size)
    factors = np.maximum(np.gcd.reduce(rows, axis=1), 1)
    planes = (rows // factors[:, None]).astype("<i8", order="C").view(np.uint8)
    planes = planes.reshape(*rows.shape, 8).transpose(0, 2, 1)
    data = base64.b64encode(zlib.compress(planes.tobytes())).decode()
    return {"shape": list(values.shape), "factors": factors.tolist(), "data": data}


def _unpack(stored: dict[str, Any]) -> Ints:
    shape, data = stored["shape"], zlib.decompress(base64.b64decode(stored["data"]))
    planes = np.frombuffer(data, np.uint8).reshape(shape[0], 8, math.prod(shape[1:]))
    rows = planes.transpose(0, 2, 1).copy().view("<i8")[..., 0]
    return np.asarray(rows * np.array(stored["factors"])[:, None]).reshape(shape)
