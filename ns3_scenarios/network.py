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

# Format 2 has a backhaul. A plan without one is still written as format 1.
PLAN_FORMAT = 2
_Rows = tuple[dict[str, Any], ...]  # one UAV's, in each snapshot


@dataclass(frozen=True)
class Uav:
    """A gateway or a FAP. Each list has an entry per snapshot."""

    positions_m: list[list[float]]
    power_dbm: list[float]
    cw_min: list[int]
    cw_max: list[int]


@dataclass(frozen=True)
class Flow:
    """One FAP's traffic. `queue_packets` is empty where an ns-3 queue disc sets its own size."""

    gateway: int
    demand_mbps: list[float]
    queue_packets: list[int]


@dataclass(frozen=True)
class Backhaul:
    """What relays, two directions or unequal powers add. Lists run over snapshots last.

    The hubs are the gateway and then the relays, and the children are the FAPs and then the relays.
    `relays` are the radios toward the children, and `uplinks` those toward the parents. A flow's
    queue sizes are in the order of its hops.
    """

    relays: list[Uav]
    uplinks: list[Uav]
    widths_mhz: list[int]
    parents: list[list[int]]
    downlink_mbps: list[list[float]]  # empty unless traffic goes both ways
    relay_queue_packets: list[list[list[int]]]
    downlink_queue_packets: list[list[list[int]]]


@dataclass(frozen=True)
class Network:
    """Two plans that give equal networks give equal results."""

    times_s: list[float]
    faps: list[Uav]
    gateways: list[Uav]
    channels: list[int]
    flows: list[Flow]
    downlink: bool
    profile: str
    error_model: Literal["nist", "table"]
    noise_figure_db: float
    ber_threshold: float
    max_ampdu_bytes: int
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
    backhaul: Backhaul | None = None

    @property
    def end_s(self) -> int:
        return self.warmup_s + self.duration_s


def traffic_start_s(simulation: Mapping[str, Any], discipline: str, traffic: str) -> int:
    """TCP and CoDel take longer to settle than UDP into a plain queue, so they start sooner."""
    if traffic == "tcp":
        lead_s = simulation.get("tcp_lead_s", defaults.TCP_LEAD_S)
    else:
        lead_s = simulation.get("lead_s", defaults.LEAD_S)
        if "CoDel" in discipline:
            lead_s = max(lead_s, simulation.get("codel_lead_s", defaults.CODEL_LEAD_S))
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
    gateways = list(zip(*(snapshot["gateways"] for snapshot in snapshots), strict=True))
    faps = list(zip(*(snapshot["faps"] for snapshot in snapshots), strict=True))
    relays = list(zip(*(snapshot.get("relays", ()) for snapshot in snapshots), strict=True))
    powers_dbm = [[float(row["power_dbm"]) for row in rows] for rows in (*gateways, *relays)]
    has_backhaul = plan["format_version"] > 1
    direction = plan.get("direction", defaults.DIRECTION)
    discipline = queue.get("discipline", SCHEDULED)
    width_mhz = radio.get("channel_width_mhz", defaults.CHANNEL_WIDTH_MHZ)
    warmup_s, duration_s = window_s(simulation, snapshots[-1]["time_s"])
    profile = radio.get("profile", defaults.PROFILE)
    receiver = defaults.PROFILES[profile] | radio
    fades = radio.get("fading", defaults.FADING) == "rician"
    return Network(
        times_s=[float(snapshot["time_s"]) for snapshot in snapshots],
        faps=[
            _uplink(rows, powers_dbm)
            if has_backhaul
            else _uav(rows, powers_dbm[rows[0].get("gateway", 0)])
            for rows in faps
        ],
        gateways=[_uav(rows, powers_dbm[hub]) for hub, rows in enumerate(gateways)],
        channels=[
            rows[0].get("channel", defaults.CHANNELS[width_mhz][0]) for rows in (*gateways, *relays)
        ],
        flows=[_flow(rows, sized=discipline in (SCHEDULED, BACKLOG)) for rows in faps],
        downlink=direction == "downlink",
        profile=profile,
        error_model=receiver["error_model"],
        noise_figure_db=float(receiver["noise_figure_db"]),
        ber_threshold=float(radio.get("ber_threshold", defaults.BER_THRESHOLD)),
        max_ampdu_bytes=radio.get("max_ampdu_bytes", defaults.MAX_AMPDU_BYTES),
        channel_width_mhz=width_mhz,
        rician_k_db=float(radio.get("rician_k_db", defaults.RICIAN_K_DB)) if fades else None,
        packet_bytes=simulation.get("packet_bytes", defaults.PACKET_BYTES),
        discipline=discipline,
        attributes=dict(sorted(queue.get("attributes", {}).items())),
        mac_queue_packets=queue.get("mac_queue_packets", defaults.MAC_QUEUE_PACKETS),
        warmup_s=warmup_s,
        duration_s=duration_s,
        traffic_start_s={t: traffic_start_s(simulation, discipline, t) for t in TRAFFIC_TYPES},
        on_mean_s=float(simulation.get("on_mean_s", defaults.ON_MEAN_S)),
        off_mean_s=float(simulation.get("off_mean_s", defaults.OFF_MEAN_S)),
        tcp_buffer_bytes=simulation.get("tcp_buffer_bytes", defaults.TCP_BUFFER_BYTES),
        backhaul=_backhaul(faps, [*gateways, *relays], powers_dbm, width_mhz, direction)
        if has_backhaul
        else None,
    )


def _backhaul(
    faps: list[_Rows],
    hubs: list[_Rows],
    powers_dbm: list[list[float]],
    width_mhz: int,
    direction: str,
) -> Backhaul:
    def by_fap(key: str, default: Any) -> list[list[Any]]:
        return [[row.get(key, default) for row in rows] for rows in faps]

    relays = hubs[1:]
    return Backhaul(
        # A relay's windows in the file are those toward its parent.
        relays=[
            _uav(tuple({"position_m": row["position_m"]} for row in rows), power_dbm)
            for rows, power_dbm in zip(relays, powers_dbm[1:], strict=True)
        ],
        uplinks=[_uplink(rows, powers_dbm) for rows in relays],
        widths_mhz=[rows[0].get("channel_width_mhz", width_mhz) for rows in hubs],
        parents=[[row.get("parent", 0) for row in rows] for rows in (*faps, *relays)],
        downlink_mbps=by_fap("downlink_mbps", 0.0) if direction == "both" else [],
        relay_queue_packets=by_fap("relay_queue_packets", []),
        downlink_queue_packets=by_fap("downlink_queue_packets", []),
    )


def _uplink(rows: _Rows, hub_powers_dbm: list[list[float]]) -> Uav:
    """A child sends at its parent's power, unless the plan gives it another."""
    power_dbm = [
        float(row.get("uplink_power_dbm", hub_powers_dbm[row.get("parent", 0)][snapshot]))
        for snapshot, row in enumerate(rows)
    ]
    return _uav(rows, power_dbm)


def _uav(rows: _Rows, power_dbm: list[float]) -> Uav:
    return Uav(
        positions_m=[[float(value) for value in row["position_m"]] for row in rows],
        power_dbm=power_dbm,
        cw_min=[row.get("cw_min", STANDARD_CW[0]) for row in rows],
        cw_max=[row.get("cw_max", STANDARD_CW[1]) for row in rows],
    )


def _flow(rows: _Rows, sized: bool) -> Flow:
    return Flow(
        gateway=rows[0].get("gateway", 0),
        demand_mbps=[float(row["demand_mbps"]) for row in rows],
        queue_packets=[row["queue_packets"] for row in rows] if sized else [],
    )
