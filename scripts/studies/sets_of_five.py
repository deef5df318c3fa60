"""What each claim of Figs. 12-17 would measure on other sets of five layouts.

Run `python -m scripts.studies.sets_of_five FOLDER` on the campaign `paper-layouts`.
"""

import sys
from collections.abc import Iterator

import numpy as np

from gpqm.analysis.claims import REPRODUCED, rival_of, verdict
from gpqm.analysis.panels import Panel, load_panels
from gpqm.arrays import Ints
from gpqm.campaign.define.definition import Claim
from gpqm.campaign.run.database import open_ledger
from gpqm.models.intervals import Estimate
from gpqm.models.readings import reading
from scripts.studies.tables import Row, made_with, save

SETS, LAYOUTS_IN_A_SET = 2000, 5


def gain_on(panel: Panel, claim: Claim, layouts: Ints) -> float:
    """By the rule that judges the paper's claims, as if there were no other layouts."""
    readings = {
        scheme: reading(claim.metric, runs.samples(claim.metric)[:, np.isin(runs.layouts, layouts)])
        for scheme, runs in panel.series.items()
    }
    own = readings.pop(claim.subject or panel.comparison.subject)
    with np.errstate(divide="ignore"):  # a rival may deliver nothing in a tenth of the seconds
        gains = {scheme: float(np.divide(own, other)) - 1 for scheme, other in readings.items()}
    return gains[claim.against or rival_of(claim, gains)]


def claim_rows(panel: Panel) -> Iterator[Row]:
    draw = np.random.default_rng(1)
    sets = [draw.choice(panel.layouts, LAYOUTS_IN_A_SET, replace=False) for _ in range(SETS)]
    for claim in panel.comparison.claims:
        gains = [gain_on(panel, claim, each) for each in sets]
        low, high = np.quantile(gains, [0.025, 0.975], method="nearest")
        holds = [verdict(claim, Estimate(gain, 0.0)) == REPRODUCED for gain in gains]
        yield {
            "comparison": panel.comparison.name,
            "claim": claim.text,
            "claimed_gain": claim.gain,
            "gain": gain_on(panel, claim, np.arange(panel.layouts)),
            "low": low,
            "high": high,
            "holding_share": np.mean(holds),
            "layouts": panel.layouts,
            "runs": panel.runs,
            "duration_s": panel.window,
        }


if __name__ == "__main__":
    ledger = open_ledger(sys.argv[1])
    rows = (
        row | made_with(ledger.folder.manifest, panel.mode)
        for panel in load_panels(ledger)
        if panel.layouts > LAYOUTS_IN_A_SET
        for row in claim_rows(panel)
    )
    save("paper-layouts", rows)
