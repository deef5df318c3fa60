"""Fixed short runs that between them use every part of an engine.

After raising a model's version, add its fingerprints with `python -m engines.fingerprints MODE`
from `tests/`. Those of a version that is there already are never changed.
"""

import hashlib
import json
import sys
from dataclasses import replace
from pathlib import Path

import gpqm
from gpqm.engines.batch import run_plans
from gpqm.engines.registry import ENGINES

FILE = Path(__file__).with_suffix(".json")
_RELEASED_PLAN = Path(__file__).parents[1] / "releases" / "format1" / "plan.json"


def cases():
    """They vary a stored plan, so that no change to a planner moves them."""
    plan = gpqm.load_plan(_RELEASED_PLAN)
    plan = replace(plan, simulation=plan.simulation.model_copy(update={"duration_s": 1}))
    weak = replace(plan, power_dbm=plan.power_dbm - 4, mac_queue_packets=20)
    other_radio = plan.radio.model_copy(update={"profile": "ns3", "fading": "none"})
    return {
        "backlog": (plan, "poisson"),
        "scheduled": (replace(weak, discipline="scheduled"), "onoff"),
        "codel": (replace(weak, discipline="ns3::CoDelQueueDisc"), "tcp"),
        "red": (replace(weak, discipline="ns3::RedQueueDisc", radio=other_radio), "poisson"),
        "downlink": (
            replace(weak, discipline="ns3::PieQueueDisc", direction="downlink"),
            "poisson",
        ),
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
        known.setdefault(f"{engine.model()}, {engine.mode}", fingerprints(warm, engine.mode))
    FILE.write_text(json.dumps(known, indent=2) + "\n")
