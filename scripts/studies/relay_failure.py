"""How soon `airtime` recovers in the loop when one of two relays fails.

`python -m scripts.studies.relay_failure` fails each relay in turn, on three layouts of six FAPs
over 300 m. The demand is all that a plan with one relay and foresight carries. ns-3 repeats
relay 0.
"""

from collections.abc import Iterator

import numpy as np

import gpqm
from gpqm.engines.job import EngineName, mode_of
from gpqm.engines.registry import ENGINES
from gpqm.planning.version import PLANNER
from scripts.studies.tables import Row, save

FAILS_S, SETTLED_S, WINDOW_S = 5, 25, 5
_AREA = {"venue_m": [300, 300, 30], "max_power_dbm": 20, "max_speed_m_s": 10, "best_effort": True}
_LATE = {"foresight": False, "delay_s": 2, "position_error_m": 1}
_SENDING_SHARE = 0.25  # of its demand, for a FAP to count as sending again


def rows(layout: int) -> Iterator[Row]:
    keys = _AREA | {"layout": layout, "duration_s": WINDOW_S, "warmup_s": FAILS_S + SETTLED_S}
    load = gpqm.capacity(gpqm.load_scenario("random", keys | {"relays": 1}), "airtime", runs=1).load
    keys["load"] = round(load, 3)
    alone = gpqm.make_plan(gpqm.load_scenario("random", keys | {"relays": 1}), "airtime")
    keys |= _LATE | {"relays": 2, "warmup_s": 0, "duration_s": FAILS_S + SETTLED_S + WINDOW_S}
    for relay in (0, 1):
        failures = [{"uav": f"relay {relay}", "at_s": FAILS_S}]
        plan = gpqm.make_plan(
            gpqm.load_scenario("random", keys | {"failures": failures}), "airtime"
        )
        engines: list[EngineName] = ["frame"] if relay else ["frame", "ns3"]
        for engine in engines:
            mbps = gpqm.simulate(plan, engine=engine).counts["received_bytes"] * 8e-6
            all_send = (mbps > _SENDING_SHARE * plan.demand_mbps[:-1])[FAILS_S:].all(axis=1)
            mode = mode_of(engine, fast=False)
            yield {
                "layout": layout,
                "relay": relay,
                "again_s": all_send.argmax() + 1 if all_send.any() else np.nan,
                "throughput_mbps": mbps[-WINDOW_S:].sum(axis=1).mean(),
                "one_relay_mbps": gpqm.simulate(alone, engine=engine).throughput_mbps,
                "mode": mode,
                "model": ENGINES[mode].model(),
                "planner": PLANNER,
            }


if __name__ == "__main__":
    save("relay-failure", (row for layout in (1, 2, 3) for row in rows(layout)))
