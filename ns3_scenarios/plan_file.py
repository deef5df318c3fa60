"""The one codec between a Network and the snapshots of a plan file, as in docs/files.md."""

import gzip
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ns3_scenarios import defaults
from ns3_scenarios.classes import Mix, TrafficClass
from ns3_scenarios.defaults import BACKLOG, CHANNELS, MAX_QUEUE_PACKETS, STANDARD_CW
from ns3_scenarios.edca import CATEGORIES, STANDARD_EDCA, Edca
from ns3_scenarios.network import DECIMALS, Direction, Flows, Network
from ns3_scenarios.run_config import RunConfig, run_config
from ns3_scenarios.standards import STANDARD, STANDARDS
from ns3_scenarios.tree import Ints, Tree

PLAN_FORMAT = 4
Snapshots = list[dict[str, Any]]
Columns = dict[str, Any]


class PlanError(ValueError):
    """`place` is the way from the file's `snapshots` to the field that is wrong."""

    def __init__(self, place: list[str | int], cause: str) -> None:
        super().__init__(f"{['snapshots', *place]}: {cause}")
        self.place, self.cause = ["snapshots", *place], cause


def migrated(plan: dict[str, Any]) -> dict[str, Any]:
    """A plan of any release as one of the newest format. No later step knows of formats.

    Formats 2 to 4 only added fields. In format 1, a `backlog` lifted the limit of the gateway's MAC
    queue too, which holds TCP's acknowledgements.
    """
    if plan["format_version"] not in range(1, PLAN_FORMAT + 1):
        raise ValueError(f"its format {plan['format_version']!r} needs a newer gpqm")
    if plan["format_version"] == 1 and plan.get("queue", {}).get("discipline") == BACKLOG:
        plan = plan | {"queue": plan["queue"] | {"mac_queue_packets": MAX_QUEUE_PACKETS}}
    return plan | {"format_version": PLAN_FORMAT}


def read_plan(path: Path) -> dict[str, Any]:
    """Read a plan quickly, without the checks and the clear errors of `gpqm.load_plan`."""
    raw = path.read_bytes()
    return migrated(json.loads(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw))


def config_of(plan: Mapping[str, Any]) -> RunConfig:
    times_s = [float(snapshot["time_s"]) for snapshot in plan["snapshots"]]
    return run_config(decode(plan), times_s, plan)


def decode(plan: Mapping[str, Any]) -> Network:
    """Raises PlanError where the snapshots contradict each other."""
    snapshots, radio = plan["snapshots"], plan.get("radio", {})

    def column(groups: tuple[str, ...], key: str, default: Any = None, kind: type = float) -> Any:
        """By snapshot and UAV. A field with no value and no default is NaN."""
        rows = ([uav for group in groups for uav in each.get(group, ())] for each in snapshots)
        given = ([uav.get(key) for uav in uavs] for uavs in rows)
        return np.array([[default if v is None else v for v in row] for row in given], kind)

    hubs, children, faps = ("gateways", "relays"), ("faps", "relays"), ("faps",)
    usual_mhz = radio.get(
        "channel_width_mhz", max(STANDARDS[radio.get("standard", STANDARD)].subcarriers)
    )
    channels = column(hubs, "channel", CHANNELS[usual_mhz][0], int)
    widths_mhz = column(hubs, "channel_width_mhz", usual_mhz, int)
    cause = "its channels or widths differ from the first snapshot's"
    _refuse((channels != channels[0]) | (widths_mhz != widths_mhz[0]), cause)
    gateway_of = column(faps, "gateway", 0, int)
    tree = _tree(column(children, "parent"), gateway_of, len(snapshots[0]["gateways"]))
    power_dbm, given_dbm = column(hubs, "power_dbm"), column(children, "uplink_power_dbm")
    cw_min = column(children, "cw_min", STANDARD_CW[0], int)
    cw_max = column(children, "cw_max", STANDARD_CW[1], int)
    _refuse(cw_min > cw_max, "a `cw_min` is above its `cw_max`")
    direction = plan.get("direction", defaults.DIRECTION)
    mix = _mix(plan, direction, tree)
    by_class = (
        [_flows(snapshots, each.name, direction, tree) for each in mix.classes] if mix else []
    )
    by_way = [
        way for ways in by_class or [_flows(snapshots, None, direction, tree)] for way in ways
    ]
    return Network(
        tree=tree,
        hubs_m=column(hubs, "position_m"),
        power_dbm=power_dbm,
        channels=tuple(channels[0].tolist()),
        widths_mhz=tuple(widths_mhz[0].tolist()),
        faps_m=column(faps, "position_m"),
        uplink_power_dbm=np.where(np.isnan(given_dbm), tree.of_parents(power_dbm), given_dbm),
        cw_min=cw_min,
        cw_max=cw_max,
        mcs=_rates(column(children, "mcs", -1, int), radio, tree.faps),
        flows=Flows.of(
            direction, [mbps for mbps, _ in by_way], [sizes for _, sizes in by_way], mix
        ),
    )


