"""Options and output that several commands share."""

import enum
import json
import math
import sys
import textwrap
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gpqm.errors import InputError
from gpqm.names import printable
from gpqm.outputs import check_outputs

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")


class TrafficChoice(enum.StrEnum):
    POISSON = "poisson"
    ONOFF = "onoff"
    TCP = "tcp"


class EngineChoice(enum.StrEnum):
    NS3 = "ns3"
    FRAME = "frame"


ScenarioArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, a shipped name such as reference, a plan, or with --demand a trace "
        "or a file for each FAP.",
    ),
]
SchemeOption = Annotated[
    str | None,
    typer.Option(
        help="gpqm (the default), airtime, tuned, or PLACEMENT+QUEUE. Placements: gwp, centroid, "
        "weighted, raised, venue, simple, topa, airtime, ipopt, pso. Queues: pqm, airtime, tuned, "
        "red, codel, fifo, fqcodel, pie, wmm. Add @gpqm, @limit or @least for another power rule."
    ),
]
TrafficOption = Annotated[
    TrafficChoice | None,
    typer.Option(help="What the FAPs send. By default the scenario's planner.traffic, or poisson."),
]
DemandOption = Annotated[
    str | None,
    typer.Option(help="Mbit/s for each FAP (40,125,150), one value for all, or a CSV file."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a scenario key: radio.max_power_dbm=36."),
]
BestEffortOption = Annotated[
    bool, typer.Option("--best-effort", help="Go on at full power where infeasible, and mark it.")
]
DemandColumnsOption = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=COLUMN:UNIT,...",
        help="As --columns, for the demand's file. Roles: time, node, demand.",
    ),
]
RunOption = Annotated[int, typer.Option(help="The run's number, ns-3's RngRun.")]
SeedOption = Annotated[int, typer.Option(help="The seed, ns-3's RngSeed.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
EngineOption = Annotated[
    EngineChoice | None,
    typer.Option(help="ns3, the reference and the default; or frame, hundreds of times as fast."),
]
FastOption = Annotated[
    bool, typer.Option("--fast", help="ns-3: UAVs sense others' frames without decoding them.")
]


def example(command: str) -> str:
    return f"\b\nExample:\n  gpqm {command}"


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def paragraph(text: str) -> str:
    """Wrap text for a terminal, and keep each key on one line with its value."""
    joined = printable(text).replace(" = ", "\xa0=\xa0")
    return textwrap.fill(joined, 100, break_on_hyphens=False).replace("\xa0", " ")


def print_json(content: dict[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        if isinstance(value, list):
            return [plain(each) for each in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(content), indent=2))


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> None:
    """Plain and never wrapped, so that it reads the same in a terminal, a pipe and a log."""
    stacks = [name.split("\n") for name in header]
    height = max(map(len, stacks))
    top = zip(*([""] * (height - len(stack)) + stack for stack in stacks), strict=True)
    lines = [[printable(cell) for cell in row] for row in (*top, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if height > 1:
        lines.insert(height, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  " + "  ".join(cells).rstrip())


def parse_settings(assignments: list[str] | None) -> list[dict[str, Any]]:
    """A table for each, in their order. A value is read as TOML, or else taken as text."""
    settings = []
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError("--set", f"{assignment!r} should be KEY=VALUE")
        try:
            settings.append({key.strip(): tomllib.loads(f"value = {text}")["value"]})
        except tomllib.TOMLDecodeError:
            settings.append({key.strip(): text.strip()})
    return settings


def numbers(option: str, text: str, count: int) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise InputError(option, f"{text!r} should be {count} numbers with commas between them")
    return values


def check_output(path: Path | None, suffixes: Sequence[str] = ()) -> None:
    """Refuse an output path that cannot be written, before any work is done."""
    if path is None:
        return
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(path, "is a folder" if path.is_dir() else "its folder does not exist")
    if suffixes and not path.name.lower().endswith(tuple(suffixes)):
        raise InputError(path, f"its name should end in one of {', '.join(suffixes)}")
    check_outputs([path])


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
