"""Name each run by everything that decides its result, and by nothing else.

The names that are hashed here are a stored format: changing one would orphan every stored run.
"""

import bisect
import hashlib
import json
from typing import Any

from ns3_scenarios import defaults
from ns3_scenarios.defaults import BACKLOG
from ns3_scenarios.network import Network, Uav

# Format 1 put a hash of the script's source into keys. The script that it released is model 1.
FORMAT_1_SOURCE_HASH, FORMAT_1_MODEL = "5e6c5cb02aa96d0f97ea", "ns-3 model 1"


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def network_digest(network: Network, traffic: str) -> str:
    """Equal for plans that differ only in what cannot reach this traffic's run."""
    start_s, used = network.traffic_start_s[traffic], _fields(network, traffic)
    first = max(bisect.bisect_right(network.times_s, start_s) - 1, 0)
    beyond = bisect.bisect_left(network.times_s, network.end_s) + 1
    used["times_s"] = network.times_s[:beyond]
    for uav in (*used["faps"], *used["gateways"]):
        uav.update({name: values[first:beyond] for name, values in uav.items()})
    for flow in used["flows"]:
        flow["queue_packets"] = flow["queue_packets"][first:beyond]
        # TCP sends what it can. UDP's arrivals are drawn from time 0, whenever they start.
        flow["demand_mbps"] = [] if traffic == "tcp" else flow["demand_mbps"][:beyond]
    if network.discipline == BACKLOG and network.plan_format == 1:  # no MAC queue has a limit
        del used["mac_queue_packets"]
    return digest(used, start_s)


def loop_digest(plan: dict[str, Any]) -> str:
    """A run in the loop plans anew from its plan's settings, so all but the labels count."""
    labels = "scenario", "scheme", "notes", "fap_names"
    used = {key: value for key, value in plan.items() if key not in labels}
    return digest(used | {"control": _without_folder(plan["control"])})


def format_1_network_digest(network: Network, traffic: str) -> str:
    """Format 1 named a run by its whole plan."""
    return digest(_fields(network, traffic), network.traffic_start_s[traffic])


def _fields(network: Network, traffic: str) -> dict[str, Any]:
    used: dict[str, Any] = {
        "times_s": network.times_s,
        "faps": _uavs(network.faps),
        "gateways": _uavs(network.gateways),
        "channels": network.channels,
        "flows": [
            {"gateway": d.gateway, "demand_mbps": d.demand_mbps, "queue_packets": d.queue_packets}
            for d in network.demands
        ],
        "downlink": network.downlink,
        "profile": network.profile,
        "channel_width_mhz": network.channel_width_mhz,
        "rician_k_db": network.rician_k_db,
        "packet_bytes": network.packet_bytes,
        "discipline": network.discipline,
        "attributes": network.attributes,
        "mac_queue_packets": network.mac_queue_packets,
        "warmup_s": network.warmup_s,
        "duration_s": network.duration_s,
    }
    if traffic == "onoff":
        used |= {"on_mean_s": network.on_mean_s, "off_mean_s": network.off_mean_s}
    if traffic == "tcp":
        used["tcp_buffer_bytes"] = network.tcp_buffer_bytes
    if network.plan_format > 1:
        used["backhaul"] = _format_2_fields(network)
    # Settings that came after format 1 count only where they are set, so its keys can be found.
    profile = defaults.PROFILES[network.profile]
    later: tuple[tuple[str, Any, Any], ...] = (
        ("error_model", network.error_model, profile["error_model"]),
        ("noise_figure_db", network.noise_figure_db, profile["noise_figure_db"]),
        ("ber_threshold", network.ber_threshold, defaults.BER_THRESHOLD),
        ("max_ampdu_bytes", network.max_ampdu_bytes, defaults.MAX_AMPDU_BYTES),
        ("rate_control", network.rate_control, defaults.RATE_CONTROL),
        ("rts_cts", network.rts_cts, False),
        ("mcs", [child.mcs for child in network.children if child.mcs], []),
        ("site", network.site, {}),
        ("reflection", "fresnel" * bool(network.site.get("ground")), ""),
        ("failures_s", network.failures_s, {}),
        ("control", _without_folder(network.control), {}),
        ("first_parents", network.first_parents, []),
    )
    return used | {name: value for name, value, usual in later if value != usual}


def _without_folder(control: dict[str, Any]) -> dict[str, Any]:
    """A researcher's files count by their content, wherever they lie."""
    recipe = control.get("recipe")
    return control | {"recipe": recipe | {"folder": ""}} if recipe else control


def _format_2_fields(network: Network) -> dict[str, Any]:
    demands = network.demands
    return {
        "relays": _uavs(network.hubs[len(network.gateways) :]),
        "uplinks": _uavs(network.children[len(demands) :]),
        "widths_mhz": network.widths_mhz,
        "parents": network.parents,
        "downlink_mbps": [each.downlink_mbps for each in demands if each.downlink_mbps],
        "relay_queue_packets": [each.relay_queue_packets for each in demands],
        "downlink_queue_packets": [each.downlink_queue_packets for each in demands],
    }


def _uavs(uavs: list[Uav]) -> list[dict[str, Any]]:
    return [
        {
            "positions_m": uav.positions_m,
            "power_dbm": uav.power_dbm,
            "cw_min": uav.cw_min,
            "cw_max": uav.cw_max,
        }
        for uav in uavs
    ]
