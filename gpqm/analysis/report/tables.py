"""Tables as text, for the screen, the report, LaTeX and Markdown alike."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.claims import all_claim_rows
from gpqm.analysis.hops import HOP_HEADER, hop_rows
from gpqm.analysis.panels import Panel
from gpqm.analysis.summary import summary_rows
from gpqm.plan.plan import Plan

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "\n": " ",
} | {character: f"\\{character}" for character in "&%$#_{}"}


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the rest numbers."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(_latex, cells)) + r" \\"

        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        top = [r"\begin{table*}", r"\centering\small", rf"\caption{{{_latex(self.caption)}}}"]
        top += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", line(self.header), r"\hline"]
        return "\n".join(
            [*top, *map(line, self.rows), r"\hline", r"\end{tabular}", r"\end{table*}", ""]
        )

    def markdown(self) -> str:
        rule = ["---"] * self.text_columns + ["---:"] * (len(self.header) - self.text_columns)
        cells = [
            [re.sub(r"([|<*`\[])", r"\\\1", cell) for cell in row]
            for row in (self.header, *self.rows)
        ]
        lines = ["| " + " | ".join(row) + " |" for row in (cells[0], rule, *cells[1:])]
        return "\n".join([self.caption, "", *lines]).strip()


def number(value: float, pattern: str = ".1f") -> str:
    return format(value, pattern) if math.isfinite(value) else "-"


def gain_text(value: float, margin: float) -> str:
    interval = f" ±{100 * margin:.1f}" if math.isfinite(margin) else ""
    return number(value, "+z.1%") + interval


def results_table(panel: Panel) -> Table:
    subject = panel.comparison.subject
    return Table(
        f"{panel.label}: {panel.protocol}. Gains are {subject}'s over each scheme, in the mean, "
        "with 95% intervals over paired runs.",
        ("scheme", "Mbit/s", "90%", "delay ms", "90%", "loss", "throughput gain", "delay gain"),
        [
            (
                row["scheme"],
                *(number(row[key]) for key in ("throughput_mbps", "throughput_90_mbps")),
                *(number(row[key]) for key in ("delay_ms", "delay_90_ms")),
                number(row["loss_ratio"], ".1%"),
                *(
                    gain_text(row[f"{m}_gain"], row[f"{m}_gain_margin"])
                    for m in ("throughput", "delay")
                ),
            )
            for row in summary_rows(panel)
        ],
    )


def details_table(panel: Panel) -> Table:
    columns = {
        "packet p99, ms": ("packet_p99_ms", ".1f"),
        "Jain": ("jain_fairness", ".3f"),
        "seconds in bound": ("delay_bound_met", ".0%"),
        "predicted Mbit/s": ("predicted_mbps", ".1f"),
        "measured ms": ("delay_ms", ".1f"),
        "predicted ms": ("predicted_delay_ms", ".1f"),
        "Eq. 5, ms": ("paper_delay_ms", ".2f"),
    }
    return Table(
        f"{panel.label}: {panel.protocol}. Predictions are for Poisson traffic; Eq. 5 has none for "
        "a FAP that it finds overloaded.",
        ("scheme", *columns),
        [
            (row["scheme"], *(number(row[key], pattern) for key, pattern in columns.values()))
            for row in summary_rows(panel)
        ],
    )


def hops_table(panel: Panel, scheme: str, plan: Plan) -> Table:
    return Table(
        f"Each hop of {scheme} in {plan.scenario}, in the window of every run.",
        HOP_HEADER,
        hop_rows(plan, panel.series[scheme].first),
        text_columns=2,
    )


def claims_table(panels: Sequence[Panel]) -> Table:
    return Table(
        "Each claim beside the measured gain at the 90% reading, with its 95% interval.",
        ("comparison", "claim", "measured", "verdict", "against", "runs"),
        [
            (
                panel.label,
                row["claim"],
                gain_text(row["gain"], row["gain_margin"]),
                row["verdict"] + (" (the engines differ)" if row["engines_differ"] else ""),
                row["against"],
                panel.protocol,
            )
            for panel, row in all_claim_rows(panels)
        ],
        text_columns=6,
    )


def engine_tables(panels: Sequence[Panel]) -> list[Table]:
    """One for each panel that both engines have run."""

    def cells(frame: float, ns3: float) -> tuple[str, ...]:
        return number(frame), number(ns3), number(frame / ns3 - 1 if ns3 else math.nan, "+z.1%")

    return [
        Table(
            f"{pair.frame.label}: the frame engine beside ns-3 in {pair.ns3.mode} mode, on the "
            f"{len(pair.seeds)} seed{'s' * (len(pair.seeds) > 1)} of {pair.frame.window} s that "
            "both have run.",
            ("scheme", "frame, Mbit/s", "ns-3", "difference", "frame, ms", "ns-3", "difference"),
            [
                (
                    scheme,
                    *cells(*pair.means(scheme, "throughput")),
                    *cells(*pair.means(scheme, "delay")),
                )
                for scheme in pair.schemes
            ],
        )
        for pair in engine_pairs(panels)
    ]


def finding(panel: Panel) -> str:
    """The panel in a sentence."""
    rows = {row["scheme"]: row for row in summary_rows(panel)}
    name = panel.comparison.subject if panel.comparison.subject in rows else next(iter(rows))
    own = rows.pop(name)
    text = f"{name} carries {number(own['throughput_mbps'])} Mbit/s at {number(own['delay_ms'])} ms"
    if rows and name == panel.comparison.subject:
        others = next(iter(rows)) if len(rows) == 1 else f"the other {len(rows)} schemes"
        throughput, delay = (gain_range(list(rows.values()), m) for m in ("throughput", "delay"))
        text += f": throughput {throughput} and delay {delay} against {others}"
    return f"{text} ({panel.protocol})."


def gain_range(rows: list[dict[str, Any]], metric: str) -> str:
    gains = [row[f"{metric}_gain"] for row in rows]
    return " to ".join(dict.fromkeys(number(end, "+z.0%") for end in (min(gains), max(gains))))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
