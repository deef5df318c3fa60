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
from ns3_scenarios.defaults import BACKLOG, TCP
from ns3_scenarios.standards import STANDARD

_LABELS = ("scenario", "scheme", "notes", "fap_names")


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    """Convert a value to the form that is hashed into a key.

    An array is hashed by its values, whatever their dtype. Adding 0 turns -0.0 into 0.0.
    """
    return (value.astype(float) + 0).tolist() if isinstance(value, np.ndarray) else vars(value)


def _hook_by_content(plan: Plan) -> dict[str, Any]:
    """Return the plan's part for ns-3 with the hook known by its checksum, and not by its place."""
    return plan.ns3.with_hook_file(lambda _: "").model_dump()


def plan_digest(plan: Plan, traffic: str) -> str:
    """Equal for plans that differ only in what cannot reach this traffic's run."""
    if plan.control:
        # A run in the loop plans anew from the settings. Its code counts by content, not by place.
        content = plan_to_dict(plan)
        content["control"]["recipe"] = (content["control"]["recipe"] or {}) | {"folder": ""}
        content |= {"ns3": _hook_by_content(plan)} if plan.ns3.keys else {}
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
        # A video's frames follow its mean demand over the whole flight.
        "demand_mbps": network.flows.demand_mbps[: None if plan.classes else beyond],
        "site": config.site and config.site.stored,
        "first_parents": plan.first_parents,
        "hook": _hook_by_content(plan),
    }
    is_tcp = traffic == "tcp"
    are_unused = {
        ("network", "flows"): True,
        ("mix",): not plan.classes,
        ("standard",): config.standard == STANDARD,
        ("tcp",): config.tcp == TCP or not (plan.has_tcp(traffic) or config.hook),
        ("ns3_attributes", "hook"): not config.is_stock,
        ("demand_mbps",): is_tcp,
        ("tcp_buffer_bytes",): not plan.has_tcp(traffic),
        ("on_mean_s", "off_mean_s"): all(
            each.source != "onoff" for each in config.classes_under(traffic)
        ),
        ("mcs",): config.rate_control != "planned",
        ("queue_packets",): not config.sizes_queues,
        ("mac_queue_packets",): plan.discipline == BACKLOG and not (is_tcp or network.tree.relays),
    }
    unused = {key for keys, is_unused in are_unused.items() if is_unused for key in keys}
    return digest({key: value for key, value in used.items() if key not in unused})