def _refuse(is_wrong: Any, cause: str) -> None:
    """Raise PlanError at the first wrong value. `is_wrong` has a row for each snapshot."""
    if is_wrong.any():
        raise PlanError([int(is_wrong.any(axis=1).argmax())], cause)


def _tree(given: Any, gateway_of: Ints, gateways: int) -> Tree:
    """`given` is NaN where a child names no parent: it then sends straight to its gateway."""
    faps = gateway_of.shape[1]
    usual = np.pad(gateway_of, ((0, 0), (0, given.shape[1] - faps)))
    tree = Tree(np.where(np.isnan(given), usual, given).astype(np.int64), faps, gateways)
    cause = f"each `parent` is a hub from 0 to {tree.hubs - 1}, the gateways first, with no loop"
    _refuse(tree.parents >= tree.hubs, cause)
    reached = tree.hubs_above[..., :gateways]
    _refuse(~reached.any(axis=2), cause)
    strays = reached[:, :faps].argmax(axis=2) != gateway_of
    _refuse(strays, "a FAP's `parent` leads to another gateway than its `gateway`")
    return tree


def _rates(given: Ints, radio: Mapping[str, Any], faps: int) -> Ints:
    """With planned rates, a link that names no MCS takes the radio's fixed one."""
    if radio.get("rate_control") != "planned":
        return given
    if (fixed := radio.get("mcs")) is None:
        is_wrong, cause = given < 0, 'is needed with "rate_control": "planned"'
    else:
        is_wrong = (given >= 0) & (given != fixed)
        cause = f"differs from the radio's fixed `mcs` of {fixed}"
    for at, child in np.argwhere(is_wrong)[:1].tolist():
        group, index = ("faps", child) if child < faps else ("relays", child - faps)
        raise PlanError([at, group, index, "mcs"], cause)
    return given if fixed is None else np.full_like(given, fixed)


def _mix(plan: Mapping[str, Any], direction: Direction, tree: Tree) -> Mix | None:
    """Read the plan's classes. A class has one flow in best effort wherever it says no more."""
    if not (entries := plan.get("classes")):
        return None
    ways = ["uplink", "downlink"] if direction == "both" else [direction]
    classes, flows, categories = [], [], []
    for name, entry in entries.items():
        own: dict[str, Any] = {
            key: tuple(v) if isinstance(v, list) else v for key, v in entry.items() if v is not None
        }
        counts = own.pop("flows", {})
        flows.append([counts.get(way, [1] * tree.faps) for way in ways])
        categories.append(
            [*map(CATEGORIES.index, own.pop("categories", ["best_effort"] * tree.faps))]
        )
        own.setdefault("packet_bytes", defaults.PACKET_BYTES)
        classes.append(TrafficClass(name, **own))
    edca = tuple(
        tuple(
            Edca(**own[name]) if name in own else usual
            for name, usual in zip(CATEGORIES, STANDARD_EDCA, strict=True)
        )
        for own in plan.get("edca") or [{}] * tree.gateways
    )
    return Mix(tuple(classes), np.array(flows), np.array(categories), edca)


def _flows(
    snapshots: Snapshots, name: str | None, direction: Direction, tree: Tree
) -> list[tuple[Any, Ints]]:
    """Read the demand and the queue sizes of one class, or of all traffic, for each direction."""
    entries = [
        [fap if name is None else fap.get("classes", {}).get(name) for fap in each["faps"]]
        for each in snapshots
    ]
    _refuse(
        np.array([[each is None for each in row] for row in entries]),
        f"each FAP needs `classes.{name}`",
    )

    def column(key: str, kind: type) -> Any:
        return np.array([[each.get(key, 0) for each in row] for row in entries], kind)

    demands_mbps = [column("demand_mbps", float), column("downlink_mbps", float)]
    if direction != "both":
        _refuse(demands_mbps[1] > 0, '`downlink_mbps` needs "direction": "both"')
    packets = _queue_sizes(entries, direction, tree, column("queue_packets", int))
    return [*zip(demands_mbps, packets, strict=False)][: 1 + (direction == "both")]


def _queue_sizes(
    entries: list[Snapshots], direction: Direction, tree: Tree, own: Ints
) -> list[Ints]:
    """For each direction that is used, by snapshot, FAP and hop. `own` is `queue_packets`."""
    up, down = np.array([tree.hops_taken * own[..., None]] * 2)
    for at, row in enumerate(entries):
        for fap, entry in enumerate(row):
            hops = tree.way_up(at, fap) if tree.relays else [0]
            for sizes, key, queues in (
                (up, "relay_queue_packets", hops[1:] * (direction != "downlink")),
                (down, "downlink_queue_packets", hops[::-1] * (direction != "uplink")),
            ):
                if not (given := entry.get(key, ())) and not hops[1:]:
                    continue
                if len(given) != len(queues):
                    cause = f"needs a size for each of the {len(queues)} such queues on its path"
                    raise PlanError([at, "faps", fap, key], cause)
                sizes[at, fap, queues] = given
    if direction != "downlink":
        return [up, down]
    cause = "on the downlink, `queue_packets` is the last of `downlink_queue_packets`"
    _refuse(down[..., 0] != own, cause)
    return [down]


