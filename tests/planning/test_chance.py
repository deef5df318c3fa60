"""The chance that a run keeps its promise under shadowing, and the margin that buys it."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from planning.test_verdicts import named_keys
from scipy.stats import binomtest
from support import run, scenario

import gpqm
from gpqm.control.ground.learning import LearntGains
from gpqm.models.intervals import share_interval
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.site.shadowing import Shadowing
from gpqm.site.site import FREE_SPACE

SHORT = "--set=warmup_s=0", "--set=duration_s=2", "--set=random_faps=3", "--set=shadowing_db=6"


def shadowed(**keys):
    return scenario("random", 2, **{"random_faps": 3, "load": 0.6, "shadowing_db": 6} | keys)


def kept_share(plan, runs):
    results = (gpqm.simulate(plan, run=n, engine="frame") for n in range(1, runs + 1))
    return np.mean([result.keeps_promise(plan.max_delay_ms) for result in results])


@pytest.mark.parametrize("spare_db", [-4, 0, 8])
def test_one_light_link_keeps_its_promise_while_it_is_audible(spare_db):
    """With no fading, that is the normal distribution of the shadowing."""
    keys = {"positions_m": [[0, 0, 10]], "gateway_m": [100, 0, 10], "demand_mbps": 2}
    keys |= {"fading": "none", "shadowing_db": 6, "best_effort": True, "profile": "ns3"}
    keys |= {"channel_width_mhz": 20, "max_delay_ms": 100}
    snr_db = gpqm.snr_db(scenario(**keys), [0, 0, 10], [100, 0, 10], 0)
    power_dbm = float(PREAMBLE_DBM - NOISE_DBM - snr_db + spare_db)
    plan = gpqm.make_plan(scenario(seconds=2, power_dbm=power_dbm, **keys), "centroid+fifo")
    assert gpqm.predict(plan).chance == pytest.approx(NormalDist(0, 6).cdf(spare_db), abs=0.07)


def test_the_chance_is_the_share_of_runs_and_the_weakest_link_is_named():
    keys = {"positions_m": [[40, 50, 10], [60, 50, 10], [50, 100, 10]], "gateway_m": [50, 50, 10]}
    case = scenario(
        seconds=2, demand_mbps=40, shadowing_db=6, power_dbm=17, best_effort=True, **keys
    )
    prediction = gpqm.predict(plan := gpqm.make_plan(case, "centroid+fqcodel"))
    assert 0.2 < prediction.chance < 0.95
    assert prediction.chance == pytest.approx(kept_share(plan, 200), abs=0.1)
    assert prediction.weakest_link == (2, 3)


def test_all_schemes_get_one_margin_which_reaches_the_confidence():
    plans = [gpqm.make_plan(shadowed(), each) for each in ("airtime", "gpqm", "centroid+red")]
    margins_db = {
        *np.ravel([p.power_dbm - gpqm.make_plan(shadowed(shadowing_db=0)).power_dbm for p in plans])
    }
    assert len(margins_db) == 1
    assert 3 <= margins_db.pop() <= 15
    assert kept_share(plans[0], 150) >= 0.88
    halfway = gpqm.make_plan(shadowed(confidence=0.5, best_effort=True))
    assert halfway.power_dbm.max() < plans[0].power_dbm.max()


def test_the_least_power_reaches_the_confidence_and_4_db_less_does_not():
    plan = gpqm.make_plan(shadowed(), "weighted+fqcodel@least")
    quieter = replace(plan, network=plan.network.at_power(plan.power_dbm - 4))
    assert kept_share(plan, 150) >= 0.88 > kept_share(quieter, 150)


def test_below_the_confidence_it_says_so_and_its_remedies_work():
    command = "plan", "random", *SHORT, "--scheme=weighted+fqcodel", "--set=load=0.9"
    command += ("--set=power_dbm=12",)
    said = " ".join(run(*command).out.split())
    assert "The chance that a run keeps the promise is" in said[:150]
    refused = run(*command, "--set=confidence=0.9")
    assert (refused.code, "radio.power_dbm" in refused.err) == (3, True)
    for cure in refused.err.partition("as they are,")[2].split(" or "):
        assert " ".join(cure.split()) in said
        assert run(*command, "--set=confidence=0.9", *named_keys(cure)).code == 0


def test_auto_counts_gateways_to_the_confidence():
    counts = [
        len(gpqm.make_plan(shadowed(gateways="auto", max_power_dbm=12, load=0.7, **keys)).channels)
        for keys in ({"shadowing_db": 0}, {})
    ]
    assert counts[0] == 1 < counts[1]


@pytest.mark.parametrize("kept", [0, 7, 20])
def test_the_interval_of_a_share_is_wilsons(kept):
    expected = binomtest(kept, 20).proportion_ci(method="wilson")
    assert share_interval(kept / 20, 20) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize(("size_db", "reach_m"), [(3, 30), (9, 120)])
def test_the_station_estimates_the_shadowing_that_it_is_not_told(size_db, reach_m):
    found = []
    for generator in map(np.random.default_rng, range(9)):
        field, gains = Shadowing(size_db, reach_m, generator), LearntGains(FREE_SPACE, 1.0)
        for ends_m in generator.uniform(0, 100, (8, 9, 3)):
            true_db = field.between_db(ends_m[None])[0, 1:, 0]
            gains.add(ends_m[1:], ends_m[[0] * 8], generator.normal(true_db, 1).round())
        found.append((gains.site.shadowing_db, gains.site.shadowing_m))
    assert np.median(found, axis=0) == pytest.approx((size_db, reach_m), rel=0.5)


def test_in_flight_gpqms_power_follows_each_runs_shadowing():
    keys = {"random_faps": 3, "load": 0.6, "foresight": False, "delay_s": 1, "shadowing_db": 6}
    plan = gpqm.make_plan(scenario("random", 6, warmup_s=3, **keys))
    results = [gpqm.simulate(plan, run=n, engine="frame") for n in range(1, 13)]
    powers_dbm = np.array([gpqm.flown_plan(plan, each).power_dbm[3:].mean() for each in results])
    signals_dbm = [
        10 * np.log10(each.counts["signal_sum_fw"].sum(0) / each.counts["sent_frames"].sum(0)).min()
        for each in results
    ]
    assert np.corrcoef(powers_dbm, signals_dbm - powers_dbm)[0, 1] < -0.7
    assert np.mean([each.loss_ratio for each in results]) < 0.02
