"""The tables of a campaign's results."""

import math
from collections.abc import Sequence
from typing import Any

from gpqm.analysis.agreement import Pair
from gpqm.analysis.claims import MARKS
from gpqm.analysis.fairness import caveats
from gpqm.analysis.hops import HOP_HEADER, hop_rows
from gpqm.analysis.labels import METRIC_NAMES, key_name
from gpqm.analysis.panels import CAPACITY, Panel
from gpqm.analysis.report.table import Table, gain_text, number
from gpqm.analysis.summary import summary_rows
from gpqm.models.readings import METRICS
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from gpqm.words import counted

_RESULTS = {
    "mean\nthroughput\n(Mbit/s)": ("throughput_mbps", ".1f"),
    "90% of\nseconds over\n(Mbit/s)": ("throughput_90_mbps", ".1f"),
    "mean\ndelay\n(ms)": ("delay_ms", ".1f"),
    "90% of\nseconds\nunder (ms)": ("delay_90_ms", ".1f"),
    "packets\nlost": ("loss_ratio", ".1%"),
    "mean\npower\n(dBm)": ("power_dbm", ".1f"),
    "spectrum\n(MHz)": ("spectrum_mhz", ".0f"),
    "UAVs": ("uavs", ".3g"),
    "flight\nenergy\n(Wh)": ("energy_wh", ".2f"),
}
_CAPACITY = {"capacity\n(x demand)": ("capacity", ".2f")}
_DETAILS = {
    "99% of packets\nunder (ms)": ("packet_p99_ms", ".1f"),
    "runs that keep\nthe promise": ("kept_share", ".0%"),
    "fairness\n(Jain's index)": ("jain_fairness", ".3f"),
    "seconds within\nthe delay bound": ("delay_bound_met", ".0%"),
    "predicted\nthroughput (Mbit/s)": ("predicted_mbps", ".1f"),
    "predicted\ndelay (ms)": ("predicted_delay_ms", ".1f"),
    "delay by the\npaper's Eq. 5 (ms)": ("paper_delay_ms", ".2f"),
}


def results_table(panel: Panel) -> Table:
    subject, rows = panel.comparison.subject, summary_rows(panel)
    own = _CAPACITY | _RESULTS if CAPACITY in panel.metrics else _RESULTS
    last = "column sets" if len(panel.metrics) == 1 else "two columns set"
    in_brackets = ", and in brackets over seeds alone" * (panel.layouts > 1 < panel.runs)
    caption = (
        f"The last {last} {subject} against each scheme, with 95% intervals over "
        f"{panel.covers}{in_brackets}."
    )

    def change(row: dict[str, Any], metric: str) -> str:
        gain, over_seeds = row[f"{metric}_gain"], row[f"{metric}_gain_margin"]
        if panel.layouts == 1:
            return gain_text(gain, over_seeds)
        text = gain_text(gain, row[f"{metric}_gain_layout_margin"])
        return text + f" (±{100 * over_seeds:.1f})" * math.isfinite(gain + over_seeds)

    return Table(
        " ".join([caption, *caveats(panel)]),
        ("scheme", *own, *(f"change in\n{metric}" for metric in panel.metrics)),
        [(*_cells(row, own), *(change(row, metric) for metric in panel.metrics)) for row in rows],
        title=f"{panel.label}: {panel.basis}.",
    )


def sweep_table(panels: Sequence[Panel], metric: str, label: str) -> Table:
    """For the panels of one comparison, traffic type and mode."""
    comparison = panels[0].comparison
    schemes = [*dict.fromkeys(scheme for panel in panels for scheme in panel.series)]
    bases = " and ".join(dict.fromkeys(panel.basis for panel in panels))
    pattern = ".2f" if metric == CAPACITY else ".1f"

    def cell(panel: Panel, scheme: str) -> str:
        if scheme not in panel.series:
            return "-"
        mean = panel.mean(metric, scheme)
        return number(mean.value, pattern) + f" ±{mean.margin:{pattern}}" * math.isfinite(
            mean.margin
        )

    return Table(
        f"{METRIC_NAMES[metric]}, with 95% intervals over {panels[0].covers}.",
        (
            *(key_name(comparison, key) for key in comparison.sweep_keys),
            *(comparison.labels.get(s, s) for s in schemes),
        ),
        [(*panel.swept.values(), *(cell(panel, s) for s in schemes)) for panel in panels],
        text_columns=len(comparison.sweep_keys),
        title=f"{comparison.name}, {TRAFFIC_NAMES[panels[0].traffic]}: {bases}.",
        label=label,
    )


def details_table(panel: Panel) -> Table:
    return Table(
        "Predictions are for Poisson traffic. Eq. 5 has none for a FAP that it finds overloaded.",
        ("scheme", *_DETAILS),
        [_cells(row, _DETAILS) for row in summary_rows(panel)],
        title=f"{panel.label}: {panel.basis}.",
    )


def hops_table(panel: Panel, scheme: str, plan: Plan) -> Table:
    return Table(
        f"Each hop of {scheme} in {plan.scenario}, over all runs.",
        HOP_HEADER,
        hop_rows(plan, panel.series[scheme].first),
        text_columns=2,
    )


def claims_table(judged: Sequence[tuple[Panel, dict[str, Any]]]) -> Table:
    return Table(
        "The change measured is in what 90% of seconds reach, with its 95% interval over "
        "seeds, on these layouts.",
        ("verdict", "comparison", "claim", "change in", "against", "measured", "engine and runs"),
        [
            (
                verdict_text(row["verdict"])
                + " (the engines differ)" * row["engines_differ"]
                + f" ({row['unequal']})" * bool(row["unequal"]),
                panel.label,
                row["claim"],
                f"{row['subject']}'s {row['metric']}",
                row["against"],
                gain_text(row["gain"], row["gain_margin"]),
                f"{panel.engine.removeprefix('the ')}, {panel.runs} x {panel.window} s",
            )
            for panel, row in judged
        ],
        text_columns=7,
    )


def verdict_text(verdict: str) -> str:
    return f"{MARKS[verdict]} {verdict}"


def engine_table(pair: Pair) -> Table:
    def cells(frame: float, ns3: float) -> tuple[str, ...]:
        return number(frame), number(ns3), number(frame / ns3 - 1 if ns3 else math.nan, "+z.1%")

    seeds = counted(len(pair.seeds), "seed")
    return Table(
        f"The frame engine beside ns-3, on the {seeds} that both have run.",
        (
            "scheme",
            *("frame engine\n(Mbit/s)", "ns-3\n(Mbit/s)", "throughput\ndiffers by"),
            *("frame engine\n(ms)", "ns-3\n(ms)", "delay\ndiffers by"),
        ),
        [
            (scheme, *(cell for metric in METRICS for cell in cells(*pair.means(scheme, metric))))
            for scheme in pair.schemes
        ],
        title=f"{pair.ns3.label}: {pair.ns3.basis}.",
    )


def _cells(row: dict[str, Any], columns: dict[str, tuple[str, str]]) -> tuple[str, ...]:
    return row["scheme"], *(number(row[key], pattern) for key, pattern in columns.values())
