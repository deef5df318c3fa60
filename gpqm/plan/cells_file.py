"""A plan's cells as the gateways, FAPs and relays of a file's snapshots, and back."""

from itertools import combinations
from typing import Any

import numpy as np

from gpqm.arrays import Ints
from gpqm.errors import warn
from gpqm.plan.cells import Cells
from gpqm.plan.disciplines import disc_packets
from gpqm.plan.plan import Plan
from gpqm.plan.schema import PlanFile
from gpqm.plan.tree import Tree
from gpqm.scenario.checked import Document
from gpqm.scenario.regions import overlap
from ns3_scenarios.defaults import CHANNELS, STANDARD_CW

_Columns = dict[str, Any]


def uav_columns(plan: Plan) -> dict[str, _Columns]:
    """For the gateways, the FAPs and the relays: arrays that run over snapshots and then UAVs."""
    cells = plan.cells
    tree, shape = cells.tree, plan.demand_mbps.shape
    hubs = {
        "position_m": cells.hubs_m,
        "power_dbm": cells.power_dbm,
        "channel": np.broadcast_to(cells.channels, cells.power_dbm.shape),
    }
    windows = {"cw_min": cells.cw_min, "cw_max": cells.cw_max}
    own_packets = cells.down_packets if plan.direction == "downlink" else cells.up_packets
    faps: _Columns = {
        "fap_id": np.broadcast_to(plan.fap_ids, shape),
        "position_m": cells.faps_m,
        "gateway": np.broadcast_to(plan.gateway_of, shape),
        "demand_mbps": plan.demand_mbps,
        "mcs": plan.mcs,
        "capacity_mbps": plan.capacity_mbps,
        "queue_packets": own_packets[..., 0],
    }
    if (plan.cw_min != STANDARD_CW[0]).any() or (plan.cw_max != STANDARD_CW[1]).any():
        faps |= _part(windows, slice(tree.faps))
    if plan.overloaded.any():
        faps["overloaded"] = plan.overloaded
    if plan.format_version == 1:
        return {"gateways": hubs, "faps": faps}
    hubs["channel_width_mhz"] = np.broadcast_to(cells.widths_mhz, cells.power_dbm.shape)
    links = {"parent": cells.parents, "uplink_power_dbm": cells.uplink_power_dbm}
    faps |= _part(links, slice(tree.faps))
    up, down = np.empty((2, *shape), dtype=object)
    for at, fap in np.ndindex(shape):
        hops = tree.way_up(at, fap)
        up[at, fap] = cells.up_packets[at, fap, hops[1:]].tolist()
        down[at, fap] = cells.down_packets[at, fap, hops[::-1]].tolist()
    if plan.direction == "both":
        faps["downlink_mbps"] = cells.down_mbps
    if plan.direction != "downlink":
        faps["relay_queue_packets"] = up
    if plan.direction != "uplink":
        faps["downlink_queue_packets"] = down
    relays = _part(hubs, slice(tree.gateways, None)) | _part(
        links | windows, slice(tree.faps, None)
    )
    if plan.relay_mcs is not None:
        relays["mcs"] = plan.relay_mcs
    return {"gateways": _part(hubs, slice(tree.gateways)), "faps": faps, "relays": relays}


def _part(columns: _Columns, uavs: slice) -> _Columns:
    return {key: values[:, uavs] for key, values in columns.items()}


def read_cells(document: Document, file: PlanFile, packet_bytes: int) -> Cells:
    def joined(first: str, key: str, kind: type = float) -> Any:
        """Over the hubs or the children."""
        own = file.column(first, key, kind)
        return np.hstack([own, file.column("relays", key, kind)]) if has_relays else own

    has_relays = bool(file.snapshots[0].relays)
    channels, widths_mhz = _channels(document, file)
    tree = _tree(document, file, joined("faps", "parent"))
    power_dbm, given_dbm = joined("gateways", "power_dbm"), joined("faps", "uplink_power_dbm")
    cw_min, cw_max = joined("faps", "cw_min", int), joined("faps", "cw_max", int)
    _refuse(document, cw_min > cw_max, "a `cw_min` is above its `cw_max`")
    demand_mbps, second_mbps = (file.column("faps", k) for k in ("demand_mbps", "downlink_mbps"))
    if file.direction != "both":
        _refuse(document, second_mbps > 0, '`downlink_mbps` needs "direction": "both"')
    is_downlink = file.direction == "downlink"
    up_packets, down_packets = _queue_sizes(document, file, tree, packet_bytes)
    return Cells(
        tree=tree,
        hubs_m=joined("gateways", "position_m"),
        power_dbm=power_dbm,
        channels=channels,
        widths_mhz=widths_mhz,
        faps_m=file.column("faps", "position_m"),
        uplink_power_dbm=np.where(np.isnan(given_dbm), tree.of_parents(power_dbm), given_dbm),
        cw_min=cw_min,
        cw_max=cw_max,
        up_mbps=0 * demand_mbps if is_downlink else demand_mbps,
        down_mbps=demand_mbps if is_downlink else second_mbps,
        up_packets=up_packets,
        down_packets=down_packets,
    )


