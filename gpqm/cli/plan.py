"""`gpqm plan`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces


@reads_traces
def plan(
    scenario: common.ScenarioArgument,
    scheme: common.SchemeOption = None,
    demand: common.DemandOption = None,
    demand_columns: common.DemandColumnsOption = None,
    assignments: common.SetOption = None,
    best_effort: common.BestEffortOption = False,
    as_json: common.JsonOption = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Write the plan: as missions if named .waypoints, .plan or .kml, as CSV if "
            "named .csv, as a BonnMotion trace if named .movements[.gz], or else as JSON.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the plan to a .png, .pdf or .svg.")
    ] = None,
    linux: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Write hostapd's files, and each UAV's Linux commands."
        ),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Plan each second's gateway position, power and queue sizes."""
    from gpqm.cli.plan_summary import print_summary
    from gpqm.cli.source import is_plan_file, overrides, plan_from
    from gpqm.plan.export import write_plan_csv, write_plan_trace
    from gpqm.plan.file import plan_json
    from gpqm.plan.legality import with_legality_notes
    from gpqm.plan.linux import write_linux_files
    from gpqm.plan.missions.files import WRITERS, missions_by_path, save_missions
    from gpqm.plan.prediction import predict

    common.check_output(plot, common.PICTURE_SUFFIXES)
    autopilot = reading.get("autopilot")
    if output and output.suffix.lower() in WRITERS and is_plan_file(scenario[0]):
        reading.pop("autopilot", None)  # it is for the output alone
    settings = overrides(scenario, assignments, demand, demand_columns, best_effort, reading)
    source = plan_from(scenario[0], scheme, settings, to_simulate=False)
    made = with_legality_notes(source.plan)
    common.check_output(output, inputs=source.files)
    if linux:
        write_linux_files(made, linux)
    prediction = predict(made)
    if output and output.suffix.lower() in WRITERS:
        missions = missions_by_path(made, output, autopilot)
        for path in missions:
            common.check_output(path, inputs=source.files)
        save_missions(missions)
        for path, mission in missions.items():
            common.tell(
                f"Wrote {path} for {mission.pilot.autopilot.title}, which should keep "
                f"{mission.name} within {mission.off_m.max():.1f} m of its track"
                + (" if its parameters are the defaults." if mission.pilot.is_as_default else ".")
            )
        common.tell("Nothing was flown: a pilot must check each mission.")
    elif output and output.suffix.lower() == ".csv":
        write_plan_csv(made, output)
    elif output and ".movements" in output.suffixes:
        write_plan_trace(made, output)
    elif output:
        output.write_text(plan_json(made, prediction.fields()), encoding="utf-8")
    if plot:
        from gpqm.analysis.figures.plan import plot_plan, save_plot

        save_plot(plot_plan(made), plot)
    if as_json:
        sys.stdout.write(plan_json(made, prediction.fields()))
    else:
        print_summary(made, prediction)
