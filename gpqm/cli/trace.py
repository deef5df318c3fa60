"""`gpqm trace`: sample, describe and generate mobility traces."""

import math
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from bonnmotion import Trace, random_waypoint, read_trace
from bonnmotion.formats.movements import movements_files
from bonnmotion.plausibility import oddities
from bonnmotion.reader import find_traces
from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces
from gpqm.cli.trace_summary import print_trace, trace_facts
from gpqm.errors import InputError, warn
from gpqm.outputs import write_outputs

MAX_SAMPLED_ROWS = 200_000_000
_ROWS_AT_ONCE = 100_000

app = typer.Typer(
    help="Sample, describe and generate mobility traces.",
    epilog=common.example("trace info rwp-3faps-1"),
    no_args_is_help=True,
    rich_markup_mode=None,
)
FileArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="A file of tracks, one for each drone, or a shipped trace's name."
    ),
]


@app.command(epilog=common.example("trace sample rwp-3faps-1 --step 0.5 > positions.csv"))
@reads_traces
def sample(
    file: FileArgument,
    step: Annotated[float, typer.Option(help="Seconds between samples.")] = 1.0,
    shift: Annotated[
        str, typer.Option(metavar="X,Y,Z", help="Metres to add to each position.")
    ] = "0,0,0",
    *,
    reading: Reading,
) -> None:
    """Print each node's position at fixed steps, as CSV."""
    if not 0 < step < math.inf:
        raise InputError("--step", "must be above 0")
    shift_m = common.numbers("--shift", shift, 3)
    trace = _read(file, reading)
    steps = max(trace.duration_s, 0) / step
    if (steps + 1) * len(trace.waypoints) > MAX_SAMPLED_ROWS:
        cause = f"{trace.duration_s:g} s in steps of {step:g} s is over the limit"
        raise InputError(file[0], f"{cause} of {MAX_SAMPLED_ROWS:,} rows: use a longer --step")
    count = int(steps + 1e-9) + 1
    print("node,time_s,x_m,y_m,z_m")
    for node in trace.waypoints:
        for start in range(0, count, _ROWS_AT_ONCE):
            times_s = step * np.arange(start, min(start + _ROWS_AT_ONCE, count))
            rows = np.column_stack([times_s, trace.sample(times_s, [node])[:, 0] + shift_m])
            line = f"{node},%.12g,%.6f,%.6f,%.6f\n"
            sys.stdout.write(line * len(rows) % tuple((rows.round(9) + 0.0).ravel().tolist()))


@app.command(epilog=common.example("trace info rwp-6faps-2 --plot tracks.png"))
@reads_traces
def info(
    file: FileArgument,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the tracks to a .png, .pdf or .svg.")
    ] = None,
    as_json: common.JsonOption = False,
    *,
    reading: Reading,
) -> None:
    """Show how a trace was read, and its nodes, duration, bounds and speeds."""
    common.check_output(plot, common.PICTURE_SUFFIXES)
    trace = _read(file, reading)
    if plot:
        from gpqm.analysis.figures.plan import picture_file, plot_trace

        picture = picture_file(plot_trace(trace, Path(file[0]).name), plot)
        write_outputs(picture, [source.path for source in trace.sources])
    if as_json:
        common.print_json(trace_facts(trace))
    else:
        print_trace(trace)


@app.command(epilog=common.example("trace generate --nodes 6 --seed 1 -o six.movements"))
def generate(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="A .movements or .movements.gz file. Its .params goes beside it."
        ),
    ],
    nodes: Annotated[int, typer.Option(help="How many nodes.")] = 3,
    seed: Annotated[int, typer.Option(help="The same seed gives the same trace.")] = 1,
    duration: Annotated[float, typer.Option(help="Seconds.")] = 100.0,
    venue: Annotated[str, typer.Option(metavar="X,Y,Z", help="Its size in metres.")] = "100,100,20",
    speed: Annotated[str, typer.Option(metavar="LOW,HIGH", help="In m/s.")] = "0.5,3",
    pause: Annotated[float, typer.Option(help="The longest pause, in seconds.")] = 0.0,
) -> None:
    """Write a 3D Random Waypoint trace in BonnMotion's format."""
    common.check_output(output, (".movements", ".movements.gz"))
    (x_m, y_m, z_m), (low, high) = (
        common.numbers("--venue", venue, 3),
        common.numbers("--speed", speed, 2),
    )
    trace = random_waypoint(
        nodes,
        seed=seed,
        duration_s=duration,
        venue_m=(x_m, y_m, z_m),
        speed_m_s=(low, high),
        max_pause_s=pause,
    )
    write_outputs(movements_files(trace, output))


def _read(files: list[str], reading: Reading) -> Trace:
    trace = read_trace([path for name in files for path in find_traces(name, Path())], **reading)
    for oddity in oddities(trace):
        warn(files[0], oddity)
    return trace
