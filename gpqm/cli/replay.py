"""`gpqm replay`."""

from pathlib import Path
from typing import Annotated

import typer

from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces
from gpqm.errors import InputError
from gpqm.outputs import write_outputs
from ns3_scenarios.defaults import SEED


@reads_traces
def replay(
    scenario: common.ScenarioArgument,
    schemes: Annotated[
        list[str] | None,
        typer.Option(
            "--scheme", help="As for `gpqm plan`. Give it twice to play two side by side."
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The .html page, or a .gif seen from above.")
    ] = Path("replay.html"),
    traffic: common.TrafficOption = None,
    run: common.RunOption = 1,
    seed: common.SeedOption = SEED,
    demand: common.DemandOption = None,
    demand_columns: common.DemandColumnsOption = None,
    assignments: common.SetOption = None,
    best_effort: common.BestEffortOption = False,
    *,
    reading: Reading,
) -> None:
    """Write an offline page that plays one plan, or two side by side, in 3D."""
    from gpqm.analysis.replay import page
    from gpqm.cli.source import is_plan_file, overrides, plan_from

    common.check_output(output, page.SUFFIXES)
    are_plans = all(map(is_plan_file, scenario))
    joined = scenario[:1] if are_plans else scenario
    settings = overrides(joined, assignments, demand, demand_columns, best_effort, reading)
    names: list[str | None] = [*schemes] if schemes else [None]
    wanted = [
        (source, name) for source in (scenario if are_plans else scenario[:1]) for name in names
    ]
    if len(wanted) > 2:
        raise InputError("replay", f"it plays one plan or two, not {len(wanted)}")
    first, *others = (
        plan_from(source, name, settings, traffic.value if traffic else None, beside=schemes or ())
        for source, name in wanted
    )
    other = others[0].plan if others else None
    played = page.replay(first.plan, other, traffic=first.traffic, run=run, seed=seed)
    write_outputs(played.file(output), [path for each in (first, *others) for path in each.files])
    common.tell(f"Wrote {output}.")
