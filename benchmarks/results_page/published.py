"""The published runs, as panels and as the studies' tables."""

import functools

import numpy as np
import pandas as pd

from benchmarks.study import RESULTS
from gpqm.analysis.panels import Panel, load_panels
from gpqm.campaign.ledger import Ledger
from gpqm.campaign.store.folder import open_folder

DOCS = RESULTS.parent / "docs"
PICTURES = DOCS / "pictures"


@functools.cache
def panels(campaign: str) -> list[Panel]:
    return load_panels(Ledger(open_folder(RESULTS / campaign)))


def study(campaign: str, part: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / campaign / "study" / f"{part}.csv")


def ratio_text(top: "pd.Series[float]", bottom: "pd.Series[float]") -> str:
    """The geometric mean over layouts."""
    return f"{np.exp(np.log(top / bottom).mean()):.2f}x"
