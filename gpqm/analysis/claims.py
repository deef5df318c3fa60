"""Set each claim beside what was measured, and judge it by a fixed rule."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.fairness import inequalities
from gpqm.analysis.panels import Panel
from gpqm.analysis.summary import panel_labels
from gpqm.campaign.define.definition import Claim
from gpqm.models.intervals import Estimate, lowest

REPRODUCED = "reproduced"
SMALLER = "same direction but smaller"
NOT_REPRODUCED = "not reproduced"
TOO_FEW = "too few runs"
# Shapes, so that verdicts differ at a glance in print too.
MARKS = {REPRODUCED: "✔", SMALLER: "◐", NOT_REPRODUCED: "✘", TOO_FEW: "○"}
_NEAR_ENOUGH = 0.9
RULE = (
    "A gain is the change in the 90% reading of all runs together, with a 95% jackknife interval "
    "over paired seeds. A claim of "
    '"up to" is set against the baseline that favours it most, and a claim with no figure against '
    "the one that favours it least. A figure is reproduced if the interval excludes zero and the "
    "gain is at least nine tenths of it; the same direction but smaller if the interval lies "
    "between zero and the figure; not reproduced if the interval excludes the figure but not zero "
    'or the opposite sign. A claim of "about" or "no worse" has a tolerance, and is reproduced or '
    "not if the interval lies wholly inside or outside it. Anything else is too few runs."
)


def all_claim_rows(panels: Sequence[Panel]) -> list[tuple[Panel, dict[str, Any]]]:
    """Each claim in each mode, with a claim's modes together.

    `engines_differ` marks both rows of a claim that both engines judge, and judge differently.
    """
    rows = {id(panel): claim_rows(panel) for panel in panels}
    for pair in engine_pairs(panels):
        for ours, theirs in zip(rows[id(pair.frame)], rows[id(pair.ns3)], strict=True):
            verdicts = {ours["verdict"], theirs["verdict"]} - {TOO_FEW}
            ours["engines_differ"] = theirs["engines_differ"] = len(verdicts) > 1
    claims: dict[tuple[str, int], list[tuple[Panel, dict[str, Any]]]] = {}
    for panel in panels:
        for place, row in enumerate(rows[id(panel)]):
            claims.setdefault((panel.label, place), []).append((panel, row))
    return [each for modes in claims.values() for each in modes]


def verdict_counts(judged: Sequence[tuple[Panel, dict[str, Any]]]) -> dict[str, Counter[str]]:
    """How many of `all_claim_rows` have each verdict, for each `Panel.engine`."""
    counts: dict[str, Counter[str]] = {}
    for panel, row in judged:
        counts.setdefault(panel.engine, Counter())[row["verdict"]] += 1
    return counts


def claim_rows(panel: Panel) -> list[dict[str, Any]]:
    rows = []
    for claim in panel.comparison.claims:
        subject = claim.subject or panel.comparison.subject
        against, gain = _measure(panel, claim, subject)
        rows.append(
            panel_labels(panel)
            | {"subject": subject, "claim": claim.text, "metric": claim.metric, "against": against}
            | {"claimed_gain": np.nan if claim.gain is None else claim.gain}
            | {"gain": gain.value, "gain_margin": gain.margin, "verdict": verdict(claim, gain)}
            | {"engines_differ": False, "unequal": inequalities(panel, subject, [against])}
        )
    return rows


def verdict(claim: Claim, gain: Estimate) -> str:
    if not np.isfinite(gain.margin):
        return TOO_FEW
    if claim.gain is None:
        good = _towards(claim, gain)
        return _choose(good.low > -claim.tolerance, good.high < -claim.tolerance)
    if claim.tolerance or not claim.gain:
        off = abs(gain.value - claim.gain)
        return _choose(off + gain.margin <= claim.tolerance, off - gain.margin > claim.tolerance)
    good, size = _towards(claim, gain), abs(claim.gain)
    if good.low > 0 and good.value >= _NEAR_ENOUGH * size:
        return REPRODUCED
    if good.high >= size:
        return TOO_FEW
    return SMALLER if good.low > 0 else NOT_REPRODUCED


def _choose(holds: bool, fails: bool) -> str:
    return REPRODUCED if holds else NOT_REPRODUCED if fails else TOO_FEW


def _towards(claim: Claim, gain: Estimate) -> Estimate:
    """The gain, signed so that the claimed direction is positive."""
    better = 1.0 if claim.metric == "throughput" else -1.0
    return Estimate(float(np.sign(claim.gain or better)) * gain.value, gain.margin)


def _measure(panel: Panel, claim: Claim, subject: str) -> tuple[str, Estimate]:
    names = [claim.against] if claim.against else [s for s in panel.series if s != subject]
    incomplete = panel.absent and not claim.against
    if incomplete or not names or not {subject, *names} <= panel.series.keys():
        return claim.against or "", Estimate(np.nan, np.nan)
    gains = {name: panel.reading_gain(claim.metric, subject, name) for name in names}
    against = rival_of(claim, {name: gain.value for name, gain in gains.items()})
    return against, gains[against]


def rival_of(claim: Claim, gains: Mapping[str, float]) -> str:
    """The scheme that favours a figure most, or a claim with no figure least."""
    sign = (1 if claim.gain is None else -1) * _towards(claim, Estimate(1.0, 0.0)).value
    return lowest({name: sign * gain for name, gain in gains.items()})
