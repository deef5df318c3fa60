"""The tables of the chance, and of the margins for shadowing."""

import pandas as pd

from gpqm.analysis.report.table import Table
from scripts.results_page.published import (
    ENGINE_NAMES,
    capacities,
    protocol,
    ratio_of_means_text,
    study,
)


def parts() -> dict[str, Table]:
    return {
        "chance_default": _default(study("chance-default")),
        "shadowing": _capacity(study("shadowing")),
        "shadowing_ns3": _in_both_engines(study("shadowing-confirmed")),
    }


def _default(cases: pd.DataFrame) -> Table:
    rows = [
        (
            str(shadowing_db),
            f"{own.power_dbm.mean():.1f}",
            f"{own.kept_share.mean():.0%}",
            f"{own.kept_share.min():.0%}",
        )
        for shadowing_db, own in cases.groupby("shadowing_db")
    ]
    return Table(
        f"Default plans of airtime on {cases.layout.nunique()} layouts of 3 to 6 FAPs, at 0.7 "
        f"times their demand. Frame engine, {protocol(cases)}.",
        ("shadowing (dB)", "mean power (dBm)", "runs that keep the promise", "on the worst layout"),
        rows,
    )


def _capacity(cases: pd.DataFrame) -> Table:
    loads = capacities(cases)
    rows = [
        (
            str(scheme),
            f"{loads[scheme].mean():.2f}",
            f"{cases[cases.scheme == scheme].power_dbm.mean():.1f}",
            ratio_of_means_text(loads.airtime, loads[scheme]) * (scheme != "airtime"),
        )
        for scheme in loads
    ]
    return Table(
        f"The capacity at 90% confidence, with 95% intervals over {len(loads)} layouts of "
        f"{cases.faps.min()} FAPs. Frame engine, {protocol(cases)}.",
        ("scheme", "mean capacity", "mean power at the demand (dBm)", "airtime over it"),
        rows,
    )


def _in_both_engines(cases: pd.DataFrame) -> Table:
    rows = [
        (
            *(str(row[name]) for name in ("layout", "scheme")),
            ENGINE_NAMES[row["mode"]],
            f"{row['throughput_mbps']:.1f}",
            f"{row['loss_ratio']:.1%}",
            f"{row['delay_ms']:.1f}",
            f"{row['kept_share'] * row['runs']:.0f}",
        )
        for row in cases.sort_values(["layout", "scheme", "mode"]).to_dict("records")
    ]
    return Table(
        f"At 1.2 times the demand, with the same draws in both engines: {protocol(cases)}.",
        ("layout", "scheme", "engine", "throughput (Mbit/s)", "loss", "delay (ms)", "runs kept"),
        rows,
        text_columns=3,
    )
