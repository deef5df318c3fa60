"""`gpqm survey`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import typer

from gpqm.cli import common
from gpqm.errors import InputError
from gpqm.outputs import write_outputs


def survey(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Tables of time, position and signal in dB."),
    ],
    base: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON,HEIGHT",
            help="The link's fixed end. For a log in metres it is X,Y,Z, by default 0,0,0.",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="ROLE=COLUMN:UNIT,...",
            help="Maps a trace's roles, and signal, sender, sent and lat_lon, to a log's columns.",
        ),
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar=".|,", help="The decimal mark, if a log reads both ways.")
    ] = None,
    sent: Annotated[
        str | None,
        typer.Option(
            metavar="DBM,MHZ",
            help="The sender's power and frequency, if the signal is in true dBm. Only then does "
            "a scenario take over the offset from Friis.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the JSON that site.survey names.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit to a .png, .pdf or .svg.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Fit a site's pattern, shadowing and fading to logs of real flights."""
    from gpqm.survey.fit import fit_survey
    from gpqm.survey.logs import Base, read_logs

    common.check_output(output)
    common.check_output(plot, common.PICTURE_SUFFIXES)
    if decimal not in (None, ".", ","):
        raise InputError("--decimal", f"{decimal!r} should be . or ,")
    if len({path.resolve() for path in logs}) < len(logs):
        raise InputError("LOG", "a log is named twice, and so could not be held out")
    fixed_end = cast(Base, tuple(common.numbers("--base", base, 3))) if base else None
    power_dbm, frequency_mhz = common.numbers("--sent", sent, 2) if sent else (0, 1)
    if frequency_mhz <= 0:
        raise InputError("--sent", "the frequency should be above 0")
    mark = cast(Literal[".", ","] | None, decimal)
    fit = fit_survey([log for path in logs for log in read_logs(path, fixed_end, columns, mark)])
    summary = fit.summary((power_dbm, frequency_mhz) if sent else None)
    files = {output: f"{json.dumps(summary)}\n".encode()} if output else {}
    if plot:
        from gpqm.analysis.figures.plan import picture_file
        from gpqm.analysis.figures.survey import plot_survey

        files |= picture_file(plot_survey(fit), plot)
    write_outputs(files, logs)
    if as_json:
        common.print_json(summary)
    else:
        _print_summary(summary, is_calibrated=bool(sent))


def _print_summary(summary: dict[str, Any], is_calibrated: bool) -> None:
    offset = f", which is {summary['pattern']['offset_db']:+.1f} dB from Friis" * is_calibrated
    print(f"Signal at 1 m: {summary['signal_at_1_m_db']:.1f} dB{offset}")
    print("Shadowing: {shadowing_db:.1f} dB over {shadowing_m:.0f} m".format(**summary))
    if summary["fading_db"] is None:
        print("Fading: unknown, since that needs two rows a second or more")
    else:
        print("Fading: {fading_db:.1f} dB, as with K = {rician_k_db:.0f} dB".format(**summary))
    print(f"\nThe error of one-second means, on {summary['held_out']} that were held out:")
    total = summary | {"name": "all", "seconds": sum(log["seconds"] for log in summary["logs"])}
    rows = [
        (
            str(log["name"]),
            f"{log['seconds']:,}",
            f"{log['held_out_error_db']:.1f}",
            f"{log['friis_error_db']:.1f}",
        )
        for log in (*summary["logs"], total)
    ]
    common.print_table(("log", "seconds", "the fit, dB", "Friis, dB"), rows)
