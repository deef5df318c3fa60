"""The tables of the relays' campaign and study."""

import pandas as pd

from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.report.table import Table
from scripts.results_page.published import panels, protocol, ratio_text, study


def parts() -> dict[str, Table]:
    unbounded = study("relays-capacity", "event-unbounded", "moving-unbounded")
    return {
        "delivery": _delivery(_by_kind(study("relays-delivery"))),
        "rivals": _rivals(study("relays-capacity", "event", "moving"), "the spectrum of one hop"),
        "rivals_unbounded": _rivals(unbounded, "as much spectrum as they like"),
        "relays_ns3": _in_both_engines(),
    }


def _by_kind(cases: pd.DataFrame) -> pd.DataFrame:
    kinds = ["event" if pd.isna(faps) else f"{faps:g} FAPs" for faps in cases.random_faps]
    return cases.assign(kind=kinds)


def _delivery(cases: pd.DataFrame) -> Table:
    rows = []
    for (kind, scheme), own in cases.groupby(["kind", "scheme"], sort=False):
        delivered, delay_ms = f"{1 - own.loss_ratio.max():.1%}", f"{own.delay_ms.max():.1f}"
        rows.append((str(kind), str(scheme), str(len(own)), _used_mhz(own), delivered, delay_ms))
    return Table(
        "What airtime delivers on its worst layout of each kind, at up to 20 dBm or within the "
        f"EU's limits. Frame engine, {protocol(cases)}.",
        ("kind", "network", "layouts", "MHz used", "demand delivered", "mean delay (ms)"),
        rows,
        text_columns=2,
    )


def _used_mhz(cases: pd.DataFrame) -> str:
    ends = {cases.spectrum_mhz.min(), cases.spectrum_mhz.max()}
    return "-".join(f"{mhz:g}" for mhz in sorted(ends))


def _rivals(cases: pd.DataFrame, spectrum: str) -> Table:
    """`no relay` has the better of its channel widths."""
    cases = _by_kind(cases).replace({"scheme": r"^no relay, .*"}, "no relay", regex=True)
    loads = cases.pivot_table("capacity", "kind", "scheme", "max", sort=False)
    others = loads.drop(columns=["airtime", "no relay"]).max(axis=1), loads["no relay"]

    def ratios(kinds: list[str]) -> list[str]:
        return [ratio_text(loads.airtime[kinds], each[kinds]) for each in others]

    rows = [
        (
            kind,
            _used_mhz(cases[(cases.kind == kind) & (cases.scheme != "no relay")]),
            *(f"{load:.2f}" for load in loads.loc[kind]),
            *ratios([kind]),
        )
        for kind in loads.index
    ]
    rows.append(("all", *[""] * (len(loads.columns) + 1), *ratios([*loads.index])))
    return Table(
        f"The capacity with two relays in {spectrum}, as a multiple of the demand. Frame engine, "
        f"{protocol(cases)}. In brackets is the 95% interval over these layouts.",
        ("layout", "MHz used", *loads.columns, "airtime / the best rival", "airtime / no relay"),
        rows,
    )


def _in_both_engines() -> Table:
    rows = []
    for pair in engine_pairs(panels("relays")):
        gaps = (
            [frame / ns3 - 1 for frame, ns3 in (pair.means(each, metric) for each in pair.schemes)]
            for metric in ("throughput", "delay")
        )
        rows.append((pair.ns3.label, *(f"{max(each, key=abs):+z.1%}" for each in gaps)))
    return Table(
        "The frame engine's widest gap from ns-3 over the schemes with relays, on 1 run of 10 s.",
        ("comparison", "throughput", "delay"),
        rows,
    )