def encode(network: Network, fap_columns: Columns) -> Snapshots:
    """`fap_columns` are more fields for the FAPs, by snapshot and FAP.

    A field is left out where `decode` would fill it in alike.
    """
    network = network.rounded()
    tree, flows = network.tree, network.flows
    hubs = {
        "position_m": network.hubs_m,
        "power_dbm": network.power_dbm,
        "channel": np.broadcast_to(network.channels, network.power_dbm.shape),
        "channel_width_mhz": np.broadcast_to(network.widths_mhz, network.power_dbm.shape),
    }
    links: Columns = {"mcs": network.mcs}
    if tree.relays or (np.dstack([network.cw_min, network.cw_max]) != STANDARD_CW).any():
        links |= {"cw_min": network.cw_min, "cw_max": network.cw_max}
    faps = {
        "position_m": network.faps_m,
        "gateway": np.broadcast_to(network.gateway_of, network.faps_m.shape[:2]),
    }
    has_more_queues = tree.relays or flows.direction == "both"
    has_lists = bool(
        has_more_queues or (network.uplink_power_dbm != tree.of_parents(network.power_dbm)).any()
    )
    if has_lists:
        links |= {"parent": tree.parents, "uplink_power_dbm": network.uplink_power_dbm}
    demand_mbps, packets = flows.by_class(flows.demand_mbps), flows.by_class(flows.queue_packets)
    totals = (
        demand_mbps.sum(axis=1).round(DECIMALS),
        packets.sum(axis=1).clip(max=MAX_QUEUE_PACKETS),
    )
    faps |= _flow_columns(network, *totals, has_lists)
    if flows.classes:
        by_name: Columns = {
            each.name: np.array(
                _records(_flow_columns(network, demand_mbps[:, at], packets[:, at], has_lists))
            )
            for at, each in enumerate(flows.classes)
        }
        faps["classes"] = np.array(_records(by_name))
    groups = {
        "gateways": _records(_part(hubs, slice(tree.gateways))),
        "faps": _records(faps | _part(links, slice(tree.faps)) | fap_columns),
    }
    if tree.relays:
        of_relays = _part(hubs, slice(tree.gateways, None)) | _part(links, slice(tree.faps, None))
        groups["relays"] = _records(of_relays)
    return [dict(zip(groups, row, strict=True)) for row in zip(*groups.values(), strict=True)]


def encode_mix(network: Network) -> dict[str, Any]:
    """Return the fields `classes` and `edca` of a plan file, if the network has classes."""
    if not (mix := network.flows.mix):
        return {}
    direction = network.flows.direction
    ways = ["uplink", "downlink"] if direction == "both" else [direction]
    classes = {}
    for each, flows, categories in zip(
        mix.classes, mix.flows.tolist(), mix.categories, strict=True
    ):
        usual = vars(TrafficClass(each.name, "", 0))
        classes[each.name] = {
            key: value for key, value in vars(each).items() if value != usual[key]
        } | {
            "flows": dict(zip(ways, flows, strict=True)),
            "categories": [CATEGORIES[category] for category in categories],
        }
    edca = [dict(zip(CATEGORIES, map(asdict, own), strict=True)) for own in mix.edca]
    return {"classes": classes, "edca": edca}


def _flow_columns(network: Network, demand_mbps: Any, packets: Ints, has_lists: bool) -> Columns:
    """Return a FAP's fields for one class or all, from arrays by snapshot, direction and FAP."""
    direction = network.flows.direction
    columns = {"demand_mbps": demand_mbps[:, 0], "queue_packets": packets[:, 0, :, 0]}
    if direction == "both":
        columns["downlink_mbps"] = demand_mbps[:, 1]
    up_packets, down_packets = (
        packets[:, 0] * (direction != "downlink"),
        packets[:, -1] * (direction != "uplink"),
    )
    return columns | (_queue_lists(network, up_packets, down_packets) if has_lists else {})


def _queue_lists(network: Network, up_packets: Ints, down_packets: Ints) -> Columns:
    """Return the sizes of each flow's queues at the hubs, in the order of travel."""
    up, down = np.empty((2, *up_packets.shape[:2]), dtype=object)
    for at, fap in np.ndindex(up.shape):
        hops = network.tree.way_up(at, fap)
        up[at, fap] = up_packets[at, fap, hops[1:]].tolist()
        down[at, fap] = down_packets[at, fap, hops[::-1]].tolist()
    lists = {"relay_queue_packets": up} if up_packets.any() else {}
    return lists | ({"downlink_queue_packets": down} if down_packets.any() else {})


def _part(columns: Columns, uavs: slice) -> Columns:
    return {key: values[:, uavs] for key, values in columns.items()}


def _records(columns: Columns) -> list[list[dict[str, Any]]]:
    return [
        [dict(zip(columns, uav, strict=True)) for uav in zip(*snapshot, strict=True)]
        for snapshot in zip(*(array.tolist() for array in columns.values()), strict=True)
    ]
