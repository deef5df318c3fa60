"""The published runs, as panels and as the studies' tables."""

import functools

import numpy as np
import pandas as pd

from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.report.table import Table
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.folder import Folder, open_folder
from gpqm.models.intervals import mean_of, paired_gain
from gpqm.words import counted
from scripts.studies.tables import RESULTS, STUDIES

DOCS = RESULTS.parent / "docs"
PICTURES = DOCS / "pictures"
ENGINE_NAMES = {"exact": "ns-3", "frame": "frame engine"}
_FEWEST_LAYOUTS = 4


@functools.cache
def folder(campaign: str) -> Folder:
    return open_folder(RESULTS / campaign)


@functools.cache
def panels(campaign: str) -> list[Panel]:
    return load_panels(Ledger(folder(campaign)))


def study(name: str, *comparisons: str) -> pd.DataFrame:
    rows = pd.read_csv(STUDIES / f"{name}.csv")
    return rows[rows.comparison.isin(comparisons)] if comparisons else rows


def protocol(rows: pd.DataFrame) -> str:
    return f"{counted(int(rows.runs.min()), 'run')} of {rows.duration_s.min()} s"


def capacities(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each layout, and a column for each scheme."""
    return rows.pivot_table("capacity", ["faps", "layout"], "scheme", sort=False)


def ratio_text(top: "pd.Series[float]", bottom: "pd.Series[float]") -> str:
    """The geometric mean over layouts. From four of them on, with its 95% interval."""
    logs = np.log((top / bottom).dropna())
    if len(logs) < _FEWEST_LAYOUTS:
        return f"{np.exp(logs.mean()):.2f}x"
    mean = mean_of(logs)
    low, high = np.exp([mean.value - mean.margin, mean.value + mean.margin])
    return f"{np.exp(mean.value):.2f}x ({low:.2f}-{high:.2f})"


def ratio_of_means_text(top: "pd.Series[float]", bottom: "pd.Series[float]") -> str:
    """For layouts on which a scheme may carry nothing."""
    gain = paired_gain(top, bottom)
    return f"{1 + gain.value:.2f}x ({1 + gain.low:.2f}-{1 + gain.high:.2f})"


def in_both_engines(cases: pd.DataFrame, measure: str, column: str, caption: str) -> Table:
    """Each scheme's mean of a measure over the layouts, for each value of a column."""
    cells = [*dict.fromkeys([column, "scheme", "faps", "layout"])]
    found, rows = cases.pivot_table(measure, cells, "mode", sort=False).dropna(), []
    for (value, scheme), own in found.groupby([column, "scheme"], sort=False):
        gaps = (own.frame / own.exact - 1).abs()
        means = (f"{own[mode].mean():.2f}" for mode in ENGINE_NAMES)
        rows.append((str(value), str(scheme), *means, f"{gaps.mean():.1%}, {gaps.max():.1%}"))
    ns3, frame = (protocol(cases[cases["mode"] == mode]) for mode in ("exact", "frame"))
    return Table(
        f"{caption}, as a mean over {len(own)} layouts. ns-3 has {ns3}, and the frame engine at "
        f"least {frame}.",
        (column, "scheme", "ns-3", "frame engine", "a layout's gap: mean, worst"),
        rows,
        text_columns=2,
    )
