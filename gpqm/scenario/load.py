"""Build a Scenario from a TOML file, a shipped name or a trace."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion import Trace
from bonnmotion.autopilots import ARDUPILOT
from bonnmotion.params import params_path
from bonnmotion.reader import find_trace, find_traces
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.progress import doing
from gpqm.scenario.fap_tracks import fly_over
from gpqm.scenario.fit import check_fit
from gpqm.scenario.grounding import on_its_terrain, origin_of, with_places
from gpqm.scenario.inputs.classes import with_classes
from gpqm.scenario.inputs.demand import read_demand
from gpqm.scenario.inputs.hook import with_found_hook
from gpqm.scenario.inputs.places import in_metres
from gpqm.scenario.inputs.site import in_its_site, with_antenna_rows
from gpqm.scenario.inputs.tracks import (
    cached_trace,
    node_ids,
    positions_m,
    random_trace,
    warn_of_the_rest,
)
from gpqm.scenario.keys.checked import Document, lower_keys, read_toml, suggest
from gpqm.scenario.keys.overrides import ATTRIBUTE_PREFIX, DEMAND_KEYS, SECTION_OF, layered, rivals
from gpqm.scenario.keys.regions import NAMES, legal_channels, widest_mhz
from gpqm.scenario.keys.settings import (
    MAX_FAP_SNAPSHOTS,
    ONE_DEMAND,
    NetworkSettings,
    RadioSettings,
    Settings,
)
from gpqm.scenario.mcs_table import PAPER_WIDTH_MHZ, McsTable, read_table, shipped_table
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.shipped import SCENARIOS, find_toml, shipped_names
from ns3_scenarios.standards import STANDARD

_PATH_KEYS = {"trace", "users", "demand_csv", "table", "buildings", "survey", "terrain"}
_NAME_OR_PATH_KEYS = {"antenna", "source"}
_FLAT_VENUE_HEIGHT_M = 20.0


@doing("reading the scenario")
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
        path, *more = find_traces(str(source), folder)
        if not path.exists():
            known = suggest(str(source), shipped_names(SCENARIOS))
            raise InputError(source, f"no such file, and no shipped scenario or trace{known}")
        if not any(key in DEMAND_KEYS or key.startswith("class.") for key in overrides):
            raise InputError(source, "a trace needs a demand, as in --demand 40,125,150")
        names = [str(each.absolute()) for each in (path, *more)] if more else path.name
        document, files = Document(str(source), {"network": {"trace": names}}), []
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
            if dotted.startswith(ATTRIBUTE_PREFIX):
                earlier = lower_keys(content.get("ns3", {})).get("attributes", {})
                section, key, value = "ns3", "attributes", {**earlier, key: value}
            # A class's table lies one level down, under its name.
            within, name = content, section
            if section.startswith("class.") and isinstance(content.get("class", {}), dict):
                within = content["class"] = dict(content.get("class", {}))
                name = section.removeprefix("class.")
            if not isinstance(table := within.get(name, {}), dict):
                raise document.error([section], "should be a table")
            within[name] = {
                k: v for k, v in lower_keys(table).items() if f"{section}.{k}" not in rivals(dotted)
            }
            if key in _PATH_KEYS or (key in _NAME_OR_PATH_KEYS and "." in str(value)):
                value = _absolute(value, folder)
            if key == "hook" and isinstance(value, str):
                value = str((folder / value).absolute())
            within[name][key] = value
            overridden.add(f"{section}.{key}")
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError) as error:
        raise document.error([], str(error)) from None
    return replace(document, content=content, overridden=frozenset(overridden))


def _absolute(names: Any, folder: Path) -> Any:
    if isinstance(names, list):
        return [_absolute(name, folder) for name in names]
    return str(find_trace(names, folder).absolute()) if isinstance(names, str) else names


def _build(name: str, document: Document, folder: Path, files: list[Path]) -> Scenario:
    def all_named(section: str, key: str, given: str | list[str]) -> list[Path]:
        # Files written on Windows may use its separator.
        names = [name.replace("\\", "/") for name in ([given] if isinstance(given, str) else given)]
        paths = [path for name in names for path in find_traces(name, folder)]
        for path in paths:
            if not path.exists():
                raise document.error([*section.split(".", 1), key], f"no such file: {path}")
        # A trace's size is in a file beside it.
        beside = (
            params_path(path, suffix) for path in paths for suffix in (".params", ".ns_params")
        )
        files.extend([*paths, *filter(Path.is_file, beside if key in ("trace", "users") else ())])
        return paths

    def named(section: str, key: str, given: str) -> Path:
        path, *more = all_named(section, key, given)
        if more:
            raise document.error([section, key], f"names {len(more) + 1} files, and takes one")
        return path

    settings = in_metres(document, None, None).check(Settings)
    network, simulation = settings.network, settings.simulation
    if not (network.demand_keys or settings.classes):
        raise document.error(["network"], ONE_DEMAND)
    table = settings.radio.table
    calibration = read_table(named("radio", "table", table)) if table else None
    settings = _with_calibration(document, settings, calibration)
    settings = with_antenna_rows(document, settings, named)
    settings = with_found_hook(document, settings, named)
    _check_region(document, settings.radio)
    read = None
    if network.trace is not None:
        read = cached_trace(all_named("network", "trace", network.trace), network)
    elif network.users is not None:
        on_the_ground = network.model_copy(update={"altitude_m": 0.0})
        read = cached_trace(all_named("network", "users", network.users), on_the_ground)
    origin = origin_of(document, settings, read)
    settings = with_places(document, settings, origin, None)
    network = settings.network
    if read is not None:
        trace = read
    elif network.random_faps:
        trace, name = random_trace(settings), f"{name}-{network.layout}"
    else:
        points_m = network.positions_m or []
        trace = Trace({fap: np.array([[0.0, *point]]) for fap, point in enumerate(points_m)})
    ids = node_ids(document, network, trace)
    snapshots = simulation.warmup_s + simulation.duration_s + 1
    flown_faps = 0 if network.faps == "auto" else network.faps
    for count, whom in ((len(ids), "users" if network.users else "FAPs"), (flown_faps, "FAPs")):
        if snapshots * count > MAX_FAP_SNAPSHOTS:
            cause = f"{snapshots:,} snapshots x {count:,} {whom} is over the limit of "
            raise document.error(["simulation", "duration_s"], f"{cause}{MAX_FAP_SNAPSHOTS:,}")
    times_s = np.arange(snapshots, dtype=float)
    faps_m = positions_m(document, network, trace, ids, times_s)
    warn_of_the_rest(document, settings, trace, ids)
    scenario = Scenario(
        name=name,
        settings=settings,
        times_s=times_s,
        positions_m=faps_m,
        demand_mbps=np.zeros(faps_m.shape[:2]),
        fap_ids=np.array(ids),
        venue_m=_venue(network, trace, ids),
        channel=next(iter(settings.radio.channel_limits_dbm)),
        calibration=calibration or shipped_table(settings.radio),
        others_m=np.empty((snapshots, 0, 3)),
        files=(),
        origin=origin,
        fap_names=tuple(trace.names.get(node, "") for node in ids) if trace.names else (),
        relays=0 if network.relays == "auto" else network.relays,
        venue_follows_tracks=_follows_tracks(network, trace, ids),
        height_doubt=trace.height_doubt,
    )
    planner = settings.planner
    if scenario.origin and planner.max_speed_m_s and planner.max_acceleration_m_s2 is None:
        # Such a plan can become a mission, so an autopilot must be able to follow it.
        scenario = scenario.changed("planner", max_acceleration_m_s2=ARDUPILOT.acceleration_m_s2)
    is_venue_given = network.venue_m or (trace.params.get("z") and not network.random_faps)
    is_above_ground = bool(trace.dimensions == 2 or network.random_faps or network.users)
    scenario = on_its_terrain(document, scenario, named, is_above_ground)
    scenario = in_its_site(document, scenario, named, may_rise=not is_venue_given)
    if network.demand_csv is not None:
        path = named("network", "demand_csv", network.demand_csv)
        demand_mbps = read_demand(path, network, trace, ids, times_s)
    else:
        demand_mbps = np.tile(_steady_demand(document, scenario), (snapshots, 1))
    scenario = replace(scenario, demand_mbps=demand_mbps)
    scenario = replace(scenario, downlink_mbps=_downlink_demand(document, scenario))
    if network.users is not None:
        scenario = _over_users(document, scenario)
    scenario = with_classes(document, scenario, named)
    scenario = replace(scenario, files=tuple(files)).scaled(network.load)
    check_fit(document, scenario)
    return scenario


def _with_calibration(document: Document, settings: Settings, table: McsTable | None) -> Settings:
    radio = settings.radio
    if table is None:
        is_given = "channel_width_mhz" in radio.model_fields_set
        width_mhz = radio.channel_width_mhz if is_given else widest_mhz(radio.region)
        if width_mhz != radio.channel_width_mhz:
            settings = settings.changed("radio", channel_width_mhz=width_mhz)
        if (width_mhz, radio.standard) != (
            PAPER_WIDTH_MHZ,
            STANDARD,
        ) and "efficiency" in radio.model_fields_set:
            cause = f"the table for {width_mhz} MHz has its own: leave it out"
            raise document.error(["radio", "efficiency"], cause)
        return settings
    measured = table.model_dump(include={"profile", "standard", "channel_width_mhz"})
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
    if legal := legal_channels(radio.region, width_mhz, radio.antenna_gain_dbi):
        cause = f"{where} allows at most {max(legal.values()):g} dBm at {width_mhz} MHz"
        raise document.error(["radio", "power_dbm"], cause)
    cause = f"{where} allows drones at most {widest_mhz(radio.region)} MHz, not {width_mhz}"
    raise document.error(["radio", "table" if radio.table else "channel_width_mhz"], cause)


def _venue(network: NetworkSettings, trace: Trace, ids: list[int]) -> Floats:
    if network.venue_m:
        return np.array(network.venue_corners_m)
    low_m, high_m = Trace({node: trace.waypoints[node] for node in ids}).bounds_m + network.shift_m
    low_m[2] = min(low_m[2], 0.0)
    height_m = trace.params.get("z", 0.0)
    if trace.dimensions == 2 or not height_m:
        height_m = max(height_m or _FLAT_VENUE_HEIGHT_M, high_m[2])
    if {"x", "y"} <= trace.params.keys():
        return np.array([[0.0, 0.0, 0.0], [trace.params["x"], trace.params["y"], height_m]])
    return np.array([low_m, [*high_m[:2], height_m]])


def _follows_tracks(network: NetworkSettings, trace: Trace, ids: list[int]) -> bool:
    """Whether `_venue` depends on where the nodes fly after their start."""
    if network.venue_m:
        return False
    extents_m = np.max([np.ptp(trace.waypoints[node][:, 1:], axis=0) for node in ids], axis=0)
    has_area, has_height = {"x", "y"} <= trace.params.keys(), bool(trace.params.get("z"))
    return bool(extents_m[2] and not has_height if has_area else extents_m.any())


def _steady_demand(document: Document, scenario: Scenario) -> Floats:
    network, faps = scenario.settings.network, scenario.faps
    if network.demand_share is not None:
        return np.asarray(
            np.resize(network.demand_share, faps) * scenario.table.reference_share_mbps(faps)
        )
    return _for_each(document, scenario, "demand_mbps")


def _downlink_demand(document: Document, scenario: Scenario) -> Floats | None:
    network = scenario.settings.network
    if network.direction != "both":
        return None
    if network.downlink_mbps is None:
        return network.downlink_ratio * scenario.demand_mbps
    return np.tile(_for_each(document, scenario, "downlink_mbps"), (len(scenario.times_s), 1))


def _for_each(document: Document, scenario: Scenario, key: str) -> Floats:
    network, count = scenario.settings.network, scenario.faps
    if isinstance(given := getattr(network, key), list) and len(given) != count:
        whom = "users" if network.users else "FAPs"
        raise document.error(["network", key], f"{len(given)} values for {count} {whom}")
    return np.full(count, given or 0.0, dtype=float)


def _over_users(document: Document, users: Scenario) -> Scenario:
    """From a scenario whose nodes are the ground users to that of the FAPs above them."""
    network, downlink_mbps = users.settings.network, users.downlink_mbps
    venue_m, lowest_m = users.venue_m.copy(), users.settings.planner.min_altitude_m
    if network.fap_height_m < lowest_m and "fap_height_m" in network.model_fields_set:
        raise document.error(["network", "fap_height_m"], "is below planner.min_altitude_m")
    height_m = max(network.fap_height_m, lowest_m)
    if height_m > users.settings.ceiling_m and (
        users.site.terrain or users.settings.radio.region != "none"
    ):
        cause = f"is above the height limit of {users.settings.ceiling_m:g} m"
        raise document.error(["network", "fap_height_m"], cause)
    if not (network.venue_m or users.site.terrain):
        venue_m[1, 2] = max(venue_m[1, 2], height_m)
    faps_m, served = fly_over(replace(users, venue_m=venue_m), height_m)
    faps = faps_m.shape[1]
    return replace(
        users,
        positions_m=faps_m,
        fap_ids=np.arange(faps),
        venue_m=venue_m,
        demand_mbps=served.by_fap(users.demand_mbps, faps),
        downlink_mbps=None if downlink_mbps is None else served.by_fap(downlink_mbps, faps),
        users=served,
        fap_names=(),
    )
