"""The part of a plan file that decides a simulation, and nothing else."""

import gzip
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PLAN_FORMAT = 1
SCHEDULED = "scheduled"
BACKLOG = "backlog"
STANDARD_CW = (15, 1023)
FIRST_CHANNEL = {20: 36, 40: 38, 80: 42, 160: 50}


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
class Network:
    """Two plans that give equal networks give equal results."""

    times_s: list[float]
    faps: list[Uav]
    gateways: list[Uav]
    channels: list[int]
    flows: list[Flow]
    downlink: bool
    profile: str
    channel_width_mhz: int
    rician_k_db: float | None
    packet_bytes: int
    discipline: str
    attributes: dict[str, str]
    mac_queue_packets: int
    warmup_s: int
    duration_s: int
    lead_s: int
    tcp_lead_s: int
    on_mean_s: float
    off_mean_s: float
    tcp_buffer_bytes: int

    @property
    def end_s(self) -> int:
        return self.warmup_s + self.duration_s

    def traffic_start_s(self, traffic: str) -> int:
        return max(0, self.warmup_s - (self.tcp_lead_s if traffic == "tcp" else self.lead_s))


def read_network(path: Path) -> Network:
    raw = path.read_bytes()
    return network_of(json.loads(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw))


def network_of(plan: dict[str, Any]) -> Network:
    """Read a parsed plan. What it leaves out takes the paper's value."""
    if plan["format_version"] != PLAN_FORMAT:
        raise ValueError(f"format_version is {plan['format_version']!r}, not {PLAN_FORMAT}")
    radio, simulation, queue = (plan.get(key, {}) for key in ("radio", "simulation", "queue"))
    snapshots = plan["snapshots"]
    gateways = list(zip(*(snapshot["gateways"] for snapshot in snapshots), strict=True))
    faps = list(zip(*(snapshot["faps"] for snapshot in snapshots), strict=True))
    powers_dbm = [[float(row["power_dbm"]) for row in rows] for rows in gateways]
    discipline = queue.get("discipline", SCHEDULED)
    width_mhz = radio.get("channel_width_mhz", 160)
    warmup_s = simulation.get("warmup_s", 0)
    codel_lead_s = simulation.get("codel_lead_s", 30) if "CoDel" in discipline else 0
    fades = radio.get("fading", "rician") == "rician"
    return Network(
        times_s=[float(snapshot["time_s"]) for snapshot in snapshots],
        faps=[_uav(rows, powers_dbm[rows[0].get("gateway", 0)]) for rows in faps],
        gateways=[_uav(rows, power) for rows, power in zip(gateways, powers_dbm, strict=True)],
        channels=[rows[0].get("channel", FIRST_CHANNEL[width_mhz]) for rows in gateways],
        flows=[_flow(rows, sized=discipline in (SCHEDULED, BACKLOG)) for rows in faps],
        downlink=plan.get("direction", "uplink") == "downlink",
        profile=radio.get("profile", "paper"),
        channel_width_mhz=width_mhz,
        rician_k_db=float(radio.get("rician_k_db", 13)) if fades else None,
        packet_bytes=simulation.get("packet_bytes", 1400),
        discipline=discipline,
        attributes=dict(sorted(queue.get("attributes", {}).items())),
        mac_queue_packets=queue.get("mac_queue_packets", 500),
        warmup_s=warmup_s,
        duration_s=simulation.get("duration_s", max(1, int(snapshots[-1]["time_s"]) - warmup_s)),
        lead_s=max(simulation.get("lead_s", 2), codel_lead_s),
        tcp_lead_s=simulation.get("tcp_lead_s", 30),
        on_mean_s=float(simulation.get("on_mean_s", 0.5)),
        off_mean_s=float(simulation.get("off_mean_s", 0.5)),
        tcp_buffer_bytes=simulation.get("tcp_buffer_bytes", 4 << 20),
    )


def _uav(rows: tuple[dict[str, Any], ...], power_dbm: list[float]) -> Uav:
    return Uav(
        positions_m=[[float(value) for value in row["position_m"]] for row in rows],
        power_dbm=power_dbm,
        cw_min=[row.get("cw_min", STANDARD_CW[0]) for row in rows],
        cw_max=[row.get("cw_max", STANDARD_CW[1]) for row in rows],
    )


def _flow(rows: tuple[dict[str, Any], ...], sized: bool) -> Flow:
    return Flow(
        gateway=rows[0].get("gateway", 0),
        demand_mbps=[float(row["demand_mbps"]) for row in rows],
        queue_packets=[row["queue_packets"] for row in rows] if sized else [],
    )
