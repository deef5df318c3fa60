"""Build a Scenario from a TOML file, a shipped name or a trace."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion import Trace, read_trace
from bonnmotion.reader import find_trace
from gpqm.arrays import Floats
from gpqm.errors import InputError, warn
from gpqm.scenario.checked import Document, lower_keys, read_toml, suggest
from gpqm.scenario.demand import read_demand
from gpqm.scenario.mcs_table import PAPER_WIDTH_MHZ, McsTable, read_table, shipped_table
from gpqm.scenario.overrides import DEMAND_KEYS, SECTION_OF, layered, rivals
from gpqm.scenario.regions import NAMES, legal_channels, widest_mhz
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import (
    MAX_DEMAND_MBPS,
    MAX_FAP_SNAPSHOTS,
    MAX_FAPS,
    NetworkSettings,
    RadioSettings,
    Settings,
)
from gpqm.scenario.shipped import SCENARIOS, find_toml, shipped_names

_PATH_KEYS = {"trace", "demand_csv", "table"}
_FLAT_VENUE_HEIGHT_M = 20.0
_EDGE_M = 1e-6


def load_scenario(
    source: str | Path, overrides: Mapping[str, Any] | None = None, *, folder: str | Path = "."
) -> Scenario:
    """Load a TOML file, a shipped scenario or a trace.

    `overrides` maps keys such as `"radio.max_power_dbm"` to values; a trace needs its demand
    there. `source` and any paths in `overrides` are relative to `folder`.
    """
    folder, overrides = Path(folder), layered(overrides or {})
    path = find_toml(source, folder, SCENARIOS)
    if path.suffix.lower() == ".toml":
        document, files = read_toml(path), [path]
    else:
        path = find_trace(str(source), folder)
        if not path.exists():
            known = suggest(str(source), shipped_names(SCENARIOS))
            raise InputError(source, f"no such file, and no shipped scenario or trace{known}")
        if not DEMAND_KEYS & overrides.keys():
            raise InputError(source, "a trace needs a demand, as in --demand 40,125,150")
        document, files = Document(str(source), {"network": {"trace": path.name}}), []
    document = _override(document, overrides, folder)
    name = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    return _build(name, document, path.parent, files)


def _override(document: Document, overrides: Mapping[str, Any], folder: Path) -> Document:
    try:
        content, overridden = lower_keys(document.content), set()
        for dotted, value in overrides.items():
            section, _, key = dotted.rpartition(".")
            if not section:
                raise document.error([], f"unknown key {key!r}{suggest(key, SECTION_OF)}")
            if not isinstance(table := content.get(section, {}), dict):
                raise document.error([section], "should be a table")
            content[section] = {
                k: v for k, v in lower_keys(table).items() if f"{section}.{k}" not in rivals(dotted)
            }
            if key in _PATH_KEYS and isinstance(value, str):
                value = str(find_trace(value, folder).absolute())
            content[section][key] = value
            overridden.add(f"{section}.{key}")
    except InputError:
        raise
    except ValueError as error:
        raise document.error([], str(error)) from None
    return replace(document, content=content, overridden=frozenset(overridden))


def _build(name: str, document: Document, folder: Path, files: list[Path]) -> Scenario:
    def named(section: str, key: str, given: str) -> Path:
        # Files written on Windows may use its separator.
        files.append(find_trace(given.replace("\\", "/"), folder))
        if not files[-1].exists():
            raise document.error([section, key], f"no such file: {files[-1]}")
        return files[-1]

    settings = document.check(Settings)
    network, simulation = settings.network, settings.simulation
    table = settings.radio.table
    calibration = read_table(named("radio", "table", table)) if table else None
    settings = _with_calibration(document, settings, calibration)
    _check_region(document, settings.radio)
    if network.trace is not None:
        trace = _cached_trace(named("network", "trace", network.trace), network)
    else:
        points_m = network.positions_m or []
        trace = Trace({fap: np.array([[0.0, *point]]) for fap, point in enumerate(points_m)})
    ids = _fap_ids(document, network, trace)
    snapshots = simulation.warmup_s + simulation.duration_s + 1
    if snapshots * len(ids) > MAX_FAP_SNAPSHOTS:
        cause = f"{snapshots:,} snapshots x {len(ids):,} FAPs is over the limit of "
        raise document.error(["simulation", "duration_s"], f"{cause}{MAX_FAP_SNAPSHOTS:,}")
    times_s = np.arange(snapshots, dtype=float)
    positions_m = _positions(document, network, trace, ids, times_s)
    scenario = Scenario(
        name=name,
        settings=settings,
        times_s=times_s,
        positions_m=positions_m,
        demand_mbps=np.zeros(positions_m.shape[:2]),
        fap_ids=np.array(ids),
        venue_m=_venue(network, trace, ids),
        channel=next(iter(settings.radio.channel_limits_dbm)),
        calibration=calibration or shipped_table(settings.radio),
        others_m=np.empty((snapshots, 0, 3)),
        files=(),
    )
    if network.demand_csv is not None:
        path = named("network", "demand_csv", network.demand_csv)
        demand_mbps = read_demand(path, ids, times_s, network.decimal)
    else:
        demand_mbps = np.tile(_steady_demand(document, scenario), (snapshots, 1))
    scenario = replace(scenario, demand_mbps=network.load * demand_mbps, files=tuple(files))
    _check_fit(document, scenario)
    return scenario


def _cached_trace(path: Path, network: NetworkSettings) -> Trace:
    """A campaign loads each scenario once for every scheme and sweep value."""
    stamp = path.resolve(), path.stat().st_mtime_ns, path.stat().st_size
    return _read_trace(path, stamp, network.altitude_m, network.dimensions, network.decimal)


@functools.lru_cache(maxsize=1)
def _read_trace(path: Path, _: object, altitude_m: float, dimensions: Any, decimal: Any) -> Trace:
    return read_trace(path, altitude_m=altitude_m, dimensions=dimensions, decimal=decimal)


def _with_calibration(document: Document, settings: Settings, table: McsTable | None) -> Settings:
    radio = settings.radio
    if table is None:
        is_given = "channel_width_mhz" in radio.model_fields_set
        width_mhz = radio.channel_width_mhz if is_given else widest_mhz(radio.region)
        if width_mhz != radio.channel_width_mhz:
            settings = settings.changed("radio", channel_width_mhz=width_mhz)
        if width_mhz != PAPER_WIDTH_MHZ and "efficiency" in radio.model_fields_set:
            cause = f"the table for {width_mhz} MHz has its own: leave it out"
            raise document.error(["radio", "efficiency"], cause)
        return settings
    measured = {"profile": table.profile, "channel_width_mhz": table.channel_width_mhz}
    for key, value in measured.items():
        if key in radio.model_fields_set and getattr(radio, key) != value:
            raise document.error(["radio", key], f"radio.table was measured with {value!r}")
    if "efficiency" in radio.model_fields_set:
        raise document.error(["radio", "efficiency"], "radio.table has its own: give one of them")
    return settings.changed("radio", **measured)


def _check_region(document: Document, radio: RadioSettings) -> None:
    if radio.channel_limits_dbm:
        return
    where, width_mhz = NAMES[radio.region], radio.channel_width_mhz
    if legal := legal_channels(radio.region, width_mhz):
        cause = f"{where} allows at most {max(legal.values()):g} dBm at {width_mhz} MHz"
        raise document.error(["radio", "power_dbm"], cause)
    cause = f"{where} allows drones at most {widest_mhz(radio.region)} MHz, not {width_mhz}"
    raise document.error(["radio", "table" if radio.table else "channel_width_mhz"], cause)


def _fap_ids(document: Document, network: NetworkSettings, trace: Trace) -> list[int]:
    ids = network.nodes or list(trace.waypoints)
    if unknown := [node for node in ids if node not in trace.waypoints]:
        known = f"{min(trace.waypoints)} to {max(trace.waypoints)}"
        raise document.error(["network", "nodes"], f"no node {unknown[0]}: the trace has {known}")
    if len(ids) > MAX_FAPS:
        cause = f"{len(ids):,} FAPs are over the limit of {MAX_FAPS:,}: pick some with `nodes`"
        raise document.error(["network", "trace"], cause)
    return ids


def _positions(
    document: Document, network: NetworkSettings, trace: Trace, ids: list[int], times_s: Floats
) -> Floats:
    trace_times_s = network.start_s + times_s
    if network.end_s is not None:
        trace_times_s = np.minimum(trace_times_s, network.end_s)
    if trace_times_s[-1] > trace.duration_s and trace.legs()[0].any():
        cause = f"the trace ends at {trace.duration_s:g} s, before {trace_times_s[-1]:g} s"
        warn(document.source, f"{cause}: the FAPs hover from then on")
    return np.asarray(trace.sample(trace_times_s, ids) + np.array(network.shift_m))


def _venue(network: NetworkSettings, trace: Trace, ids: list[int]) -> Floats:
    if network.venue_m:
        return np.array([[0.0, 0.0, 0.0], network.venue_m])
    low_m, high_m = Trace({node: trace.waypoints[node] for node in ids}).bounds_m + network.shift_m
    low_m[2] = min(low_m[2], 0.0)
    height_m = trace.params.get("z", 0.0)
    if trace.dimensions == 2 or not height_m:
        height_m = max(height_m or _FLAT_VENUE_HEIGHT_M, high_m[2])
    if {"x", "y"} <= trace.params.keys():
        return np.array([[0.0, 0.0, 0.0], [trace.params["x"], trace.params["y"], height_m]])
    return np.array([low_m, [*high_m[:2], height_m]])


def _steady_demand(document: Document, scenario: Scenario) -> Floats:
    network, faps = scenario.settings.network, scenario.faps
    if network.demand_share is not None:
        return np.asarray(
            np.resize(network.demand_share, faps) * scenario.table.reference_share_mbps(faps)
        )
    if isinstance(network.demand_mbps, float):
        return np.full(faps, network.demand_mbps)
    if len(given := network.demand_mbps or []) != faps:
        raise document.error(["network", "demand_mbps"], f"{len(given)} values for {faps} FAPs")
    return np.array(given)


def _check_fit(document: Document, scenario: Scenario) -> None:
    """Check what only the settings and the data together can show."""
    network, planner = scenario.settings.network, scenario.settings.planner
    low_m, high_m = scenario.venue_m
    outside = (scenario.positions_m < low_m - _EDGE_M) | (scenario.positions_m > high_m + _EDGE_M)
    if outside.any():
        snapshot, fap, _ = np.unravel_index(outside.argmax(), outside.shape)
        at, low, high = (_point(p) for p in (scenario.positions_m[snapshot, fap], low_m, high_m))
        raise document.error(
            ["network", "venue_m"],
            f"FAP {scenario.fap_ids[fap]} is outside the venue at {snapshot} s: it is at {at}, "
            f"and the venue spans {low} to {high} m. Set venue_m, or move a trace with shift_m",
        )
    channels = len(scenario.channel_limits_dbm)
    gateways = 1 if network.gateways == "auto" else network.gateways
    targets = planner.loss_target
    for bad, place, cause in (
        (gateways > scenario.faps, "network.gateways", "there are more gateways than FAPs"),
        (
            gateways > channels,
            "network.gateways",
            f"this width has {channels} separate channels that may be used",
        ),
        (planner.min_altitude_m > high_m[2], "planner.min_altitude_m", "is above the venue"),
        (
            scenario.demand_mbps.max() > MAX_DEMAND_MBPS,
            "network",
            f"a demand is over the limit of {MAX_DEMAND_MBPS:,} Mbit/s",
        ),
        (
            isinstance(targets, list) and len(targets) != scenario.faps,
            "planner.loss_target",
            f"needs one value, or one for each of the {scenario.faps} FAPs",
        ),
        (
            any((np.diff(box, axis=0) <= 0).any() for box in planner.no_fly_m),
            "planner.no_fly_m",
            "each box is [lowest corner, highest corner], with a size on every axis",
        ),
    ):
        if bad:
            raise document.error(place.split("."), cause)


def _point(point_m: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point_m) + ")"
