import numpy as np
import pytest

from gpqm.analysis import claims
from gpqm.analysis.figures.style import scheme_styles
from gpqm.analysis.series import jain
from gpqm.campaign.define.definition import Claim
from gpqm.models.intervals import Estimate, paired_gain


def test_the_paired_interval_covers_the_true_gain_95_times_in_100():
    generator = np.random.default_rng(1)
    hits = 0
    for _ in range(2000):
        shared = generator.normal(100, 15, 5)
        gain = paired_gain(
            1.2 * shared + generator.normal(0, 2, 5), shared + generator.normal(0, 2, 5)
        )
        hits += gain.low < 0.2 < gain.high
    assert hits / 2000 == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("claim", "value", "margin", "verdict"),
    [
        ({"gain": 0.85}, 0.80, 0.02, claims.REPRODUCED),
        ({"gain": 0.85}, 0.17, 0.01, claims.SMALLER),
        ({"gain": 0.85}, 0.01, 0.02, claims.NOT_REPRODUCED),
        ({"gain": 0.85}, -0.2, 0.02, claims.NOT_REPRODUCED),
        ({"gain": 0.85}, 0.5, 0.4, claims.TOO_FEW),
        ({"gain": 0.85}, 0.9, np.nan, claims.TOO_FEW),
        ({"gain": -0.6, "metric": "delay"}, -0.8, 0.1, claims.REPRODUCED),
        ({"gain": -0.6, "metric": "delay"}, 0.8, 0.1, claims.NOT_REPRODUCED),
        ({"gain": 0, "tolerance": 0.05}, 0.02, 0.02, claims.REPRODUCED),
        ({"gain": 0, "tolerance": 0.05}, 0.2, 0.02, claims.NOT_REPRODUCED),
        ({"gain": 0, "tolerance": 0.05}, 0.04, 0.02, claims.TOO_FEW),
        ({"tolerance": 0.05}, -0.02, 0.02, claims.REPRODUCED),
        ({"metric": "delay"}, 0.1, 0.02, claims.NOT_REPRODUCED),
    ],
)
def test_verdicts_follow_the_stated_rule(claim, value, margin, verdict):
    stated = Claim(**{"metric": "throughput", "text": ""} | claim)
    assert claims.verdict(stated, Estimate(value, margin)) == verdict


def test_jains_index_is_the_share_of_users_served_when_the_rest_starve():
    assert jain(np.array([5.0, 5, 5, 0])) == pytest.approx(0.75)


def test_a_scheme_keeps_its_look_and_no_two_look_alike_in_grey():
    usual = ["gpqm", "airtime", "centroid+red", "centroid+codel", "venue+red", "venue+codel"]
    styles = scheme_styles([*usual, "mine", "yours", "gwp+airtime"])
    assert all(scheme_styles([name])[name] == styles[name] for name in usual)
    assert len({look["marker"] for look in styles.values()}) == 9
