"""Write docs/results.md from the folders in results/. `make figures` runs it."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import open_settings
from benchmarks.results_figures import claims_chart, open_settings_chart
from gpqm.analysis import claims
from gpqm.analysis.figures.style import house_style
from gpqm.analysis.panels import Panel, Series, load_panels
from gpqm.analysis.report import tables
from gpqm.analysis.report.tables import Table, gain_range, gain_text, number
from gpqm.analysis.summary import summary_rows
from gpqm.arrays import Floats
from gpqm.campaign.ledger import Ledger
from gpqm.campaign.store.folder import open_folder

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "results.md"


@functools.cache
def _panels(name: str) -> list[Panel]:
    return load_panels(Ledger(open_folder(ROOT / "results" / name)))


def _claim_sources() -> dict[str, Sequence[Panel]]:
    exact = [panel for panel in _panels("paper") if panel.mode == "exact"]
    runs = ", ".join(str(panel.runs) for panel in exact)
    return {
        "frame engine, 20 runs x 70 s": [p for p in _panels("paper") if p.mode == "frame"],
        f"ns-3, {runs} runs x 70 s, figure by figure": exact,
        "ns-3 in fast mode, 4 runs x 3-6 s": _panels("paper-short"),
    }


def page() -> str:
    short, sensitivity, airtime = map(_panels, ("paper-short", "sensitivity", "airtime"))
    frame, exact, _ = _claim_sources().values()
    parts = {
        "reference": tables.results_table(exact[0]),
        "claims": _claims(frame, [*short, *exact]),
        "means": _gains(frame, "The paper's whole protocol."),
        "closest": _closest_settings(pd.read_csv(open_settings.TABLE)),
        "sized": _gains(_panels("sized-queues"), "Against centroid+red and the three sized discs."),
        "sensitivity": _gains(sensitivity, "Against centroid+red and venue+codel."),
        "airtime": _airtime(airtime),
        "halves": _halves([panel for panel in airtime if "gwp+airtime" in panel.series]),
        "quality": _quality(airtime),
        "losses": _losses(airtime),
        "model": _model_error([*airtime, *short]),
    }
    template = Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8"))
    return template.substitute({name: t.markdown() for name, t in parts.items()}, rule=claims.RULE)


def _claims(frame: Sequence[Panel], ns3: Sequence[Panel]) -> Table:
    """Of ns-3's panels for a figure, the last with more than one run speaks for it."""

    def cells(row: dict[str, Any]) -> tuple[str, str]:
        return gain_text(row["gain"], row["gain_margin"]), row["verdict"]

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
    settings = [rows for _, rows in table.groupby(["setting", "baselines_power"], sort=False)]
    settings.sort(key=lambda rows: float(((rows.gain - rows.claimed_gain) ** 2).mean()))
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


def _per_scenario(series: Series) -> Floats:
    """Throughput and delay over packets, shape (scenarios, 2)."""
    shape = len(series.throughput_mbps), len(series.cells), -1
    mbps, delay_ms = series.throughput_mbps.reshape(shape), series.delay_ms.reshape(shape)
    mean_ms = np.nansum(mbps * delay_ms, axis=(0, 2)) / mbps.sum(axis=(0, 2))
    return np.column_stack([mbps.mean(axis=(0, 2)), mean_ms])


def _ratios(panel: Panel, scheme: str, against: str) -> str:
    ratios = _per_scenario(panel.series[scheme]) / _per_scenario(panel.series[against])
    return "{:.2f}x at {:.2f}x".format(*np.exp(np.log(ratios).mean(axis=0)))


def _by_panel(
    caption: str,
    header: Sequence[str],
    panels: Sequence[Panel],
    cells: Callable[[Panel], Sequence[str]],
) -> Table:
    rows = [(panel.label, panel.protocol, *cells(panel)) for panel in panels]
    return Table(caption, ("comparison", "runs", *header), rows, text_columns=2)


def _gains(panels: Sequence[Panel], caption: str) -> Table:
    def cells(panel: Panel) -> list[str]:
        own, *others = summary_rows(panel)
        means = number(own["throughput_mbps"]), number(own["delay_ms"])
        return [*means, gain_range(others, "throughput"), gain_range(others, "delay")]

    header = "GPQM, Mbit/s", "GPQM, ms", "throughput gain", "delay gain"
    return _by_panel(
        f"GPQM's gains in the mean, over its baselines. {caption}", header, panels, cells
    )


def _airtime(panels: list[Panel]) -> Table:
    return _by_panel(
        "airtime's throughput and delay as multiples of another's: geometric means over layouts.",
        ("against gpqm", "against short-fqcodel"),
        panels,
        lambda panel: [_ratios(panel, "airtime", other) for other in ("gpqm", "short-fqcodel")],
    )


def _halves(panels: list[Panel]) -> Table:
    return _by_panel(
        "Each half of airtime with the other half of GPQM, as multiples of GPQM.",
        ("placement alone", "queues alone"),
        panels,
        lambda panel: [_ratios(panel, half, "gpqm") for half in ("airtime+pqm", "gwp+airtime")],
    )


def _quality(panels: list[Panel]) -> Table:
    schemes = "airtime", "gpqm", "short-fqcodel"

    def cells(panel: Panel) -> list[str]:
        rows = {row["scheme"]: row for row in summary_rows(panel)}
        return [
            f"{rows[s]['jain_fairness']:.3f}, {rows[s]['delay_bound_met']:.0%}" for s in schemes
        ]

    caption = "Jain's index, and the share of seconds with a mean delay under the 10 ms bound."
    return _by_panel(caption, schemes, panels, cells)


def _losses(panels: list[Panel]) -> Table:
    rows = []
    for panel in panels:
        ours = _per_scenario(panel.series["airtime"])
        for scheme in ("gpqm", "short-fqcodel"):
            ratios = ours / _per_scenario(panel.series[scheme])
            for cell, (throughput, delay) in zip(panel.series[scheme].cells, ratios, strict=True):
                if throughput < 0.99 or delay > 1.01:
                    rows.append(
                        (panel.label, cell.scenario, scheme, f"{throughput:.2f}x at {delay:.2f}x")
                    )
    caption = "Every layout on which airtime carries 1% less than one of the two, or is 1% slower."
    return Table(caption, ("comparison", "layout", "against", "airtime"), rows, text_columns=3)


def _model_error(panels: list[Panel]) -> Table:
    errors: dict[str, list[Floats]] = {}
    for panel in panels:
        for scheme, series in panel.series.items() if panel.traffic == "poisson" else ():
            predicted = np.array([(c.predicted_mbps, c.predicted_delay_ms) for c in series.cells])
            for group in (scheme, "all"):
                errors.setdefault(group, []).extend(np.abs(predicted / _per_scenario(series) - 1))
    errors["all"] = errors.pop("all")
    return Table(
        "The model's error on the Poisson layouts of airtime and paper-short: mean, and worst.",
        ("scheme", "layouts", "throughput", "delay"),
        [
            (
                name,
                str(len(each)),
                *(f"{column.mean():.1%}, {column.max():.0%}" for column in np.array(each).T),
            )
            for name, each in errors.items()
        ],
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    with house_style():
        claims_chart(_claim_sources())
        open_settings_chart(pd.read_csv(open_settings.TABLE))