def _refuse(document: Document, bad: Any, cause: str) -> None:
    """`bad` has a row for each snapshot."""
    if bad.any():
        raise document.error(["snapshots", int(bad.any(axis=1).argmax())], cause)


def _channels(document: Document, file: PlanFile) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Each hub's channel, and its width."""
    usual_mhz = file.radio.channel_width_mhz
    first, *later = (
        [
            (hub.channel or CHANNELS[usual_mhz][0], hub.channel_width_mhz or usual_mhz)
            for hub in (*snapshot.gateways, *snapshot.relays)
        ]
        for snapshot in file.snapshots
    )
    for index, hubs in enumerate(later, start=1):
        if hubs != first:
            cause = "its channels or widths differ from the first snapshot's"
            raise document.error(["snapshots", index], cause)
    of_gateways = first[: len(file.snapshots[0].gateways)]
    if len(set(of_gateways)) < len(of_gateways):
        cause = f"each gateway needs a `channel` of its own, out of {CHANNELS[first[0][1]]}"
        raise document.error(["snapshots", 0, "gateways"], cause)
    for channel, width_mhz in first:
        if channel not in CHANNELS[width_mhz]:
            cause = f"a channel of {width_mhz} MHz is one of {CHANNELS[width_mhz]}, not {channel}"
            raise document.error(["snapshots", 0], cause)
    for one, other in combinations(set(first), 2):
        if overlap(one, other):
            cause = f"channels {one[0]} and {other[0]} overlap: hubs share a whole channel, or none"
            raise document.error(["snapshots", 0], cause)
    return tuple(channel for channel, _ in first), tuple(mhz for _, mhz in first)


def _tree(document: Document, file: PlanFile, given: Any) -> Tree:
    """`given` is NaN where a child names no parent: it then sends straight to its gateway."""
    gateway_of, first = file.column("faps", "gateway", int), file.snapshots[0]
    usual = np.pad(gateway_of, ((0, 0), (0, len(first.relays))))
    parents = np.where(np.isnan(given), usual, given).astype(np.int64)
    tree = Tree(parents, len(first.faps), len(first.gateways))
    cause = f"each `parent` is a hub from 0 to {tree.hubs - 1}, the gateways first, with no loop"
    _refuse(document, parents >= tree.hubs, cause)
    reached = tree.hubs_above[..., : tree.gateways]
    _refuse(document, ~reached.any(axis=2), cause)
    strays = reached[:, : tree.faps].argmax(axis=2) != gateway_of
    _refuse(document, strays, "a FAP's `parent` leads to another gateway than its `gateway`")
    return tree


def _queue_sizes(
    document: Document, file: PlanFile, tree: Tree, packet_bytes: int
) -> tuple[Ints, Ints]:
    """Upward and downward, by snapshot, FAP and hop."""
    own, taken = file.column("faps", "queue_packets", int), tree.hops_taken
    up, down = taken * own[..., None], taken * own[..., None]
    goes_up, goes_down = file.direction != "downlink", file.direction != "uplink"
    for at, snapshot in enumerate(file.snapshots):
        for fap, entry in enumerate(snapshot.faps):
            hops = tree.way_up(at, fap)
            for sizes, key, queues in (
                (up, "relay_queue_packets", hops[1:] * goes_up),
                (down, "downlink_queue_packets", hops[::-1] * goes_down),
            ):
                given = getattr(entry, key)
                if not given and not hops[1:]:  # one hop's size is `queue_packets`
                    continue
                if len(given) != len(queues):
                    cause = f"needs a size for each of the {len(queues)} such queues on its path"
                    raise document.error(["snapshots", at, "faps", fap, key], cause)
                sizes[at, fap, queues] = given
    if not goes_up:
        cause = "on the downlink, `queue_packets` is the last of `downlink_queue_packets`"
        _refuse(document, down[..., 0] != own, cause)
    up, down = goes_up * up, goes_down * down
    if size := disc_packets(file.queue.discipline, file.queue.attributes, packet_bytes):
        if not np.isin([up, down], (0, size)).all():
            cause = f"{file.queue.discipline} holds {size} packets, whatever `queue_packets` says"
            warn(document.source, f'{cause}: size it under `queue.attributes`, as "MaxSize": "5p"')
        up, down = size * (up > 0), size * (down > 0)
    return up, down
