"""The published runs, as panels and as the studies' tables."""

import functools

import numpy as np
import pandas as pd

from gpqm.analysis.panels import Panel, load_panels
from gpqm.campaign.ledger import Ledger
from gpqm.campaign.store.folder import open_folder
from gpqm.models.intervals import mean_of
from gpqm.words import counted
from scripts.studies.tables import RESULTS, STUDIES

DOCS = RESULTS.parent / "docs"
PICTURES = DOCS / "pictures"
_FEWEST_LAYOUTS = 4


@functools.cache
def panels(campaign: str) -> list[Panel]:
    return load_panels(Ledger(open_folder(RESULTS / campaign)))


def study(name: str, *comparisons: str) -> pd.DataFrame:
    rows = pd.read_csv(STUDIES / f"{name}.csv")
    return rows[rows.comparison.isin(comparisons)] if comparisons else rows


def protocol(rows: pd.DataFrame) -> str:
    return f"{counted(int(rows.runs.min()), 'run')} of {rows.duration_s.min()} s"


def ratio_text(top: "pd.Series[float]", bottom: "pd.Series[float]") -> str:
    """The geometric mean over layouts. From four of them on, with its 95% interval."""
    logs = np.log((top / bottom).dropna())
    if len(logs) < _FEWEST_LAYOUTS:
        return f"{np.exp(logs.mean()):.2f}x"
    mean = mean_of(logs)
    low, high = np.exp([mean.value - mean.margin, mean.value + mean.margin])
    return f"{np.exp(mean.value):.2f}x ({low:.2f}-{high:.2f})"
