"""The tables that set the paper beside what we measure."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from benchmarks import open_settings
from benchmarks.results_page.published import panels
from gpqm.analysis import claims
from gpqm.analysis.panels import Panel
from gpqm.analysis.report.table import Table, gain_text, number
from gpqm.analysis.report.tables import results_table, verdict_text
from gpqm.analysis.summary import summary_rows


def claim_sources() -> dict[str, Sequence[Panel]]:
    exact = [panel for panel in panels("paper") if panel.mode == "exact"]
    runs = ", ".join(str(panel.runs) for panel in exact)
    return {
        "frame engine, 20 runs x 70 s": [p for p in panels("paper") if p.mode == "frame"],
        f"ns-3, {runs} runs x 70 s, figure by figure": exact,
        "ns-3 in fast mode, 4 runs x 3-6 s": panels("paper-short"),
    }


def parts() -> dict[str, Table]:
    frame, exact, short = claim_sources().values()
    return {
        "reference": results_table(exact[0]),
        "claims": _claims(frame, [*short, *exact]),
        "means": _gains(frame, "The paper's whole protocol."),
        "closest": _closest_settings(pd.read_csv(open_settings.TABLE)),
        "sized": _gains(panels("sized-queues"), "Against centroid+red and the three sized discs."),
        "sensitivity": _gains(panels("sensitivity"), "Against centroid+red and venue+codel."),
    }


def _claims(frame: Sequence[Panel], ns3: Sequence[Panel]) -> Table:
    """Of ns-3's panels for a figure, the last with more than one run speaks for it."""

    def cells(row: dict[str, Any]) -> tuple[str, str]:
        return gain_text(row["gain"], row["gain_margin"]), verdict_text(row["verdict"])

    theirs = {panel.label: panel for panel in ns3 if panel.runs > 1}
    rows = []
    for panel in frame:
        other = theirs[panel.label]
        for own, row in zip(claims.claim_rows(panel), claims.claim_rows(other), strict=True):
            rows.append((panel.label, own["claim"], *cells(own), *cells(row), other.protocol))
    header = "comparison", "claim", "frame engine", "verdict", "ns-3", "verdict", "ns-3's runs"
    caption = "Each claim beside the measured gains. The frame engine has 20 runs x 70 s of each."
    return Table(caption, header, rows, text_columns=len(header))


def _closest_settings(table: pd.DataFrame) -> Table:
    """The five whose six gains lie nearest the paper's, by their root mean square."""
    settings = open_settings.closest_first(table)
    first = settings[0]
    return Table(
        f"The {len(settings)} settings' five closest to the paper, each from {first.runs.iloc[0]}.",
        ("setting", "baselines at", *(first.figure + " " + first.metric)),
        [
            ("the paper's claim", "", *(f"{gain:+.0%}" for gain in first.claimed_gain)),
            *(
                (*rows.iloc[0][["setting", "baselines_power"]], *(f"{g:+.0%}" for g in rows.gain))
                for rows in settings[:5]
            ),
        ],
        text_columns=2,
    )


def _gains(shown: Sequence[Panel], caption: str) -> Table:
    rows = []
    for panel in shown:
        own, *others = summary_rows(panel)
        means = number(own["throughput_mbps"]), number(own["delay_ms"])
        changes = _range(others, "throughput"), _range(others, "delay")
        rows.append((panel.label, panel.protocol, *means, *changes))
    header = "GPQM (Mbit/s)", "GPQM (ms)", "change in throughput", "change in delay"
    caption = f"GPQM's means, set against its baselines'. {caption}"
    return Table(caption, ("comparison", "runs", *header), rows, text_columns=2)


def _range(rows: list[dict[str, Any]], metric: str) -> str:
    gains = [row[f"{metric}_gain"] for row in rows]
    return " to ".join(dict.fromkeys(number(end, "+z.0%") for end in (min(gains), max(gains))))
