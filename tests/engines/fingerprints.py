"""Fixed short runs that between them use every part of an engine.

After raising a model's version, add its fingerprints with `python -m engines.fingerprints MODE`
from `tests/`. Those that are there already are never changed.
"""

import hashlib
import json
import sys
from dataclasses import replace
from pathlib import Path

from support import altered

import gpqm
from gpqm.engines.batch import run_plans
from gpqm.engines.registry import ENGINES
from ns3_scenarios.network import Flows

FILE = Path(__file__).with_suffix(".json")
_RELEASES = Path(__file__).parents[1] / "releases"


def _released(folder):
    plan = gpqm.load_plan(_RELEASES / folder / "plan.json")
    return replace(plan, simulation=plan.simulation.model_copy(update={"duration_s": 1}))


def cases():
    """They vary stored plans, so that no change to a planner moves them."""
    plan, relayed = _released("format1"), _released("format2")
    weak = altered(plan, power_dbm=plan.power_dbm - 4, mac_queue_packets=20)
    other_radio = plan.radio.model_copy(update={"profile": "ns3", "fading": "none"})
    uplinks = Flows.of("uplink", [relayed.demand_mbps], [relayed.network.up_packets])
    return {
        "backlog": (plan, "poisson"),
        "scheduled": (replace(weak, discipline="scheduled"), "onoff"),
        "codel": (replace(weak, discipline="ns3::CoDelQueueDisc"), "tcp"),
        "red": (replace(weak, discipline="ns3::RedQueueDisc", radio=other_radio), "poisson"),
        "downlink": (
            altered(weak, discipline="ns3::PieQueueDisc", direction="downlink"),
            "poisson",
        ),
        "fqcodel": (replace(weak, discipline="ns3::FqCoDelQueueDisc"), "poisson"),
        "relays": (replace(relayed.with_network(flows=uplinks), discipline="backlog"), "tcp"),
        "both directions": (relayed, "poisson"),
    }


def fingerprint(result):
    samples = [result.raw[name] for name in ("faps", "delay_histogram", "gateway_tracks_m")]
    return hashlib.sha256(json.dumps(samples, sort_keys=True).encode()).hexdigest()[:16]


def fingerprints(pool, mode):
    return {
        name: fingerprint(run_plans(pool, [plan], traffic, mode=mode)[0])
        for name, (plan, traffic) in cases().items()
    }


if __name__ == "__main__":
    engine, known = ENGINES[sys.argv[1]], json.loads(FILE.read_text())
    with engine.pool(1) as warm:
        name = f"{engine.model()}, {engine.mode}"
        known[name] = fingerprints(warm, engine.mode) | known.get(name, {})
    FILE.write_text(json.dumps(known, indent=2) + "\n")
