"""Fit the constants of the channel model to ns-3, on generated layouts only.

Run `python -m scripts.studies.fit_channel`, and copy what it prints into gpqm/models/fitted.py.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from bonnmotion import random_waypoint
from gpqm.arrays import Floats
from gpqm.control.plans import make_plan
from gpqm.engines.batch import all_cores, run_plans
from gpqm.engines.ns3.pool import Ns3Pool
from gpqm.models.fitted import FITTED
from gpqm.plan.analysis.prediction import modelled
from gpqm.plan.plan import Plan
from gpqm.scenario.load import load_scenario

FAPS = (3, 3, 3, 4, 6, 6, 12, 12)
AIMS = np.array([0.05, 0.25])  # errors in throughput and in delay weigh alike at these sizes


def plans_for(faps: int, seed: int) -> list[Plan]:
    layout = {
        "network.positions_m": random_waypoint(faps, seed=seed).sample([0])[0].tolist(),
        "network.demand_share": [0.25, 0.75, 0.9],
        "radio.max_power_dbm": 36,
        "simulation.warmup_s": 1,
        "simulation.duration_s": 3,
    }
    scenario = load_scenario("reference", layout)
    airtime = make_plan(scenario, "airtime")
    overloaded = airtime.network.with_demand(1.3 * airtime.demand_mbps)
    shorter = overloaded.flows.queue_packets // (2, 4, 8)[seed % 3] + 1
    return [
        make_plan(scenario, ("gpqm", "centroid+red")[seed % 2]),
        replace(make_plan(scenario, "airtime+pqm"), mac_queue_packets=(64, 128, 192)[seed % 3]),
        airtime,
        replace(airtime, network=overloaded.with_queues(shorter)),
    ]


def main() -> None:
    plans = [plan for seed, faps in enumerate(FAPS, start=1) for plan in plans_for(faps, seed)]
    with Ns3Pool(all_cores()) as pool:
        measured = np.array([(r.throughput_mbps, r.delay_ms) for r in run_plans(pool, plans)])

    def errors(constants: Floats) -> Floats:
        FITTED.update(zip(FITTED, constants, strict=True))
        predicted = np.array([modelled(plan).totals(plan.window) for plan in plans])
        return np.asarray(np.log(predicted / measured))

    def residuals(constants: Floats) -> Floats:
        # The weak pull towards the present values holds constants that the data barely sees.
        return np.append(errors(constants) / AIMS, 0.3 * np.log(constants / start))

    start = np.array(list(FITTED.values()))
    fit = least_squares(residuals, start, bounds=(0.01, 10), diff_step=[0.03], max_nfev=15)
    for name, constants in (("present", start), ("fitted", fit.x)):
        throughput, delay = np.abs(errors(constants)).mean(axis=0)
        print(f"{name}: mean error {throughput:.1%} in throughput, {delay:.1%} in delay")
    print({name: round(float(value), 2) for name, value in FITTED.items()})


if __name__ == "__main__":
    main()
