"""Compare the engines on mixes of traffic classes that are drawn at random.

`python -m scripts.studies.class_accuracy` draws the published mixes, on which nothing was tuned.
"""

import random
from collections.abc import Iterator
from typing import Any

import gpqm
from gpqm.engines.batch import all_cores, run_plans
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import pooled_classes
from gpqm.planning.version import PLANNER
from scripts.studies.tables import save

MIXES, RUNS = range(101, 116), (1, 2)
_SCHEMES = (
    "airtime+wmm",
    "airtime",
    "centroid+wmm",
    "gpqm",
    "airtime",
    "centroid+fqcodel",
    "centroid+fifo",
)


def mix(number: int) -> tuple[dict[str, Any], str]:
    """Return the keys that turn `rescue` into one random mix, and the scheme to fly it with."""
    draw = random.Random(number)
    calls = draw.randint(1, 6)
    keys = {
        **{"layout": number, "random_faps": draw.randint(2, 7), "warmup_s": 3, "duration_s": 7},
        "channel_width_mhz": draw.choice([40, 40, 80]),
        "rate_control": draw.choice(["ideal", "ideal", "ideal", "planned", "thompson"]),
        "relays": draw.choice([0, 0, 0, 0, 1]),
        "class.calls.flows": calls,
        "class.calls.demand_mbps": 0.0688 * calls,
        "class.calls.direction": draw.choice(["uplink", "both"]),
        "class.video.source": draw.choice(["video", "video", "onoff", "poisson"]),
        "class.video.demand_mbps": draw.uniform(1, 6),
        "class.uploads.direction": draw.choice(["uplink", "uplink", "downlink"]),
    }
    return keys, _SCHEMES[number % len(_SCHEMES)]


def rows(numbers: range) -> Iterator[dict[str, Any]]:
    plans = [
        gpqm.make_plan(gpqm.load_scenario("rescue", keys), scheme)
        for keys, scheme in map(mix, numbers)
    ]
    for engine in (ENGINES["frame"], ENGINES["exact"]):
        with engine.pool(all_cores()) as pool:
            by_run = [run_plans(pool, plans, run=run, mode=engine.mode) for run in RUNS]
        for number, plan, *results in zip(numbers, plans, *by_run, strict=True):
            for name, each in pooled_classes(results).items():
                yield {
                    **{
                        "mix": number,
                        "scheme": plan.scheme,
                        "faps": len(plan.fap_ids),
                        "class": name,
                    },
                    **{
                        "mode": engine.mode,
                        "model": engine.model(),
                        "planner": PLANNER,
                        "runs": len(RUNS),
                        "duration_s": plan.simulation.duration_s,
                    },
                    **{
                        key: each[key] for key in ("throughput_mbps", "packet_p99_ms", "loss_ratio")
                    },
                }


if __name__ == "__main__":
    save("class-accuracy", rows(MIXES))
