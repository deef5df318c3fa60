"""Name each run by everything that decides its result, and by nothing else."""

import bisect
import dataclasses
import hashlib
import json
from typing import Any

from ns3_scenarios import defaults
from ns3_scenarios.defaults import BACKLOG
from ns3_scenarios.network import Network

# Format 1 put a hash of the script's source into keys. The script that it released is model 1.
FORMAT_1_SOURCE_HASH, FORMAT_1_MODEL = "5e6c5cb02aa96d0f97ea", "ns-3 model 1"
_LATER_DEFAULTS = {
    "backhaul": None,
    "ber_threshold": defaults.BER_THRESHOLD,
    "max_ampdu_bytes": defaults.MAX_AMPDU_BYTES,
}
_ONLY_FOR = {"onoff": ("on_mean_s", "off_mean_s"), "tcp": ("tcp_buffer_bytes",)}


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
    if network.discipline == BACKLOG:
        del used["mac_queue_packets"]
    return digest(used, start_s)


def format_1_network_digest(network: Network, traffic: str) -> str:
    """Format 1 named a run by its whole plan."""
    return digest(_fields(network, traffic), network.traffic_start_s[traffic])


def _fields(network: Network, traffic: str) -> dict[str, Any]:
    unused = {"traffic_start_s"}.union(*(v for k, v in _ONLY_FOR.items() if k != traffic))
    # Settings that came after format 1 count only where they are set, so its keys can be found.
    usual = defaults.PROFILES[network.profile] | _LATER_DEFAULTS
    unused |= {name for name, value in usual.items() if getattr(network, name) == value}
    used = {name: value for name, value in vars(network).items() if name not in unused}
    for name in ("faps", "gateways", "flows"):
        used[name] = [dict(vars(each)) for each in used[name]]
    if network.backhaul:
        used["backhaul"] = dataclasses.asdict(network.backhaul)
    return used
