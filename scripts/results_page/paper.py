"""The tables that set the paper beside what we measure."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpqm.analysis import claims
from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.panels import Panel
from gpqm.analysis.report.table import Table, gain_text, number
from gpqm.analysis.report.tables import results_table, verdict_text
from gpqm.analysis.summary import summary_rows
from gpqm.models.readings import METRICS
from scripts.results_page.published import panels, study


def claim_sources() -> dict[str, Sequence[Panel]]:
    exact = [panel for panel in panels("paper") if panel.mode == "exact"]
    runs = [panel.runs for panel in exact]
    return {
        "frame engine, 20 runs x 70 s": [p for p in panels("paper") if p.mode == "frame"],
        f"ns-3, {min(runs)}-{max(runs)} runs x 70 s": exact,
    }


def parts() -> dict[str, Table]:
    frame, exact = claim_sources().values()
    sized = panels("sized-queues")
    sized_in_frame = [panel for panel in sized if panel.mode == "frame"]
    return {
        "tally": _tally(frame, exact),
        "reference": results_table(exact[0]),
        "claims": _claims(frame, exact),
        "sets_of_five": _sets_of_five(),
        "means": _gains(frame, "The paper's whole protocol."),
        "engines": _engines(panels("paper")),
        "sized": _gains(sized_in_frame, "Against centroid+red and the three sized discs."),
        "sized_ns3": _engines(sized),
        "sensitivity": _gains(panels("sensitivity"), "Against centroid+red and venue+codel."),
    }


def _tally(frame: Sequence[Panel], exact: Sequence[Panel]) -> Table:
    by_engine = claims.verdict_counts(claims.all_claim_rows([*exact, *frame]))
    rows = [
        (engine.removeprefix("the "), *(str(counts[verdict]) for verdict in claims.MARKS))
        for engine, counts in by_engine.items()
    ]
    return Table("", ("claims in", *map(verdict_text, claims.MARKS)), rows)


def _claims(frame: Sequence[Panel], exact: Sequence[Panel]) -> Table:
    in_ns3 = {
        (panel.label, row["claim"]): (*_judgement(row), str(panel.runs))
        for panel, row in claims.all_claim_rows(exact)
    }
    rows = [
        (panel.label, row["claim"], *_judgement(row), *in_ns3[panel.label, row["claim"]])
        for panel, row in claims.all_claim_rows(frame)
    ]
    header = "frame engine", "verdict", "ns-3", "verdict", "ns-3's runs"
    caption = (
        "Each claim beside the measured gains. A run lasts 70 s, and the frame engine has 20 of "
        "each scenario."
    )
    return Table(caption, ("comparison", "claim", *header), rows, text_columns=len(header) + 2)


def _sets_of_five() -> Table:
    rows = [
        (
            row["comparison"],
            row["claim"],
            number(row["gain"], "+z.0%"),
            _span([row["low"], row["high"]], "+z.0%"),
            f"{row['holding_share']:.0%}",
        )
        for row in study("paper-layouts").to_dict("records")
    ]
    header = "on all 100", "over sets of five", "sets that bear the claim out"
    caption = "The gains on 100 new layouts of each size, in the frame engine."
    return Table(caption, ("comparison", "claim", *header), rows, text_columns=2)


def _judgement(row: Mapping[str, Any]) -> tuple[str, str]:
    return gain_text(row["gain"], row["gain_margin"]), verdict_text(row["verdict"])


def _engines(both: Sequence[Panel]) -> Table:
    rows = []
    for pair in engine_pairs(both):
        errors = (
            [frame / ns3 - 1 for frame, ns3 in (pair.means(s, metric) for s in pair.schemes)]
            for metric in METRICS
        )
        rows.append((pair.ns3.label, pair.ns3.protocol, *(_span(e, "+z.1%") for e in errors)))
    return Table(
        "How the frame engine's means differ from ns-3's on the same seeds, over all the schemes.",
        ("comparison", "ns-3's runs", "throughput", "delay"),
        rows,
        text_columns=2,
    )


def _gains(shown: Sequence[Panel], caption: str) -> Table:
    rows = []
    for panel in shown:
        own, *others = summary_rows(panel)
        means = number(own["throughput_mbps"]), number(own["delay_ms"])
        changes = (_span([row[f"{m}_gain"] for row in others], "+z.0%") for m in METRICS)
        rows.append((panel.label, panel.protocol, *means, *changes))
    header = "GPQM (Mbit/s)", "GPQM (ms)", "change in throughput", "change in delay"
    caption = f"GPQM's means, set against its baselines'. {caption}"
    return Table(caption, ("comparison", "runs", *header), rows, text_columns=2)


def _span(changes: Sequence[float], pattern: str) -> str:
    return " to ".join(dict.fromkeys(number(end, pattern) for end in (min(changes), max(changes))))
