"""Whether the stated chance is true, and what the margins for shadowing buy.

`python -m scripts.studies.chance STUDY [FIRST_LAYOUT]` takes `calibration`, `default` or `loop`.
The constants were chosen on layouts 101 to 112, which the published tables do not use.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpqm
from gpqm.engines.registry import ENGINES
from gpqm.plan.analysis.resources import resources_of
from gpqm.planning.version import PLANNER
from scripts.studies.tables import Row, save

_SHORT = {"warmup_s": 1, "duration_s": 4, "load": 0.7, "best_effort": True}
_IN_THE_LOOP = {"rate_control": "thompson", "foresight": False, "delay_s": 2, "load": 0.8}
_IN_THE_LOOP |= {"warmup_s": 4, "duration_s": 10, "shadowing_db": 6, "max_speed_m_s": 10}


def _plan(layout: int, scheme: str, keys: dict[str, Any], source: str = "random") -> gpqm.Plan:
    return gpqm.make_plan(gpqm.load_scenario(source, keys | {"layout": layout}), scheme)


def _flown(plan: gpqm.Plan, runs: range = range(1, 101)) -> Row:
    results = [gpqm.simulate(plan, run=run, engine="frame") for run in runs]
    return {
        "layout": plan.scenario,
        "scheme": plan.scheme,
        "faps": len(plan.fap_ids),
        "shadowing_db": plan.site.shadowing_db,
        "kept_share": np.mean([each.keeps_promise(plan.max_delay_ms) for each in results]),
        "loss_ratio": np.mean([each.loss_ratio for each in results]),
        "power_dbm": np.mean([resources_of(gpqm.flown_plan(plan, r)).power_dbm for r in results]),
        "runs": len(runs),
        "duration_s": plan.simulation.duration_s,
        "mode": "frame",
        "model": ENGINES["frame"].model(),
        "planner": PLANNER,
    }


def calibration(first: int) -> Iterator[Row]:
    """Every fourth flight is so long that its trials are sped up."""
    for place in range(24):
        site = ("free space", "buildings", "a relay")[place % 3]
        keys: dict[str, Any] = _SHORT | {"random_faps": (3, 4, 6, 8, 12)[place % 5]}
        keys |= {"duration_s": 40 if place % 4 == 3 else 4, "relays": int(site == "a relay")}
        keys |= {"shadowing_db": (6, 3, 6, 9)[place // 3 % 4]}
        keys |= {"power_dbm": (14, 23, 17, 29, 20, 11, 26)[place % 7]}
        if site == "buildings":
            keys |= {"power_dbm": keys["power_dbm"] + 12, "max_power_dbm": 45, "load": 0.3}
        scheme = "raised+tuned" if site != "free space" else ("airtime", "gpqm")[place % 2]
        plan = _plan(
            first + place, scheme, keys, "random-town" if site == "buildings" else "random"
        )
        yield {"site": site, "chance": gpqm.predict(plan).chance} | _flown(plan)


def default(first: int) -> Iterator[Row]:
    for place in range(10):
        for shadowing_db in (3, 6, 9):
            keys = _SHORT | {"random_faps": (3, 4, 6)[place % 3], "shadowing_db": shadowing_db}
            plan = _plan(first + place, "airtime", keys)
            is_at_limit = (plan.power_dbm == plan.radio.max_power_dbm).all()
            yield {"is_at_limit": is_at_limit} | _flown(plan)


def loop(first: int) -> Iterator[Row]:
    """A fixed power is a whole number of dB from the mean that the learnt margin has taken."""
    for layout in range(first, first + 8):
        # A run's number fixes its shadowing, so layouts that shared eight runs would err together.
        runs = range(8 * layout, 8 * layout + 8)
        learnt = _flown(_plan(layout, "airtime", _IN_THE_LOOP), runs)
        yield {"margin": "learnt", "more_db": 0} | learnt
        for more_db in (-6, -3, 0, 3, 6):
            fixed = {"power_dbm": round(learnt["power_dbm"] + more_db, 1), "max_power_dbm": 50}
            plan = _plan(layout, "airtime", _IN_THE_LOOP | fixed)
            yield {"margin": "fixed", "more_db": more_db} | _flown(plan, runs)


STUDIES: dict[str, tuple[Callable[[int], Iterator[Row]], int]] = {
    "calibration": (calibration, 401),
    "default": (default, 501),
    "loop": (loop, 601),
}

if __name__ == "__main__":
    study, published_first = STUDIES[sys.argv[1]]
    rows = []
    for row in study(int(sys.argv[2]) if sys.argv[2:] else published_first):
        print(
            *(f"{each:.3g}" if isinstance(each, float) else each for each in row.values()),
            flush=True,
        )
        rows.append(row)
    if not sys.argv[2:]:
        save(f"chance-{sys.argv[1]}", rows)
