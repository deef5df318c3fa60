"""`gpqm trace`: sample, describe and generate mobility traces."""

import math
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from bonnmotion import Trace, random_waypoint, read_trace, write_movements
from bonnmotion.reader import find_trace
from gpqm.cli import common
from gpqm.errors import InputError

MAX_SAMPLED_ROWS = 200_000_000
_ROWS_AT_ONCE = 100_000

app = typer.Typer(
    help="Sample, describe and generate mobility traces.",
    epilog=common.example("trace info rwp-3faps-1"),
    no_args_is_help=True,
    rich_markup_mode=None,
)
FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A BonnMotion, ns-2, CSV or interval file, or a shipped trace's name."
    ),
]


@app.command(epilog=common.example("trace sample rwp-3faps-1 --step 0.5 > positions.csv"))
def sample(
    file: FileArgument,
    step: Annotated[float, typer.Option(help="Seconds between samples.")] = 1.0,
    shift: Annotated[
        str, typer.Option(metavar="X,Y,Z", help="Metres to add to each position.")
    ] = "0,0,0",
    altitude_m: common.AltitudeOption = None,
    dimensions: common.DimensionsOption = None,
    decimal: common.DecimalOption = None,
) -> None:
    """Print each node's position at fixed steps, as CSV."""
    if not 0 < step < math.inf:
        raise InputError("--step", "must be above 0")
    shift_m = _numbers("--shift", shift, 3)
    trace = _read(file, altitude_m, dimensions, decimal)
    steps = max(trace.duration_s, 0) / step
    if (steps + 1) * len(trace.waypoints) > MAX_SAMPLED_ROWS:
        cause = f"{trace.duration_s:g} s in steps of {step:g} s is over the limit"
        raise InputError(file, f"{cause} of {MAX_SAMPLED_ROWS:,} rows: use a longer --step")
    count = int(steps + 1e-9) + 1
    print("node,time_s,x_m,y_m,z_m")
    for node in trace.waypoints:
        for start in range(0, count, _ROWS_AT_ONCE):
            times_s = step * np.arange(start, min(start + _ROWS_AT_ONCE, count))
            rows = np.column_stack([times_s, trace.sample(times_s, [node])[:, 0] + shift_m])
            line = f"{node},%.12g,%.6f,%.6f,%.6f\n"
            sys.stdout.write(line * len(rows) % tuple((rows.round(9) + 0.0).ravel().tolist()))


@app.command(epilog=common.example("trace info rwp-6faps-2 --plot tracks.png"))
def info(
    file: FileArgument,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the tracks to a .png, .pdf or .svg.")
    ] = None,
    as_json: common.JsonOption = False,
    altitude_m: common.AltitudeOption = None,
    dimensions: common.DimensionsOption = None,
    decimal: common.DecimalOption = None,
) -> None:
    """Show a trace's nodes, duration, bounds and speeds."""
    common.check_output(plot, common.PICTURE_SUFFIXES)
    trace = _read(file, altitude_m, dimensions, decimal)
    lengths_m, spans_s = trace.legs()
    moving = lengths_m > 0
    speeds = lengths_m[moving] / spans_s[moving] if moving.any() else np.zeros(1)
    mean = lengths_m.sum() / spans_s[moving].sum() if moving.any() else 0.0
    nodes, (low_m, high_m) = len(trace.waypoints), trace.bounds_m
    if plot:
        from gpqm.analysis.figures.plan import plot_trace, save_plot

        save_plot(plot_trace(trace, Path(file).name), plot)
    if as_json:
        common.print_json(
            {"nodes": nodes, "dimensions": trace.dimensions, "duration_s": trace.duration_s}
            | {"bounds_m": trace.bounds_m.tolist()}
            | {"speed_m_s": {"min": speeds.min(), "mean": mean, "max": speeds.max()}}
        )
        return
    ids = f"{min(trace.waypoints)} to {max(trace.waypoints)}"
    bounds = (f"{axis} {a:.6g} to {b:.6g}" for axis, a, b in zip("xyz", low_m, high_m, strict=True))
    print(f"nodes:    {nodes} (ids {ids}), {trace.dimensions}D")
    print(f"duration: {trace.duration_s:g} s")
    print(f"bounds:   {', '.join(bounds)} m")
    print(f"speed:    {speeds.min():.2f} to {speeds.max():.2f} m/s, mean {mean:.2f} while moving")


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
    (x_m, y_m, z_m), (low, high) = _numbers("--venue", venue, 3), _numbers("--speed", speed, 2)
    trace = random_waypoint(
        nodes,
        seed=seed,
        duration_s=duration,
        venue_m=(x_m, y_m, z_m),
        speed_m_s=(low, high),
        max_pause_s=pause,
    )
    write_movements(trace, output)


def _read(
    file: str, altitude_m: float | None, dimensions: int | None, decimal: common.Mark | None
) -> Trace:
    if not math.isfinite(altitude_m or 0):
        raise InputError("--altitude", "must be finite")
    options = {
        "altitude_m": altitude_m,
        "dimensions": dimensions,
        "decimal": decimal and decimal.value,
    }
    return read_trace(find_trace(file, Path()), **common.given(options))


def _numbers(option: str, text: str, count: int) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise InputError(option, f"{text!r} should be {count} numbers with commas between them")
    return values
