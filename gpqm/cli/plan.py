"""`gpqm plan`."""

import datetime
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces
from gpqm.errors import InputError
from gpqm.outputs import write_outputs

if TYPE_CHECKING:
    from gpqm.cli.source import Source
    from gpqm.plan.analysis.prediction import Prediction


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
            "named .csv, for a GIS if named .geojson, as a BonnMotion trace if named "
            ".movements[.gz], or else as JSON.",
        ),
    ] = None,
    start: Annotated[
        datetime.datetime | None,
        typer.Option(
            formats=["%H:%M:%S", "%H:%M"],
            metavar="HH:MM[:SS]",
            help="ArduPilot's missions: the time in UTC of the plan's time 0.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the plan to a .png, .pdf or .svg.")
    ] = None,
    linux: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Write each radio's Linux commands, and its hostapd's or wpa_supplicant's file.",
        ),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Plan each second's gateway position, power and queue sizes."""
    from bonnmotion.formats.movements import movements_files
    from gpqm.cli.plan_summary import print_summary
    from gpqm.cli.source import overrides, plan_from
    from gpqm.plan.analysis.legality import with_legality_notes
    from gpqm.plan.files.export import plan_csv, plan_trace
    from gpqm.plan.files.gis import plan_geojson
    from gpqm.plan.files.json_file import plan_json
    from gpqm.plan.linux.folder import linux_files, save_linux_files
    from gpqm.plan.missions.files import WRITERS, mission_files, missions_by_path, timetable
    from gpqm.running.prediction import predict

    common.check_output(output)
    common.check_output(plot, common.PICTURE_SUFFIXES)
    if output and plot and output.resolve() == plot.resolve():
        raise InputError(output, "is named by both --output and --plot")
    autopilot = reading.get("autopilot")
    is_mission = output and output.suffix.lower() in WRITERS
    if start and not is_mission:
        raise InputError("--start", "applies to missions: add -o NAME.waypoints")
    if is_mission and Path(scenario[0]).suffix.lower() not in (".plan", ".waypoints"):
        reading.pop("autopilot", None)  # It is for the output alone.
    settings = overrides(scenario, assignments, demand, demand_columns, best_effort, reading)
    source = plan_from(scenario[0], scheme, settings, to_simulate=False)
    made = with_legality_notes(source.plan)
    # Every file is made and checked before the first is written, so a refusal writes nothing.
    for_radios = linux_files(made, linux) if linux else {}
    missions = (
        missions_by_path(made, output, autopilot, start.time() if start else None)
        if output and is_mission
        else {}
    )
    prediction, files = predict(made, source.traffic), mission_files(missions)
    if output and output.suffix.lower() == ".csv":
        files[output] = plan_csv(made).encode()
    elif output and output.suffix.lower() == ".geojson":
        files[output] = plan_geojson(made, output).encode()
    elif output and ".movements" in output.suffixes:
        files |= movements_files(plan_trace(made), output)
    elif output and not is_mission:
        files[output] = plan_json(made, output.parent, prediction).encode()
    if plot:
        from gpqm.analysis.figures.plan import picture_file, plot_plan

        files |= picture_file(plot_plan(made), plot)
    write_outputs(files, source.files)
    if linux:
        save_linux_files(for_radios, linux)
    for path, mission in missions.items():
        common.tell(
            f"Wrote {path} for {mission.pilot.autopilot.title}, which should keep "
            f"{mission.name} within {mission.flown.off_m:.1f} m of its track."
        )
    if missions:
        common.tell(
            f"{timetable(missions)}\nNothing was flown: a pilot must check each mission.".lstrip(
                "\n"
            )
        )
    if as_json:
        sys.stdout.write(plan_json(made, prediction=prediction))
    else:
        print_summary(made, prediction, source.traffic, _remedy(source, prediction))


def _remedy(source: "Source", prediction: "Prediction") -> str:
    """Return a sentence on the keys that would raise the plan's chance to its confidence.

    The sentence is empty unless it is the shadowing that keeps the chance below the confidence.
    Where a class breaks its bounds, the sentence names that class and says how much would fit.
    """
    from gpqm.control.plans import remedies_for_chance
    from gpqm.running.class_fit import broken_bounds, what_fits

    plan, chance = source.plan, prediction.chance
    if broken := broken_bounds(prediction.classes):
        return f"The plan {' and '.join(broken.values())}. {what_fits(plan, [*broken])}"
    if not (source.load and source.scheme and plan.site.shadowing_db) or source.traffic == "tcp":
        return ""
    scenario = source.load({})
    if plan.failures or not chance < (confidence := scenario.settings.planner.confidence):
        return ""
    common.tell("Trying remedies in the frame engine.")
    found = remedies_for_chance(scenario, source.scheme)
    return f"That is below the confidence of {confidence:.0%}. {found}"
