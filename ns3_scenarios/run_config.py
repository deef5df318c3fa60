"""All that an engine needs for a run: the network, and the settings that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ns3_scenarios import defaults
from ns3_scenarios.classes import CLASSES, TrafficClass
from ns3_scenarios.defaults import BACKLOG, SCHEDULED
from ns3_scenarios.network import Network
from ns3_scenarios.samples import TRAFFIC_TYPES
from ns3_scenarios.standards import STANDARD


@dataclass(frozen=True)
class RunConfig:
    """Two plans with equal configurations give equal results.

    gpqm works out the gains of the `site` and hands them to the engine. It silences the UAVs in
    `failures_s` through those gains too. In a run that `takes_orders`, a controller steers it.
    `hook` is a researcher's `FILE.py:FUNCTION`, which gpqm calls with the built network, or empty.
    """

    network: Network
    times_s: list[float]
    error_model: Literal["nist", "table"]
    noise_figure_db: float
    ber_threshold: float
    max_ampdu_bytes: int
    rate_control: str
    rts_cts: bool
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
    site: Any
    failures_s: dict[int, float]
    takes_orders: bool
    standard: str
    tcp: str
    ns3_attributes: dict[str, str]
    hook: str

    @property
    def end_s(self) -> int:
        return self.warmup_s + self.duration_s

    def classes_under(self, traffic: str) -> tuple[TrafficClass, ...]:
        """Return the plan's classes, or else one unnamed class of this traffic type."""
        return self.network.flows.classes or (TrafficClass("", traffic, self.packet_bytes),)

    @property
    def sizes_queues(self) -> bool:
        """Whether the plan sizes the queues. An ns-3 queue disc sets its own size instead."""
        return self.discipline in (SCHEDULED, BACKLOG)

    @property
    def is_stock(self) -> bool:
        """Whether the run must use ns-3's own receivers and sockets, and not gpqm's shortcuts.

        The shortcuts give the same packets, but an attribute or a trace might not reach them.
        """
        return bool(self.ns3_attributes or self.hook)

    @property
    def needs_gains(self) -> bool:
        """Whether any link may differ from free space."""
        return bool(self.site or self.failures_s or self.takes_orders)

    @property
    def counts_hops(self) -> bool:
        """Whether a run counts each hop separately.

        If it does not, each FAP has one flow of one hop, and the flow's counters serve for that
        hop.
        """
        return bool(self.network.tree.relays) or self.network.flows.direction == "both"


def run_config(network: Network, times_s: list[float], plan: Mapping[str, Any]) -> RunConfig:
    """`plan` has the other fields of a plan file. What it leaves out takes the paper's value."""
    radio, simulation, queue = (plan.get(key, {}) for key in ("radio", "simulation", "queue"))
    discipline = queue.get("discipline", SCHEDULED)
    warmup_s, duration_s = window_s(simulation, times_s[-1])
    receiver = defaults.PROFILES[radio.get("profile", defaults.PROFILE)] | radio
    fades = radio.get("fading", defaults.FADING) == "rician"
    rate_control = radio.get("rate_control", defaults.RATE_CONTROL)
    return RunConfig(
        network=network,
        times_s=times_s,
        error_model=receiver["error_model"],
        noise_figure_db=float(receiver["noise_figure_db"]),
        ber_threshold=float(radio.get("ber_threshold", defaults.BER_THRESHOLD)),
        max_ampdu_bytes=radio.get("max_ampdu_bytes", defaults.MAX_AMPDU_BYTES),
        rate_control=rate_control,
        rts_cts=bool(radio.get("rts_cts")),
        rician_k_db=float(radio.get("rician_k_db", defaults.RICIAN_K_DB)) if fades else None,
        packet_bytes=simulation.get("packet_bytes", defaults.PACKET_BYTES),
        discipline=discipline,
        attributes=dict(sorted(queue.get("attributes", {}).items())),
        mac_queue_packets=queue.get("mac_queue_packets", defaults.MAC_QUEUE_PACKETS),
        warmup_s=warmup_s,
        duration_s=duration_s,
        traffic_start_s=traffic_starts_s(
            simulation, discipline, rate_control, network.flows.classes
        ),
        on_mean_s=float(simulation.get("on_mean_s", defaults.ON_MEAN_S)),
        off_mean_s=float(simulation.get("off_mean_s", defaults.OFF_MEAN_S)),
        tcp_buffer_bytes=simulation.get("tcp_buffer_bytes", defaults.TCP_BUFFER_BYTES),
        site=plan.get("site"),
        failures_s={each["uav"]: float(each["at_s"]) for each in plan.get("failures", ())},
        takes_orders=bool(plan.get("control")),
        standard=radio.get("standard", STANDARD),
        tcp=simulation.get("tcp", defaults.TCP),
        ns3_attributes=dict(sorted(plan.get("ns3", {}).get("attributes", {}).items())),
        hook=plan.get("ns3", {}).get("hook") or "",
    )


def traffic_starts_s(
    simulation: Mapping[str, Any],
    discipline: str,
    rate_control: str,
    classes: tuple[TrafficClass, ...],
) -> dict[str, int]:
    """Return when the traffic starts, for each traffic type that the plan can run under.

    All classes start together, as early as the one that takes longest to settle.
    """
    if classes:
        starts_s = (_start_s(simulation, discipline, rate_control, each.source) for each in classes)
        return {CLASSES: min(starts_s)}
    return {each: _start_s(simulation, discipline, rate_control, each) for each in TRAFFIC_TYPES}


def _start_s(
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
