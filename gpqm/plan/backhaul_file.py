"""What format 2 adds to a plan file: relays, parents, and each hop's queue."""

from itertools import combinations
from typing import Any

import numpy as np

from gpqm.arrays import Ints
from gpqm.plan.backhaul import Backhaul, hubs_above, path_of
from gpqm.plan.plan import Plan
from gpqm.plan.schema import PlanFile
from gpqm.scenario.checked import Document
from gpqm.scenario.regions import overlap
from ns3_scenarios.defaults import CHANNELS

_Fields = dict[str, Any]


def backhaul_fields(plan: Plan, backhaul: Backhaul) -> tuple[_Fields, _Fields, _Fields]:
    """The arrays that the gateway, the FAPs and the relays have in the file."""
    snapshots, faps = plan.demand_mbps.shape
    widths_mhz = np.tile(backhaul.widths_mhz, (snapshots, 1))
    of_faps: _Fields = {
        "parent": backhaul.parents[:, :faps],
        "uplink_power_dbm": backhaul.uplink_power_dbm[:, :faps],
    }
    if plan.direction == "both":
        of_faps["downlink_mbps"] = backhaul.downlink_mbps
    up, down = np.empty((2, snapshots, faps), dtype=object)
    for at, parents in enumerate(backhaul.parents.tolist()):
        for fap in range(faps):
            path = path_of(parents, faps, fap)
            up[at, fap] = [int(backhaul.relay_queue_packets[at, fap, hub - 1]) for hub in path[:-1]]
            down[at, fap] = backhaul.downlink_queue_packets[at, fap, path[::-1]].tolist()
    if plan.direction != "downlink":
        of_faps["relay_queue_packets"] = up
    if plan.direction != "uplink":
        of_faps["downlink_queue_packets"] = down
    of_relays = {
        "position_m": backhaul.relay_positions_m,
        "power_dbm": backhaul.relay_power_dbm,
        "channel": np.tile(backhaul.relay_channels, (snapshots, 1)),
        "channel_width_mhz": widths_mhz[:, 1:],
        "parent": backhaul.parents[:, faps:],
        "uplink_power_dbm": backhaul.uplink_power_dbm[:, faps:],
        "cw_min": backhaul.relay_cw_min,
        "cw_max": backhaul.relay_cw_max,
    }
    return {"channel_width_mhz": widths_mhz[:, :1]}, of_faps, of_relays


def read_backhaul(document: Document, file: PlanFile) -> Backhaul:
    channels, widths_mhz = _channels(document, file)
    column, relays = file.column, len(channels) - 1
    parents = np.hstack([column("faps", "parent", int), column("relays", "parent", int)])
    _check_parents(document, parents, relays)
    power_dbm = np.hstack([column("gateways", "power_dbm"), column("relays", "power_dbm")])
    given_dbm = np.hstack([column(group, "uplink_power_dbm") for group in ("faps", "relays")])
    up, down = _queue_sizes(document, file, parents)
    return Backhaul(
        relay_positions_m=column("relays", "position_m").reshape(len(parents), relays, 3),
        relay_power_dbm=power_dbm[:, 1:],
        relay_channels=channels[1:],
        relay_cw_min=column("relays", "cw_min", int),
        relay_cw_max=column("relays", "cw_max", int),
        widths_mhz=widths_mhz,
        parents=parents,
        uplink_power_dbm=np.where(
            np.isnan(given_dbm), np.take_along_axis(power_dbm, parents, axis=1), given_dbm
        ),
        downlink_mbps=column("faps", "downlink_mbps") * (file.direction == "both"),
        relay_queue_packets=up[..., 1:],
        downlink_queue_packets=down,
    )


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
    if len(file.snapshots[0].gateways) > 1:
        raise document.error(["snapshots", 0, "gateways"], "format 2 has one gateway")
    for index, hubs in enumerate(later, start=1):
        if hubs != first:
            cause = "its relays, channels or widths differ from the first snapshot's"
            raise document.error(["snapshots", index], cause)
    for channel, width_mhz in first:
        if channel not in CHANNELS[width_mhz]:
            cause = f"a channel of {width_mhz} MHz is one of {CHANNELS[width_mhz]}, not {channel}"
            raise document.error(["snapshots", 0], cause)
    for one, other in combinations(set(first), 2):
        if overlap(one, other):
            cause = f"channels {one[0]} and {other[0]} overlap: hubs share a whole channel, or none"
            raise document.error(["snapshots", 0], cause)
    return tuple(channel for channel, _ in first), tuple(mhz for _, mhz in first)


def _check_parents(document: Document, parents: Ints, relays: int) -> None:
    bad = (parents > relays).any(axis=1)
    if not bad.any():
        bad = ~hubs_above(parents, parents.shape[1] - relays)[..., 0].all(axis=1)
    if bad.any():
        cause = f"each `parent` is 0 for the gateway or 1 to {relays} for a relay, with no loop"
        raise document.error(["snapshots", int(bad.argmax())], cause)


def _queue_sizes(document: Document, file: PlanFile, parents: Ints) -> tuple[Ints, Ints]:
    """Upward and downward, by snapshot, FAP and hub."""
    first = file.snapshots[0]
    up, down = np.zeros((2, len(parents), len(first.faps), len(first.relays) + 1), np.int64)
    for at, (snapshot, row) in enumerate(zip(file.snapshots, parents.tolist(), strict=True)):
        for fap, entry in enumerate(snapshot.faps):
            path = path_of(row, len(first.faps), fap)
            for sizes, key, hubs, unused_in in (
                (up, "relay_queue_packets", path[:-1], "downlink"),
                (down, "downlink_queue_packets", path[::-1], "uplink"),
            ):
                if file.direction == unused_in:
                    continue
                if len(getattr(entry, key)) != len(hubs):
                    cause = f"needs a size for each of the {len(hubs)} queues on its path"
                    raise document.error(["snapshots", at, "faps", fap, key], cause)
                sizes[at, fap, hubs] = getattr(entry, key)
    return up, down
