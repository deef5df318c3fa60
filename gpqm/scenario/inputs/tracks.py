"""A scenario's trace: read it, pick its nodes and its stretch, and warn of what cannot be right."""

import functools
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion import Trace, random_waypoint, read_trace
from bonnmotion.generate import DURATION_S
from bonnmotion.plausibility import oddities
from bonnmotion.tables.times import EARLIEST_UNIX_S
from gpqm.arrays import Floats
from gpqm.errors import warn
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.settings import MAX_FAPS, READING_KEYS, NetworkSettings, Settings


def cached_trace(paths: Sequence[Path], network: NetworkSettings) -> Trace:
    """A campaign loads each scenario once for every scheme and sweep value."""
    stamps = tuple((path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in paths)
    options = network.model_dump(include={*READING_KEYS}, exclude_unset=True)
    other_uses = {"decimal": network.demand_csv, "altitude_m": network.users}
    options["shared"] = [option for option, use in other_uses.items() if use]
    return _read(tuple(paths), stamps, json.dumps(options))


@functools.lru_cache(maxsize=1)
def _read(paths: tuple[Path, ...], _: object, options: str) -> Trace:
    return read_trace(paths, **json.loads(options))


def random_trace(settings: Settings) -> Trace:
    """A trace's length changes its tracks, so all plans that fit in the usual length share it."""
    network, simulation = settings.network, settings.simulation
    corners_m = network.venue_corners_m
    venue: dict[str, Any] = {"venue_m": tuple(corners_m[1])} if corners_m else {}
    duration_s = max(DURATION_S, network.start_s + simulation.warmup_s + simulation.duration_s)
    trace = random_waypoint(
        network.random_faps or 1, seed=network.layout, duration_s=duration_s, **venue
    )
    if "fap_height_m" in network.model_fields_set:
        for rows in trace.waypoints.values():
            rows[:, 3] = network.fap_height_m
    return trace


def node_ids(document: Document, network: NetworkSettings, trace: Trace) -> list[int]:
    by_name: dict[int | str, int] = {name: node for node, name in trace.names.items()}
    known = {key: node for node in trace.waypoints for key in (node, str(node))} | by_name
    if unknown := [node for node in network.nodes or () if node not in known]:
        has = ", ".join([*trace.names.values()][:20])
        has = has or f"{min(trace.waypoints)} to {max(trace.waypoints)}"
        raise document.error(["network", "nodes"], f"no node {unknown[0]}: the trace has {has}")
    ids = [known[node] for node in network.nodes or trace.waypoints]
    if len(set(ids)) < len(ids):
        raise document.error(["network", "nodes"], "names a node twice")
    if len(ids) > MAX_FAPS:
        cause = f"{len(ids):,} FAPs are over the limit of {MAX_FAPS:,}: pick some with `nodes`"
        raise document.error(["network", "trace"], cause)
    return ids


def start_s(network: NetworkSettings, trace: Trace) -> float:
    """The trace's time at which the plan starts."""
    return _trace_time_s(network.start_s, trace)


def _trace_time_s(time_s: float, trace: Trace) -> float:
    return time_s - trace.start_s if time_s >= EARLIEST_UNIX_S else time_s


def positions_m(
    document: Document, network: NetworkSettings, trace: Trace, ids: list[int], times_s: Floats
) -> Floats:
    trace_times_s = start_s(network, trace) + times_s
    if network.end_s is not None:
        trace_times_s = np.minimum(trace_times_s, _trace_time_s(network.end_s, trace))
    chosen = Trace({node: trace.waypoints[node] for node in ids})
    sampled_m = trace.sample(trace_times_s, ids)
    if trace_times_s[-1] > trace.duration_s and chosen.legs()[0].any():
        cause = f"the trace ends at {trace.duration_s:g} s, before {trace_times_s[-1]:g} s"
        warn(document.source, f"{cause}: the FAPs hover from then on")
    if np.ptp(trace_times_s) and not np.ptp(sampled_m, axis=0).any() and chosen.legs()[0].any():
        warn(
            document.source,
            f"nothing moves from {trace_times_s[0]:g} to {trace_times_s[-1]:g} s, which the plan "
            f"covers, in a trace of {trace.duration_s:g} s: set start_s, or the unit of its times",
        )
    if trace.sources:
        for oddity in oddities(trace, ids, network.shift_m[2]):
            warn(trace.sources[0].path, oddity)
    return np.asarray(sampled_m + np.array(network.shift_m))


def warn_of_the_rest(document: Document, settings: Settings, trace: Trace, ids: list[int]) -> None:
    """Unless the scenario says for how long to plan, or where to stop."""
    network, simulation = settings.network, settings.simulation
    if "duration_s" in simulation.model_fields_set or network.end_s is not None:
        return
    planned_s = simulation.warmup_s + simulation.duration_s
    last_s = max(float(trace.waypoints[node][-1, 0]) for node in ids)
    rest_s = math.floor(min(last_s, trace.duration_s) - start_s(network, trace)) - planned_s
    if rest_s > 0 and Trace({node: trace.waypoints[node] for node in ids}).legs()[0].any():
        warn(
            document.source,
            f"the trace lasts {trace.duration_s:g} s, and only {planned_s} s of it are planned: "
            f"for the rest, use --set duration_s={simulation.duration_s + rest_s}",
        )
