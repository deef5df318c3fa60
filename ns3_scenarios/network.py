"""The part of a plan file that decides a simulation, and nothing else."""

import gzip
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ns3_scenarios import defaults
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW
from ns3_scenarios.samples import TRAFFIC_TYPES

# Format 2 adds relays, two directions and unequal powers, and format 3 a site, failures and the
# loop. The oldest that fits is written.
PLAN_FORMAT = 3
_Rows = tuple[dict[str, Any], ...]  # one UAV's, in each snapshot


@dataclass(frozen=True)
class Uav:
    """A UAV and the settings of one of its radios. Each list has an entry per snapshot.

    `mcs` is that of a child's link both ways, and is empty unless the rates are planned.
    """

    positions_m: list[list[float]]
    power_dbm: list[float]
    cw_min: list[int]
    cw_max: list[int]
    mcs: list[int]


@dataclass(frozen=True)
class Demand:
    """What one FAP asks for, and its queues' sizes. Lists run over snapshots, and then over hops.

    `queue_packets` is empty where an ns-3 queue disc sets its own size, and `downlink_mbps` unless
    traffic goes both ways.
    """

    gateway: int
    demand_mbps: list[float]
    downlink_mbps: list[float]
    queue_packets: list[int]
    relay_queue_packets: list[list[int]]
    downlink_queue_packets: list[list[int]]


@dataclass(frozen=True)
class Network:
    """Two plans that give equal networks give equal results.

    The hubs are the gateways and then the relays, each with a channel. The children are the FAPs
    and then the relays, each with a hub as its parent. So a relay is in both, with a radio in each.
    The `site` is as in the file: gpqm works out its gains, and hands them to either engine.
    It silences the nodes in `failures_s` through those too. With `control`, orders steer the run.
    """

    plan_format: int
    times_s: list[float]
    hubs: list[Uav]
    channels: list[int]
    widths_mhz: list[int]
    children: list[Uav]
    parents: list[list[int]]
    demands: list[Demand]
    downlink: bool
    profile: str
    error_model: Literal["nist", "table"]
    noise_figure_db: float
    ber_threshold: float
    max_ampdu_bytes: int
    rate_control: str
    rts_cts: bool
    channel_width_mhz: int
    rician_k_db: float | None
    packet_bytes: int
    discipline: str
    attributes: dict[str, str]
    mac_queue_packets: int
    warmup_s: int
    duration_s: int
    traffic_start_s: dict[str, int]
    on_mean_s: float
    off_mean_s: float
    tcp_buffer_bytes: int
    site: dict[str, Any]
    failures_s: dict[int, float]
    control: dict[str, Any]
    first_parents: list[int]

    @property
    def faps(self) -> list[Uav]:
        return self.children[: len(self.demands)]

    @property
    def gateways(self) -> list[Uav]:
        relays = len(self.children) - len(self.demands)
        return self.hubs[: len(self.hubs) - relays]

    @property
    def counts_hops(self) -> bool:
        """In format 1 a flow has one hop, whose counters are the flow's own."""
        return self.plan_format > 1

    @property
    def end_s(self) -> int:
        return self.warmup_s + self.duration_s


def traffic_start_s(
    simulation: Mapping[str, Any], discipline: str, rate_control: str, traffic: str
) -> int:
    """TCP, CoDel and a radio that learns its rates take longer to settle, so they start sooner."""
    if traffic == "tcp":
        lead_s = simulation.get("tcp_lead_s", defaults.TCP_LEAD_S)
    else:
        lead_s = simulation.get("lead_s", defaults.LEAD_S)
        if "CoDel" in discipline:
            lead_s = max(lead_s, simulation.get("codel_lead_s", defaults.CODEL_LEAD_S))
    if rate_control in defaults.LEARNING_RATE_CONTROLS:
        lead_s = max(lead_s, simulation.get("rate_lead_s", defaults.RATE_LEAD_S))
    return max(int(simulation.get("warmup_s", 0) - lead_s), 0)


def window_s(simulation: Mapping[str, Any], last_snapshot_s: float) -> tuple[int, int]:
    """The seconds before and in the window. A plan that gives none is measured whole."""
    warmup_s = simulation.get("warmup_s", 0)
    return warmup_s, simulation.get("duration_s", max(1, int(last_snapshot_s) - warmup_s))


def read_network(path: Path) -> Network:
    raw = path.read_bytes()
    return network_of(json.loads(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw))


