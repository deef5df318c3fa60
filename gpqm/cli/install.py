"""`gpqm init` and `gpqm doctor`: getting started."""

import importlib.metadata
import platform
from pathlib import Path
from typing import Annotated

import typer

from bonnmotion.writing import write_files
from gpqm.cli import common
from gpqm.errors import InputError
from gpqm.scenario.shipped import CAMPAIGNS

_OPTIONAL = {
    "ns3": "needed for the reference engine and --confirm",
    "cmeel-mimalloc": "runs take about a quarter longer",
    "casadi": "needed for the placement ipopt",
    "pymoo": "needed for the placement pso",
    "submitit": "needed for --slurm",
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
) -> None:
    """Write a commented scenario and campaign to start from."""
    templates = sorted((CAMPAIGNS / "templates").glob("*.toml"))
    for template in templates:
        if (folder / template.name).exists():
            raise InputError(folder / template.name, "exists already, so nothing was written")
    folder.mkdir(parents=True, exist_ok=True)
    write_files({folder / template.name: template.read_bytes() for template in templates})
    common.tell(
        f"Wrote scenario.toml and campaign.toml. In {folder.resolve()}, try:\n"
        "  gpqm plan scenario.toml\n  gpqm campaign campaign.toml"
    )


def doctor() -> None:
    """Check the installation by planning and simulating. Exits 1 if either does not work."""
    from gpqm.control.plans import make_plan
    from gpqm.engines.registry import ENGINES, REFERENCE
    from gpqm.errors import SimulatorError
    from gpqm.running.single import simulate
    from gpqm.scenario.load import load_scenario
    from gpqm.scenario.shipped import SCENARIOS

    print(
        f"ok       Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    )
    missing = False
    for package in ("gpqm", "numpy", "scipy", "pandas", "matplotlib", "numba", "sem", *_OPTIONAL):
        try:
            print(f"ok       {package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            missing |= package not in _OPTIONAL
            print(
                f"optional {package}: {_OPTIONAL[package]}"
                if package in _OPTIONAL
                else f"MISSING  {package}"
            )
    second = {"simulation.warmup_s": 0, "simulation.duration_s": 1}
    plan = make_plan(load_scenario(SCENARIOS / "reference.toml", second))
    print(
        f"ok       planning: the reference scenario takes {plan.power_dbm[0, 0]:g} dBm", flush=True
    )
    carried_mbps = simulate(plan, engine="frame").throughput_mbps
    print(f"ok       simulating in the frame engine: {carried_mbps:.0f} Mbit/s", flush=True)
    try:
        if ENGINES[REFERENCE].simulator():
            print(f"ok       simulating in ns-3: {simulate(plan).throughput_mbps:.0f} Mbit/s")
    except SimulatorError as error:
        print(f"FAILED   {error}")
        raise typer.Exit(1) from None
    raise typer.Exit(int(missing))
