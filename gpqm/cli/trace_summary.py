"""A trace in a screenful: what it holds, and how each of its files was read."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from bonnmotion import Trace
from gpqm.names import printable

_SHOWN = 12
_AXES = {
    "enu": "x, y and z in metres",
    "ned": "north, east and down, turned to east, north and up",
    "degrees": "latitude and longitude on WGS 84, turned to metres east and north",
}


def trace_facts(trace: Trace) -> dict[str, Any]:
    lengths_m, spans_s = trace.legs()
    lengths_m, spans_s = lengths_m[lengths_m > 0], spans_s[lengths_m > 0]
    speeds_m_s = lengths_m / spans_s if len(spans_s) else np.zeros(1)
    mean_m_s = lengths_m.sum() / spans_s.sum() if len(spans_s) else 0.0
    return {
        "nodes": len(trace.waypoints),
        "dimensions": trace.dimensions,
        "duration_s": trace.duration_s,
        "bounds_m": trace.bounds_m.tolist(),
        "speed_m_s": {"min": speeds_m_s.min(), "mean": mean_m_s, "max": speeds_m_s.max()},
        "names": dict(trace.names),
        "origin": trace.origin,
        "start": _start(trace),
        "files": [vars(source) | {"path": str(source.path)} for source in trace.sources],
    }


def print_trace(trace: Trace) -> None:
    facts, origin = trace_facts(trace), trace.origin
    ids = f"{min(trace.waypoints)} to {max(trace.waypoints)}"
    names = [f"{node} = {name}" for node, name in trace.names.items()]
    ranges = zip("xyz", *facts["bounds_m"], strict=True)
    lines = [
        ("nodes", f"{facts['nodes']} (ids {ids}), {trace.dimensions}D"),
        ("names", ", ".join(names[:_SHOWN]) + ", ..." * bool(names[_SHOWN:])),
        ("duration", f"{trace.duration_s:g} s"),
        (
            "bounds",
            ", ".join(f"{axis} {low:.6g} to {high:.6g}" for axis, low, high in ranges) + " m",
        ),
        (
            "speed",
            "{min:.2f} to {max:.2f} m/s, mean {mean:.2f} while moving".format(**facts["speed_m_s"]),
        ),
        ("origin", "{:.7f}, {:.7f}, at {:g} m".format(*origin) if origin else "none"),
        ("start", facts["start"]),
    ]
    for source in trace.sources[:_SHOWN]:
        lines += [
            ("format", f"{source.format} ({source.path.name})"),
            ("columns", "; ".join(f"{role} = {said}" for role, said in source.columns.items())),
            ("units", f"{_AXES[source.axes]}; heights: {source.heights}"),
        ]
    for label, text in lines:
        if text:
            print(printable(f"{label + ':':10}{text}"))


def _start(trace: Trace) -> str:
    """What the files' clock read at time 0."""
    if trace.clock in ("own", "boot") or not 0 <= trace.start_s < 1e10:
        return f"{trace.start_s:g} s" + " after boot" * (trace.clock == "boot")
    moment = datetime.fromtimestamp(trace.start_s, UTC)
    return moment.time().isoformat() if trace.clock == "day" else moment.isoformat()