def network_of(plan: dict[str, Any]) -> Network:
    """Read a parsed plan. What it leaves out takes the paper's value."""
    if plan["format_version"] not in range(1, PLAN_FORMAT + 1):
        raise ValueError(f"its format {plan['format_version']!r} needs a newer gpqm")
    radio, simulation, queue = (plan.get(key, {}) for key in ("radio", "simulation", "queue"))
    snapshots = plan["snapshots"]
    gateways, faps, relays = (
        list(zip(*(snapshot.get(group, ()) for snapshot in snapshots), strict=True))
        for group in ("gateways", "faps", "relays")
    )
    hubs, children = [*gateways, *relays], [*faps, *relays]
    powers_dbm = [[float(row["power_dbm"]) for row in rows] for rows in hubs]
    parents = [[row.get("parent", row.get("gateway", 0)) for row in rows] for rows in children]
    direction = plan.get("direction", defaults.DIRECTION)
    discipline = queue.get("discipline", SCHEDULED)
    width_mhz = radio.get("channel_width_mhz", defaults.CHANNEL_WIDTH_MHZ)
    warmup_s, duration_s = window_s(simulation, snapshots[-1]["time_s"])
    profile = radio.get("profile", defaults.PROFILE)
    receiver = defaults.PROFILES[profile] | radio
    fades = radio.get("fading", defaults.FADING) == "rician"
    rate_control = radio.get("rate_control", defaults.RATE_CONTROL)
    return Network(
        plan_format=plan["format_version"],
        times_s=[float(snapshot["time_s"]) for snapshot in snapshots],
        hubs=[_hub(*each) for each in zip(hubs, powers_dbm, strict=True)],
        channels=[rows[0].get("channel") or defaults.CHANNELS[width_mhz][0] for rows in hubs],
        widths_mhz=[rows[0].get("channel_width_mhz") or width_mhz for rows in hubs],
        children=[
            _child(*each, powers_dbm, rate_control == "planned")
            for each in zip(children, parents, strict=True)
        ],
        parents=parents,
        demands=[_demand(rows, direction, discipline in (SCHEDULED, BACKLOG)) for rows in faps],
        downlink=direction == "downlink",
        profile=profile,
        error_model=receiver["error_model"],
        noise_figure_db=float(receiver["noise_figure_db"]),
        ber_threshold=float(radio.get("ber_threshold", defaults.BER_THRESHOLD)),
        max_ampdu_bytes=radio.get("max_ampdu_bytes", defaults.MAX_AMPDU_BYTES),
        rate_control=rate_control,
        rts_cts=bool(radio.get("rts_cts")),
        channel_width_mhz=width_mhz,
        rician_k_db=float(radio.get("rician_k_db", defaults.RICIAN_K_DB)) if fades else None,
        packet_bytes=simulation.get("packet_bytes", defaults.PACKET_BYTES),
        discipline=discipline,
        attributes=dict(sorted(queue.get("attributes", {}).items())),
        mac_queue_packets=queue.get("mac_queue_packets", defaults.MAC_QUEUE_PACKETS),
        warmup_s=warmup_s,
        duration_s=duration_s,
        traffic_start_s={
            t: traffic_start_s(simulation, discipline, rate_control, t) for t in TRAFFIC_TYPES
        },
        on_mean_s=float(simulation.get("on_mean_s", defaults.ON_MEAN_S)),
        off_mean_s=float(simulation.get("off_mean_s", defaults.OFF_MEAN_S)),
        tcp_buffer_bytes=simulation.get("tcp_buffer_bytes", defaults.TCP_BUFFER_BYTES),
        site=plan.get("site", {}),
        failures_s={each["uav"]: float(each["at_s"]) for each in plan.get("failures", ())},
        control=plan.get("control", {}),
        first_parents=plan.get("first_parents", []),
    )


def _hub(rows: _Rows, power_dbm: list[float]) -> Uav:
    """A relay's windows in the file are those toward its parent."""
    cw_min, cw_max = ([slots] * len(rows) for slots in STANDARD_CW)
    return Uav(_positions_m(rows), power_dbm, cw_min, cw_max, [])


def _child(
    rows: _Rows, parents: list[int], hub_powers_dbm: list[list[float]], has_mcs: bool
) -> Uav:
    """It sends at its parent's power, unless the plan gives it another."""
    return Uav(
        positions_m=_positions_m(rows),
        power_dbm=[
            float(row.get("uplink_power_dbm", hub_powers_dbm[parent][snapshot]))
            for snapshot, (row, parent) in enumerate(zip(rows, parents, strict=True))
        ],
        cw_min=[row.get("cw_min", STANDARD_CW[0]) for row in rows],
        cw_max=[row.get("cw_max", STANDARD_CW[1]) for row in rows],
        mcs=[row["mcs"] for row in rows] if has_mcs else [],
    )


def _positions_m(rows: _Rows) -> list[list[float]]:
    return [[float(value) for value in row["position_m"]] for row in rows]


def _demand(rows: _Rows, direction: str, is_sized: bool) -> Demand:
    both_ways = rows if direction == "both" else ()
    return Demand(
        gateway=rows[0].get("gateway", 0),
        demand_mbps=[float(row["demand_mbps"]) for row in rows],
        downlink_mbps=[row.get("downlink_mbps", 0.0) for row in both_ways],
        queue_packets=[row["queue_packets"] for row in rows] if is_sized else [],
        relay_queue_packets=[row.get("relay_queue_packets", []) for row in rows],
        downlink_queue_packets=[row.get("downlink_queue_packets", []) for row in rows],
    )
