"""The tables of rate control: the engines' agreement, the paper's claims, and a real radio."""

import numpy as np
import pandas as pd

from gpqm.analysis.report.table import Table, gain_text
from gpqm.analysis.report.tables import verdict_text
from scripts.results_page.published import ENGINE_NAMES, protocol, study

# Dave Täht's medians at each MCS: the throughput in Mbit/s, and the ping in ms.
_FLENT = {1: (10.5, 142), 3: (22.9, 76), 5: (43.4, 40), 7: (52.2, 31)}
_FLENT_QUEUE_BITS = 8 * 1448 * (123 + 20)
_LEARNERS = ("minstrel", "thompson")


def parts() -> dict[str, Table]:
    return {
        "rate_cells": _agreement(pd.concat([study("rate-cells"), study("minstrel-cells")])),
        "rate_claims": _claims(study("paper-rates")),
        "rates_ns3": _confirmed(study("paper-rates-confirmed")),
        "rate_capacity": _capacity(study("airtime-rates", "capacity")),
        "wrong_snr": _wrong_snr(study("wrong-snr")),
        "real_radio": _real_radio(study("real-radio")),
    }


def _agreement(cases: pd.DataFrame) -> Table:
    cases = cases.assign(spread=(cases.throughput_sd_mbps / cases.throughput_mbps) ** 2)
    cells = cases[cases["mode"] == "exact"].merge(
        cases[cases["mode"] == "frame"].drop_duplicates(["comparison", "scheme"]),
        on=["comparison", "scheme"],
        suffixes=("", "_frame"),
    )
    controls, rows = cells.scheme.str.split(",").str[0], []
    cells["control"] = controls.where(controls.isin(_LEARNERS), "planned or RTS/CTS")
    for (control, runs), own in cells.groupby(["control", "runs"]):
        errors = (own[f"{name}_frame"] / own[name] - 1 for name in ("throughput_mbps", "delay_ms"))
        means = [f"{each.abs().mean():.1%} ({each.mean():+z.1%})" for each in errors]
        spreads = [f"{np.sqrt(each.mean()):.1%}" for each in (own.spread_frame, own.spread)]
        rows.append((str(control), str(len(own)), str(runs), *means, *spreads))
    return Table(
        "The frame engine's mean error against ns-3, with its bias in brackets, and each engine's "
        f"spread of the throughput over seeds. A run lasts {cells.duration_s.min()} s, and the "
        f"frame engine has {cells.runs_frame.min()} of each cell.",
        (
            "rate control",
            "cells",
            "ns-3's runs",
            "throughput",
            "mean delay",
            "spread, frame",
            "spread, ns-3",
        ),
        rows,
    )


def _claims(judged: pd.DataFrame) -> Table:
    judged, rows = judged[judged.sweep_value.notna()], []
    for (figure, claim), own in judged.groupby(["comparison", "claim"], sort=False):
        cells = [
            text
            for row in own.set_index("sweep_value").loc[[*_LEARNERS]].to_dict("records")
            for text in (gain_text(row["gain"], row["gain_margin"]), verdict_text(row["verdict"]))
        ]
        rows.append((str(figure), str(claim), *cells))
    return Table(
        f"The paper's claims under real rate control, without RTS/CTS. Frame engine, "
        f"{judged.runs.min()} runs of {judged.window_s.min()} s.",
        ("comparison", "claim", "Minstrel", "verdict", "Thompson", "verdict"),
        rows,
        text_columns=6,
    )


def _confirmed(cases: pd.DataFrame) -> Table:
    rows = []
    for (control, mode), own in cases.groupby(["rate_control", "mode"]):
        ours, theirs = (own[own.scheme == each].iloc[0] for each in ("gpqm", "venue+red"))
        cells = (f"{s.throughput_mbps:.0f} ({s.throughput_sd_mbps:.0f})" for s in (ours, theirs))
        gain = f"{ours.throughput_mbps / theirs.throughput_mbps - 1:+.0%}"
        rows.append((str(control), ENGINE_NAMES[str(mode)], *cells, gain))
    return Table(
        f"The mean throughput in Mbit/s, and its deviation over seeds, in {protocol(cases)}.",
        ("rate control", "engine", "gpqm", "venue+red", "gain"),
        rows,
        text_columns=2,
    )


def _capacity(cases: pd.DataFrame) -> Table:
    loads = cases.pivot_table("capacity", "layout", "rate_control", sort=False)
    others = loads.drop(columns="ideal").div(loads.ideal, axis=0)
    return Table(
        "airtime's capacity with the ideal manager, and its multiples under the others. Frame "
        f"engine, {protocol(cases)}.",
        ("trace", "ideal", *others.columns),
        [
            (name, f"{loads.ideal[name]:.2f}", *(f"{each:.2f}x" for each in others.loc[name]))
            for name in loads.index
        ],
    )


def _wrong_snr(cases: pd.DataFrame) -> Table:
    mbps = cases.pivot_table("throughput_mbps", "scheme", "error_db")
    return Table(
        "What airtime's fixed plans for `moving` carry, in Mbit/s, when the true SNR is off by so "
        f"much. Frame engine, {protocol(cases)}.",
        ("rate control", *(f"{each:+g} dB" for each in mbps.columns)),
        [(name, *(f"{each:.0f}" for each in mbps.loc[name])) for name in mbps.index],
    )


def _real_radio(cases: pd.DataFrame) -> Table:
    rows = []
    for mcs, (mbps, ping_ms) in _FLENT.items():
        own = cases[cases.mcs == mcs].sort_values(["mode", "scheme"], ascending=[True, False])
        cells = [
            f"{a:.1f} ({b:.0f} ms)" for a, b in own[["throughput_mbps", "delay_ms"]].to_numpy()
        ]
        full_ms = _FLENT_QUEUE_BITS / mbps / 1e3
        rows.append((str(mcs), f"{mbps} ({ping_ms} ms)", f"{full_ms:.0f} ms", *cells))
    header = [f"{name}, {n} flows" for name in ("ns-3", "frame engine") for n in (2, 4)]
    return Table(
        f"Throughput in Mbit/s, with the measured ping or our one-way delay. Both engines have "
        f"{protocol(cases)}.",
        ("MCS", "measured", "a full queue would take", *header),
        rows,
    )
