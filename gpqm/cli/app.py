"""The commands and their exit codes. Each imports what it needs when it runs, so help is quick."""

import io
import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from gpqm import progress
from gpqm.cli import campaign, capacity, install, plan, replay, simulate, survey, trace
from gpqm.cli.common import example, tell
from gpqm.errors import InfeasibleError, InputError, SimulatorError
from gpqm.version import __version__

app = typer.Typer(
    help="Plan a flying gateway and its queues, and check the plan in ns-3.",
    epilog=example("campaign quick"),
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command, _example in (
    (plan.plan, "plan reference --scheme airtime --plot plan.png"),
    (simulate.simulate, "simulate reference --set simulation.duration_s=5 --json"),
    (replay.replay, "replay moving --scheme gpqm --scheme airtime -o replay.html"),
    (capacity.capacity, "capacity moving --scheme airtime"),
    (campaign.campaign, "campaign quick -o runs/quick"),
    (campaign.status, "status runs/quick --json"),
    (campaign.export, "export runs/quick > samples.csv"),
    (campaign.report, "report runs/quick"),
    (simulate.calibrate, "calibrate --width 80 -o table-80.toml"),
    (survey.survey, "survey flight-*.csv --base 35.7275,-78.6960,10 -o survey.json"),
    (install.init, "init my-study"),
    (install.doctor, "doctor"),
):
    app.command(epilog=example(_example))(_command)
app.add_typer(trace.app, name="trace")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gpqm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that come before any command."""


def _fail(message: object, code: int) -> NoReturn:
    tell(f"gpqm: {message}")
    sys.exit(code)


def run() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the same CSV on every system
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
    try:
        with progress.shown():
            app(prog_name="gpqm")
    except InputError as error:
        _fail(error, 2)
    except InfeasibleError as error:
        _fail(error, 3)
    except SimulatorError as error:
        _fail(error, 1)
    except MemoryError:
        _fail("out of memory: use a smaller or thinner input, or a machine with more", 1)
    except BrokenPipeError:
        os._exit(1)
    except OSError as error:
        _fail(
            f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error, 1
        )
