"""`gpqm capacity`."""

import dataclasses
import math
from typing import Annotated

import typer

from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces
from gpqm.names import printable
from ns3_scenarios.defaults import SEED


@reads_traces
def capacity(
    scenario: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO", help="A TOML file, a shipped name, or a trace with --demand."
        ),
    ],
    scheme: common.SchemeOption = None,
    traffic: common.TrafficOption = None,
    runs: Annotated[int, typer.Option(min=1, help="The seeds at each load.")] = 5,
    seed: common.SeedOption = SEED,
    engine: Annotated[
        common.EngineChoice, typer.Option(help="frame; or ns3, which takes minutes to hours.")
    ] = common.EngineChoice.FRAME,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, help="Runs at once; all cores by default.")
    ] = None,
    as_json: common.JsonOption = False,
    demand: common.DemandOption = None,
    demand_columns: common.DemandColumnsOption = None,
    assignments: common.SetOption = None,
    best_effort: common.BestEffortOption = False,
    *,
    reading: Reading,
) -> None:
    """Find the largest multiple of the demand that is carried within the delay bound."""
    from gpqm.campaign.capacity import capacity as measure
    from gpqm.cli.source import checked_scheme, overrides
    from gpqm.engines.registry import ENGINES
    from gpqm.engines.result import promise_text
    from gpqm.scenario.load import load_scenario

    settings = overrides(scenario, assignments, demand, demand_columns, best_effort, reading)
    loaded = load_scenario(
        scenario[0], settings | common.given({"planner.traffic": traffic and traffic.value})
    )
    planner, name = loaded.settings.planner, scheme or "gpqm"
    found = measure(
        loaded, checked_scheme(name, settings), runs=runs, seed=seed, engine=engine.value, jobs=jobs
    )
    if as_json:
        labels = {"scenario": loaded.name, "scheme": name, "traffic": planner.traffic}
        common.print_json(labels | dataclasses.asdict(found))
        return
    interval = (
        "" if math.isnan(found.low) else f" (95% interval {found.low:.3f} to {found.high:.3f})"
    )
    print(
        printable(
            f"{loaded.name}: {name}, {planner.traffic}, {runs} runs x {found.duration_s} s in "
            f"{ENGINES[found.mode].title}\n"
            f"Capacity: {found.load:.3f} times the demand{interval}, or "
            f"{found.load * found.demand_mbps:.1f} Mbit/s.\n"
            f"Up to there, the runs {promise_text(planner.max_delay_ms, bool(loaded.classes))}. "
            f"The {found.limited_by} passes its bound first.\n"
            f"Ceiling:  {found.ceiling:.3f} times the demand, with full frames, no collision and "
            "the best position."
        )
    )
