"""The tables of a campaign's results."""

import math
from collections.abc import Sequence
from typing import Any

from gpqm.analysis.agreement import Pair
from gpqm.analysis.claims import MARKS
from gpqm.analysis.fairness import caveats
from gpqm.analysis.figures.results import least_value
from gpqm.analysis.hops import HOP_HEADER, hop_rows
from gpqm.analysis.labels import METRIC_NAMES, key_name
from gpqm.analysis.panels import CAPACITY, Panel
from gpqm.analysis.report.table import Table, gain_text, mean_text, number
from gpqm.analysis.summary import summary_rows
from gpqm.models.intervals import Estimate
from gpqm.models.readings import METRICS
from gpqm.names import slug
from gpqm.plan.plan import Plan
from gpqm.running.class_fit import class_rows
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from gpqm.words import counted

_RESULTS = {
    "demand\n(Mbit/s)": ("demand_mbps", ".1f"),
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
        f"The last {last} {panel.name_of(subject)} against each scheme, with 95% intervals over "
        f"{panel.covers}{in_brackets}."
    )

    def change(row: dict[str, Any], metric: str) -> str:
        gain, over_seeds = row[f"{metric}_gain"], row[f"{metric}_gain_margin"]
        if panel.layouts == 1:
            return panel_gain_text(panel, Estimate(gain, over_seeds))
        text = panel_gain_text(panel, Estimate(gain, row[f"{metric}_gain_layout_margin"]))
        return text + f" (±{100 * over_seeds:.1f})" * (
            math.isfinite(gain + over_seeds) and "±" in text
        )

    return Table(
        " ".join([caption, *caveats(panel)]),
        (
            "scheme",
            *own,
            *(f"change in\n{'mean ' * (metric != CAPACITY)}{metric}" for metric in panel.metrics),
        ),
        [
            (*_cells(panel, row, own), *(change(row, metric) for metric in panel.metrics))
            for row in rows
        ],
        label=f"{panel.stem}-results",
        title=f"{panel.label}: {panel.basis}.",
    )


def panel_gain_text(panel: Panel, gain: Estimate) -> str:
    return gain_text(gain.value, gain.margin, *panel.sampled)


def sweep_table(panels: Sequence[Panel], metric: str, label: str) -> Table:
    """For the panels of one comparison, traffic type and mode."""
    comparison = panels[0].comparison
    schemes = [*dict.fromkeys(scheme for panel in panels for scheme in panel.series)]
    bases = " and ".join(dict.fromkeys(panel.basis for panel in panels))
    pattern = ".2f" if metric == CAPACITY else ".1f"

    def cell(panel: Panel, scheme: str) -> str:
        if scheme not in panel.series:
            return "-"
        return mean_text(panel.mean(metric, scheme), pattern)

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
        [_cells(panel, row, _DETAILS) for row in summary_rows(panel)],
        label=f"{panel.stem}-details",
        title=f"{panel.label}: {panel.basis}.",
    )


def classes_table(panel: Panel) -> Table:
    rows = []
    for scheme, series in panel.series.items():
        pooled = class_rows({name: each.as_json() for name, each in series.classes.items()})
        rows += [
            (
                panel.name_of(scheme),
                *row[:-1],
                f"{series.class_figure(row[0], 'kept').mean():.0%}",
            )
            for row in pooled
        ]
    return Table(
        "Each traffic class, over the packets of all runs.",
        (
            *("scheme", "class", "throughput\n(Mbit/s)", "mean delay\n(ms)"),
            *("99th percentile\n(ms)", "its bound\n(ms)", "packets\nlost", "its\nbound"),
            "runs that\nkeep both",
        ),
        rows,
        text_columns=2,
        label=f"{panel.stem}-classes",
        title=f"{panel.label}: {panel.basis}.",
    )


def measures_table(panel: Panel) -> Table:
    def cell(metric: str, scheme: str) -> str:
        return mean_text(panel.mean(metric, scheme), ".4g", least_value([panel], metric))

    return Table(
        f"What the hook measured, with 95% intervals over {panel.covers}.",
        ("scheme", *panel.measures),
        [
            (panel.name_of(scheme), *(cell(each, scheme) for each in panel.measures.values()))
            for scheme in panel.series
        ],
        label=f"{panel.stem}-measures",
        title=f"{panel.label}: {panel.basis}.",
    )


def panel_tables(panel: Panel) -> list[Table]:
    return [*leading_tables(panel), details_table(panel)]


def leading_tables(panel: Panel) -> list[Table]:
    """Return the tables that a command prints."""
    makers = [results_table] + [classes_table] * panel.has_classes
    return [make(panel) for make in makers + [measures_table] * bool(panel.measures)]


def hops_table(panel: Panel, scheme: str, plan: Plan) -> Table:
    return Table(
        f"Each hop of {panel.name_of(scheme)} in {plan.scenario}, over all runs.",
        HOP_HEADER,
        hop_rows(plan, panel.series[scheme].first),
        text_columns=2,
        label=slug(f"{panel.stem}-hops-{[*panel.series].index(scheme)}-{scheme}"),
    )


def claims_table(judged: Sequence[tuple[Panel, dict[str, Any]]]) -> Table:
    return Table(
        "Each change is at the 90% point, which 90% of the seconds reach, and not in the mean. "
        "Its 95% interval is over seeds, on these layouts.",
        (
            "verdict",
            "comparison",
            "claim",
            "change at the\n90% point in",
            "against",
            "measured",
            "engine and runs",
        ),
        [
            (
                verdict_text(row["verdict"])
                + " (the engines differ)" * row["engines_differ"]
                + f" ({row['unequal']})" * bool(row["unequal"]),
                panel.label,
                row["claim"],
                f"{panel.name_of(row['subject'])}'s {row['metric']}",
                panel.name_of(row["against"]),
                gain_text(row["gain"], row["gain_margin"], panel.runs),
                f"{panel.engine.removeprefix('the ')}, {panel.runs} x {panel.window} s",
            )
            for panel, row in judged
        ],
        text_columns=7,
        label="claims",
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
            (
                pair.ns3.name_of(scheme),
                *(cell for metric in METRICS for cell in cells(*pair.means(scheme, metric))),
            )
            for scheme in pair.schemes
        ],
        label=f"{pair.ns3.stem}-engines",
        title=f"{pair.ns3.label}: {pair.ns3.basis}.",
    )


def _cells(
    panel: Panel, row: dict[str, Any], columns: dict[str, tuple[str, str]]
) -> tuple[str, ...]:
    return panel.name_of(row["scheme"]), *(
        number(row[key], pattern) for key, pattern in columns.values()
    )
