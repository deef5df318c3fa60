"""`gpqm campaign`, and the commands that read its folder: `status`, `export` and `report`."""

import dataclasses
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gpqm.cli import common
from gpqm.errors import InputError
from gpqm.names import printable

if TYPE_CHECKING:
    from gpqm.campaign.run.status import Status

_OWN_SBATCH_OPTIONS = ("array", "job-name", "output", "error", "signal", "time", "wrap")
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A campaign's folder.")]


def campaign(
    source: Annotated[
        str,
        typer.Argument(
            metavar="CAMPAIGN",
            help="A TOML file, a shipped name such as quick or paper, or a folder to run again.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder; by default runs/NAME.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, help="Runs at a time; by default all cores."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count the missing runs, and estimate time and disk.")
    ] = False,
    only: Annotated[
        list[str] | None, typer.Option(help="Run only this comparison, or this figure's number.")
    ] = None,
    runs: Annotated[int | None, typer.Option(help="Replace the campaign's `runs`.")] = None,
    precision: Annotated[float | None, typer.Option(help="Replace its `precision`.")] = None,
    engine: common.EngineOption = None,
    confirm: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Also run each cell's first N seeds in ns-3."),
    ] = None,
    fast: common.FastOption = False,
    slurm: Annotated[
        bool, typer.Option("--slurm", help="Submit the planning and the runs as Slurm job arrays.")
    ] = False,
    partition: Annotated[str | None, typer.Option(help="Slurm: the partition.")] = None,
    account: Annotated[str | None, typer.Option(help="Slurm: the account to charge.")] = None,
    qos: Annotated[str | None, typer.Option(help="Slurm: the quality of service.")] = None,
    mem: Annotated[str | None, typer.Option(help="Slurm: a task's memory; 2G by default.")] = None,
    sbatch: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=VALUE]", help="Slurm: any other option, as constraint=avx2."),
    ] = None,
    time: Annotated[
        int | None, typer.Option(min=1, help="Slurm: minutes for a task; 240 by default.")
    ] = None,
    chunk_size: Annotated[
        int | None, typer.Option(min=1, help="Slurm: runs or plans in a task; 10 by default.")
    ] = None,
) -> None:
    """Run what a campaign is missing, then draw its report."""
    from gpqm.campaign.run.driver import prepare, run_prepared
    from gpqm.campaign.run.rerun import Request, comparison_text, opened
    from gpqm.campaign.slurm.arrays import Slurm
    from gpqm.cli.dry_run import print_dry_run
    from gpqm.engines.batch import all_cores

    options = common.given({"runs": runs, "precision": precision, "fast": fast or None})
    options |= common.given({"engine": engine and engine.value, "confirm": confirm})
    named = {"partition": partition, "account": account, "qos": qos, "mem": mem}
    extra = _sbatch_options(sbatch or []) | common.given(named)
    cluster = common.given({"time_min": time, "chunk": chunk_size, "sbatch": extra or None})
    if cluster and not slurm:
        flags = "--partition, --account, --qos, --mem, --sbatch, --time and --chunk-size"
        raise InputError(flags, "are only supported with --slurm")
    command, workers = shlex.join(["gpqm", *sys.argv[1:]]), jobs or all_cores()
    settings = Slurm(**cluster) if slurm else None
    with opened(Request(source, output, options, only or ()), dry_run) as request:
        try:
            asked = request.campaign, request.folder, request.options, request.only
            prepared = prepare(*asked, command, workers, dry_run, settings)
            manifest = prepared.ledger.folder.manifest
            if fast and "fast" not in (manifest.mode, *manifest.confirm):
                raise InputError(
                    "--fast", "is a mode of ns-3, and is not supported with another engine"
                )
            if dry_run:
                print_dry_run(prepared, workers)
                return
            state = run_prepared(prepared, workers, settings)
        except KeyboardInterrupt:
            common.tell(
                "Stopped. Finished plans and runs are kept: the same command goes on from here."
            )
            raise typer.Exit(1) from None
    _report(prepared.ledger.folder.path, workers)
    if request.original:
        print(common.paragraph(comparison_text(request.original, prepared.ledger)))
    if state.failed:
        common.tell(_status_text(state))
        raise typer.Exit(1)


def status(folder: FolderArgument, as_json: common.JsonOption = False) -> None:
    """Count the runs that are done, missing and failed."""
    from gpqm.campaign.run.status import campaign_status

    state = campaign_status(folder)
    if as_json:
        common.print_json(dataclasses.asdict(state))
    else:
        print(printable(_status_text(state)))


def export(
    folder: FolderArgument,
    per_fap: Annotated[bool, typer.Option("--per-fap", help="A row for each FAP too.")] = False,
    links: Annotated[
        bool, typer.Option("--links", help="A row for each run and link instead.")
    ] = False,
    searches: Annotated[
        bool, typer.Option("--searches", help="The runs of the capacity searches instead.")
    ] = False,
) -> None:
    """Print the samples as CSV, a row for each run and second."""
    from gpqm.analysis.tidy import write_csv, write_links_csv

    if links and (per_fap or searches):
        raise InputError("--links", "is not supported with --per-fap or --searches")
    if links:
        write_links_csv(folder, sys.stdout)
    else:
        write_csv(folder, per_fap, searches, sys.stdout)


def report(folder: FolderArgument) -> None:
    """Draw the figures, tables and report.html from finished runs."""
    from gpqm.engines.batch import all_cores

    _report(folder, all_cores())


def _report(folder: Path, workers: int) -> None:
    from gpqm.analysis.report.page import digest_of
    from gpqm.campaign.run.database import open_ledger

    ledger = open_ledger(folder)
    digest = digest_of(ledger, workers)
    for table in digest.tables:
        if table.rows:
            print("\n".join(printable(line) for line in (table.title, table.caption) if line))
            common.print_table(table.header, table.rows, table.text_columns)
            print()
    print(common.paragraph(digest.headline), end="\n\n")
    root = ledger.folder.path
    common.tell(f"Report: {root / 'report.html'}\nFigures: {root / 'figures'}")


def _sbatch_options(given: list[str]) -> dict[str, str | bool]:
    options: dict[str, str | bool] = {}
    for each in given:
        if not (match := re.fullmatch(r"(?:--)?([a-z][a-z-]+)(?:=(.+))?", each)):
            raise InputError("--sbatch", f"{each!r} should be a long option, as constraint=avx2")
        if match[1] in _OWN_SBATCH_OPTIONS:
            raise InputError("--sbatch", f"gpqm sets {match[1]} itself")
        options[match[1]] = match[2] or True
    return options


def _status_text(state: "Status") -> str:
    lines = [f"{state.done} done, {state.missing} missing, {state.failed} failed"]
    for each in state.failures:
        lines.append(
            f"{each.scenario}, {each.scheme}, {each.traffic}, run {each.run}: {each.reason}"
        )
        lines += [f"  log: {each.log}", f"  repeat: {each.command}"]
    return "\n".join(lines)
