"""Build the result tables that compare gateway placements among buildings and over terrain."""

import pandas as pd

from gpqm.analysis.report.table import Table
from scripts.results_page.published import (
    capacities,
    in_both_engines,
    protocol,
    ratio_of_means_text,
    study,
)

_CELL = ["layout", "relays", "scheme"]


def parts() -> dict[str, Table]:
    towns, terrain = study("towns-confirmed"), study("terrain")
    return {
        "terrain": _terrain(terrain.drop_duplicates(_CELL)),
        "terrain_ns3": _terrain_in_both_engines(terrain),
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


def _terrain(cases: pd.DataFrame) -> Table:
    rows = []
    for relays, same in cases.groupby("relays"):
        loads = same.pivot_table("capacity", "layout", "scheme")
        for scheme, own in same.groupby("scheme", sort=False):
            lead = "" if scheme == "airtime" else ratio_of_means_text(loads.airtime, loads[scheme])
            cut_off = str((own.cut_off_links > 0).sum())
            rows.append((str(relays), str(scheme), cut_off, f"{own.capacity.mean():.2f}", lead))
    return Table(
        f"The mean capacity on {cases.layout.nunique()} venues, with {protocol(cases)} in the "
        f"frame engine. ns-3 ran the {(cases['mode'] == 'exact').sum()} of the {len(cases)} cases "
        "whose links are too long for it. In brackets is the 95% interval over venues.",
        ("relays", "scheme", "venues with a FAP cut off", "capacity", "airtime / it"),
        rows,
        text_columns=2,
    )


def _terrain_in_both_engines(cases: pd.DataFrame) -> Table:
    loads = cases.pivot_table("capacity", _CELL, "mode", sort=False).dropna()
    texts = loads.exact.map("{:.2f}".format) + loads.frame.map(" ({:.2f})".format)
    by_scheme = texts.unstack(fill_value="", sort=False).reset_index()
    return Table(
        f"The capacity in ns-3, and in brackets in the frame engine, with {protocol(cases)}.",
        ("venue", *by_scheme.columns[1:]),
        by_scheme.astype(str).to_numpy().tolist(),
        text_columns=2,
    )
