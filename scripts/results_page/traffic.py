"""Build the result tables for traffic classes, Wi-Fi standards and TCP variants."""

import pandas as pd

from gpqm.analysis.report.table import Table
from scripts.results_page.published import (
    ENGINE_NAMES,
    protocol,
    ratio_of_means_text,
    ratio_text,
    study,
)

_UPLOADS = "uploads_throughput_mbps"
_MEANS = "throughput_mbps", "delay_ms"
_NAMES = {
    "airtime": "airtime",
    "tuned": "tuned",
    "airtime+wmm": "wmm",
    "short": "FqCoDel, short MAC queue",
    "airtime+fqcodel": "FqCoDel",
    "airtime+fifo": "FIFO",
    "gpqm": "gpqm",
}


def parts() -> dict[str, Table]:
    standards = study("standards")
    return {
        "classes": _classes(study("classes")),
        "classes_ns3": _classes_in_both_engines(study("classes-confirmed")),
        "class_accuracy": _class_accuracy(study("class-accuracy")),
        "standards": _standards(standards[standards["mode"] == "exact"]),
        "standards_engines": _standards_in_both_engines(study("standards", "standards")),
    }


def _classes(cases: pd.DataFrame) -> Table:
    rows = []
    for faps, own in cases.groupby("faps"):
        uploads = own.pivot_table(_UPLOADS, "layout", "scheme")
        for scheme, name in _NAMES.items():
            its = own[own.scheme == scheme]
            is_rival = scheme != "airtime" and (its.kept_share == 1).all()
            rows.append(
                (
                    str(faps),
                    name,
                    f"{its.kept_share.mean():.0%}",
                    *(f"{its[f'{each}_packet_p99_ms'].mean():.0f}" for each in ("calls", "video")),
                    f"{its[_UPLOADS].mean():.1f}",
                    ratio_of_means_text(uploads.airtime, uploads[scheme]) if is_rival else "",
                )
            )
    header = "FAPs", "scheme", "runs within all bounds", "calls' p99 (ms)", "video's p99 (ms)"
    return Table(
        f"Means over {cases.layout.nunique()} layouts of each size. Frame engine, "
        f"{protocol(cases)}. In brackets is the 95% interval over layouts.",
        (*header, "uploads (Mbit/s)", "airtime's uploads / its"),
        rows,
        text_columns=2,
    )


def _classes_in_both_engines(cases: pd.DataFrame) -> Table:
    rows = []
    for (faps, mode), own in cases.groupby(["faps", "mode"]):
        means = own.groupby("scheme")[[_UPLOADS, "kept_share"]].mean()
        cells = [f"{mbps:.1f} ({kept:.0%})" for mbps, kept in means.to_numpy()]
        rows.append((str(faps), ENGINE_NAMES[str(mode)], *cells))
    return Table(
        "The uploads in Mbit/s, and in brackets the runs within all bounds, on "
        f"{cases.layout.nunique()} layouts of each size with {protocol(cases)}.",
        ("FAPs", "engine", *(_NAMES[each] for each in means.index)),
        rows,
        text_columns=2,
    )


def _class_accuracy(cases: pd.DataFrame) -> Table:
    figures = ["throughput_mbps", "packet_p99_ms"]
    frame, ns3 = (
        cases[cases["mode"] == mode].set_index(["class", "mix"])[figures]
        for mode in ("frame", "exact")
    )
    gaps = (frame / ns3 - 1).abs()
    groups = {**dict(list(gaps.groupby("class"))), "all": gaps}
    return Table(
        f"The frame engine's gap from ns-3 on {cases.mix.nunique()} random mixes, with "
        f"{protocol(cases)}.",
        ("class", "throughput: mean, median", "99th percentile of delay: mean, median"),
        [
            (str(name), *(f"{own[each].mean():.1%}, {own[each].median():.1%}" for each in figures))
            for name, own in groups.items()
        ],
    )


def _standards(cases: pd.DataFrame) -> Table:
    networks = cases.standard.fillna("802.11ac") + ", " + cases.tcp.str.upper().fillna("Poisson")
    is_reference, rows = cases.layout == "reference", []

    def leads(own: pd.DataFrame, rival: str) -> list[str]:
        means = (own.pivot_table(each, "layout", "scheme") for each in _MEANS)
        return [ratio_text(each.gpqm, each[rival]) for each in means]

    for network, own in cases.groupby(networks, sort=False):
        reference, drawn = own[is_reference[own.index]], own[~is_reference[own.index]]
        rows += [
            (str(network), rival, *leads(reference, rival), *leads(drawn, rival))
            for rival in own.scheme.unique()[1:]
        ]
    return Table(
        f"GPQM's means over each baseline's, in ns-3. The reference layout has "
        f"{protocol(reference)}, and {drawn.layout.nunique()} random layouts have "
        f"{protocol(drawn)} each. In brackets is the 95% interval over those.",
        ("network", "baseline", "reference: throughput", "delay", "random: throughput", "delay"),
        rows,
        text_columns=2,
    )


def _standards_in_both_engines(cases: pd.DataFrame) -> Table:
    mbps = cases.pivot_table("throughput_mbps", ["standard", "layout", "scheme"], "mode")
    gaps = (mbps.frame / mbps.exact - 1).abs().groupby("standard")
    return Table(
        f"The frame engine's gap from ns-3 in throughput, with {protocol(cases)}.",
        ("standard", "cells", "mean", "worst"),
        [(str(name), str(len(own)), f"{own.mean():.1%}", f"{own.max():.1%}") for name, own in gaps],
    )
