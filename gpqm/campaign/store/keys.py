"""Name each run by everything that decides its result, and by nothing else.

A change to what is hashed needs a new format of campaign folders. `migration.py` then finds the
stored runs by their old keys.
"""

import bisect
import hashlib
import json
from typing import Any

import numpy as np

from gpqm.plan.files.json_file import plan_to_dict
from gpqm.plan.plan import Plan
from ns3_scenarios.defaults import BACKLOG

_LABELS = ("scenario", "scheme", "notes", "fap_names")


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    """Convert a value to the form that is hashed into a key.

    An array is hashed by its values, whatever their dtype. Adding 0 turns -0.0 into 0.0.
    """
    return (value.astype(float) + 0).tolist() if isinstance(value, np.ndarray) else vars(value)


def plan_digest(plan: Plan, traffic: str) -> str:
    """Equal for plans that differ only in what cannot reach this traffic's run."""
    if plan.control:
        # A run in the loop plans anew from the settings. Its code counts by content, not by place.
        content = plan_to_dict(plan)
        content["control"]["recipe"] = (content["control"]["recipe"] or {}) | {"folder": ""}
        return digest({key: value for key, value in content.items() if key not in _LABELS})
    config = plan.config
    network, start_s = config.network, config.traffic_start_s[traffic]
    first = max(bisect.bisect_right(config.times_s, start_s) - 1, 0)
    beyond = bisect.bisect_left(config.times_s, config.end_s) + 1
    # With relays, the set of radios depends on the routes of every snapshot.
    in_force = network if network.tree.relays else network.at(slice(first, beyond))
    used = vars(config) | vars(in_force) | vars(in_force.flows)
    used |= {
        "times_s": config.times_s[:beyond],
        "traffic_start_s": start_s,
        # UDP's arrivals are drawn from time 0, whenever the traffic starts.
        "demand_mbps": network.flows.demand_mbps[:beyond],
        "site": config.site and config.site.stored,
        "first_parents": plan.first_parents,
    }
    is_tcp = traffic == "tcp"
    are_unused = {
        ("network", "flows"): True,
        ("demand_mbps",): is_tcp,
        ("tcp_buffer_bytes",): not is_tcp,
        ("on_mean_s", "off_mean_s"): traffic != "onoff",
        ("mcs",): config.rate_control != "planned",
        ("queue_packets",): not config.sizes_queues,
        ("mac_queue_packets",): plan.discipline == BACKLOG and not (is_tcp or network.tree.relays),
    }
    unused = {key for keys, is_unused in are_unused.items() if is_unused for key in keys}
    return digest({key: value for key, value in used.items() if key not in unused})
