"""The tables of placement among buildings."""

import pandas as pd

from gpqm.analysis.report.table import Table
from scripts.results_page.published import (
    capacities,
    in_both_engines,
    protocol,
    ratio_of_means_text,
    study,
)


def parts() -> dict[str, Table]:
    towns = study("towns-confirmed")
    return {
        "towns": _towns(study("towns")),
        "towns_ns3": in_both_engines(
            towns.assign(FAPs=towns.faps),
            "throughput_mbps",
            "FAPs",
            "The throughput in Mbit/s in towns",
        ),
    }


def _towns(cases: pd.DataFrame) -> Table:
    rows = []
    for faps, own in cases.groupby("faps"):
        loads = capacities(own)
        for rival in loads.columns.drop("airtime"):
            both = loads[["airtime", rival]].dropna()
            means = (f"{both[each].mean():.2f}" for each in both)
            cut_off = " and ".join(str((both[each] == 0).sum()) for each in both)
            ratio = ratio_of_means_text(both.airtime, both[rival])
            served = both[(both > 0).all(axis=1)]
            without = ratio_of_means_text(served.airtime, served[rival]) * (len(served) < len(both))
            rows.append((str(faps), rival, str(len(both)), *means, ratio, cut_off, without))
    return Table(
        f"The mean capacity in random towns. Frame engine, {protocol(cases)}. In brackets is the "
        "95% interval over towns.",
        (
            *("FAPs", "rival", "towns", "airtime", "the rival", "airtime / rival"),
            *("towns with no capacity", "the ratio without those"),
        ),
        rows,
        text_columns=2,
    )
