"""Fly fixed plans while each FAP is off its track and the demand is not the plan's.

`python -m scripts.studies.off_plan` writes the plans and their campaign into runs/, and runs that.
"""

import json
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import gpqm
from gpqm.campaign.run.database import open_ledger
from gpqm.errors import InputWarning
from scripts.studies.tables import Row, cell_rows, save

FOLDER = Path("runs", "off-plan")
ERRORS = ((5, -0.2), (0, 0.0), (5, 0.2), (10, 0.4))  # metres, and the share of the demand
SIZES, SCHEMES, RUNS = (3, 6, 12), ("airtime", "tuned", "gpqm"), 20
TRACES = [f"rwp-{faps}faps-{index}" for faps in SIZES for index in range(1, 6)]


def off_plan(plan: gpqm.Plan, off_m: float, demand_error: float, seed: int) -> gpqm.Plan:
    """Each FAP is off in a level direction of its own."""
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(plan.fap_ids))
    shifts_m = off_m * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    network = plan.network.with_demand(plan.demand_mbps * (1 + demand_error))
    return replace(plan, network=replace(network, faps_m=plan.fap_positions_m + shifts_m))


def write_campaign() -> tuple[Path, dict[str, Row]]:
    """Also what each of its schemes stands for."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    lines, cases = [f'engine = "frame"\nruns = {RUNS}'], dict[str, Row]()
    for seed, trace in enumerate(TRACES):
        scenario, names = gpqm.load_scenario("moving", {"trace": trace}), []
        plans = {scheme: gpqm.make_plan(scenario, scheme) for scheme in SCHEMES}
        for scheme, (place, (off_m, error)) in product(SCHEMES, enumerate(ERRORS)):
            names.append(name := f"{trace}-{scheme}-{place}")
            gpqm.save_plan(off_plan(plans[scheme], off_m, error, seed), FOLDER / f"{name}.json")
            lines.append(f'[scheme.{name}]\nplan = "{name}.json"')
            cases[name] = {"trace": trace, "scheme": scheme, "off_m": off_m, "demand_error": error}
        (FOLDER / f"{trace}.toml").write_text(f'[network]\ntrace = "{trace}"\ndemand_mbps = 1\n')
        lines.append(f'[[comparison]]\nname = "{trace}"\nscenarios = ["{trace}.toml"]')
        lines.append(f"schemes = {json.dumps(names)}")
    (path := FOLDER / "off-plan.toml").write_text("\n".join(lines))
    return path, cases


if __name__ == "__main__":
    campaign, meanings = write_campaign()
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # that they are off plan
        gpqm.run_campaign(campaign, FOLDER / "runs")
    rows = cell_rows(open_ledger(FOLDER / "runs"))
    save("off-plan", (row | meanings[row["scheme"]] for row in rows))
