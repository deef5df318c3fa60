"""The options that say how a trace is to be read. Every command that reads one has them all."""

import enum
import functools
import inspect
import math
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gpqm.cli.common import given, numbers
from gpqm.errors import InputError

# By the names that `read_trace` and a scenario's [network] both give them.
Reading = dict[str, Any]


class Mark(enum.StrEnum):
    POINT = "."
    COMMA = ","


class Axes(enum.StrEnum):
    ENU = "enu"
    NED = "ned"


class Clock(enum.StrEnum):
    COMMON = "common"
    OWN = "own"


class Autopilot(enum.StrEnum):
    ARDUPILOT = "ardupilot"
    PX4 = "px4"


def _reading(
    altitude_m: Annotated[
        float | None,
        typer.Option("--altitude", help="The height of a 2D trace in metres; 10 by default."),
    ] = None,
    dimensions: Annotated[
        int | None, typer.Option(min=2, max=3, help="2 or 3, for a trace that reads both ways.")
    ] = None,
    decimal: Annotated[
        Mark | None, typer.Option(help="The decimal mark, for a file that reads both ways.")
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="ROLE=COLUMN:UNIT,...",
            help="Which columns of a table hold what, by name or number: time=stamp:ms,x=3. Roles: "
            "node, time, x, y, z, down, lat, lon, alt_home, alt_sea.",
        ),
    ] = None,
    axes: Annotated[
        Axes | None, typer.Option(help="x, y, z are east, north, up; or north, east, down.")
    ] = None,
    origin: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON,ALT", help="Where (0, 0, 0) is on Earth, in degrees and m."),
    ] = None,
    speed_m_s: Annotated[
        float | None,
        typer.Option("--speed", help="The m/s at which to fly a mission that is read."),
    ] = None,
    clock: Annotated[
        Clock | None, typer.Option(help="Several files share a common clock, or each starts at 0.")
    ] = None,
    autopilot: Annotated[
        Autopilot | None,
        typer.Option(help="Whose rules a mission is read or written by. By default the file says."),
    ] = None,
) -> Reading:
    if not math.isfinite(altitude_m or 0):
        raise InputError("--altitude", "must be finite")
    choices = {"decimal": decimal, "axes": axes, "clock": clock, "autopilot": autopilot}
    return given(
        {"altitude_m": altitude_m, "dimensions": dimensions, "columns": columns}
        | {"origin": origin and numbers("--origin", origin, 3), "speed_m_s": speed_m_s}
        | {name: choice.value for name, choice in choices.items() if choice}
    )


def reads_traces(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the options above in the place of the command's parameter `reading`."""
    options = inspect.signature(_reading).parameters
    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "reading"
    ]

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        reading = _reading(**{name: arguments.pop(name) for name in options})
        command(**arguments, reading=reading)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *options.values())]
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
