"""What gpqm adds to the paper, each shown in real ns-3."""

from dataclasses import replace

import numpy as np
import pytest
from support import altered, far_apart, moving, scenario

import gpqm
from bonnmotion import random_waypoint
from gpqm.analysis.series import jain
from gpqm.campaign.calibrate import calibrate, table_toml
from gpqm.engines.batch import run_plans
from gpqm.engines.registry import ENGINES
from gpqm.scenario.mcs_table import profile_table


# GPQM carries 97.2% of the three FAPs' demand, so all of it is a gain of 2.8%.
@pytest.mark.parametrize(("faps", "more", "less"), [(3, 1.02, 0.5), (12, 0.98, 0.7)])
def test_airtime_beats_gpqm_as_it_predicts_on_a_layout_it_was_not_fitted_on(pool, faps, more, less):
    positions_m = random_waypoint(faps, seed=100).sample([0])[0].tolist()
    case = scenario(
        warmup_s=1, positions_m=positions_m, demand_share=[0.25, 0.75, 0.9], max_power_dbm=36
    )
    plan = gpqm.make_plan(case, "airtime")
    airtime, paper = run_plans(pool, [plan, gpqm.make_plan(case)])
    assert airtime.throughput_mbps > more * paper.throughput_mbps
    assert airtime.loss_ratio < 0.005
    assert airtime.delay_ms < less * paper.delay_ms
    mbps, delay_ms = gpqm.predict(plan).totals(plan.window)
    assert airtime.throughput_mbps == pytest.approx(mbps, rel=0.05)
    assert airtime.delay_ms == pytest.approx(delay_ms, rel=0.25)


def test_the_model_lets_bursts_through_codel_above_a_short_mac_queue(pool):
    positions_m = random_waypoint(12, seed=100).sample([0])[0].tolist()
    layout = {"positions_m": positions_m, "demand_share": [0.25, 0.75, 0.9], "max_power_dbm": 36}
    case = scenario(warmup_s=1, mac_queue_packets=128, **layout)
    plans = [gpqm.make_plan(case, f"centroid+{queue}") for queue in ("codel", "fqcodel")]
    for plan, result in zip(plans, run_plans(pool, plans), strict=True):
        predicted_mbps = gpqm.predict(plan).totals(plan.window)[0]
        assert predicted_mbps == pytest.approx(result.throughput_mbps, rel=0.05)


def test_airtime_keeps_its_delay_target_under_overload(pool):
    targets_ms = (3, 10)
    cases = [
        scenario(load=1.5, best_effort=True, max_power_dbm=20, delay_target_ms=t)
        for t in targets_ms
    ]
    results = run_plans(pool, [gpqm.make_plan(case, "airtime") for case in cases])
    for result, target_ms in zip(results, targets_ms, strict=True):
        assert result.loss_ratio > 0.1
        assert 0.4 * target_ms < result.delay_ms < 1.15 * target_ms


def test_airtimes_least_power_is_lower_and_still_carries_the_demand(pool):
    plan = gpqm.make_plan(scenario(load=0.4, airtime_power="least"), "airtime")
    assert plan.power_dbm.max() < gpqm.make_plan(scenario(load=0.4)).power_dbm.max()
    weaker = altered(plan, power_dbm=plan.power_dbm - 4)
    enough, too_little = run_plans(pool, [plan, weaker])
    assert enough.loss_ratio < 0.01 < too_little.loss_ratio


def test_airtime_sizes_the_backlog_for_a_loss_target(pool):
    plans = [
        gpqm.make_plan(scenario(load=0.8, loss_target=target), "airtime") for target in (0.2, 0.005)
    ]
    loose, tight = run_plans(pool, plans)
    assert tight.loss_ratio < 0.01 < loose.loss_ratio < 0.25


def test_a_speed_limit_and_a_no_fly_box_hold_in_the_simulation(pool):
    limits = ({}, {"max_speed_m_s": 0.5, "no_fly_m": [[[0, 0, 0], [100, 100, 15]]]})
    plans = [gpqm.make_plan(moving(3, seconds=20, load=0.01, **each)) for each in limits]
    free_m, bound_m = (np.array(r.raw["gateway_tracks_m"][0]) for r in run_plans(pool, plans))
    free, bound = (np.linalg.norm(np.diff(m, axis=0), axis=1).max() for m in (free_m, bound_m))
    assert bound < 0.502 < free
    assert free_m[:, 2].min() < 15 <= bound_m[:, 2].min()


def test_the_hearing_floor_ends_the_collisions_of_hidden_faps(pool, tmp_path):
    cases = [far_apart(tmp_path, demand_mbps=15, hear_each_other=on) for on in (False, True)]
    plans = [gpqm.make_plan(case) for case in cases]
    hidden, heard = (
        r.counts["sent_mpdus"].sum() / r.counts["received_packets"].sum()
        for r in run_plans(pool, plans)
    )
    assert heard < 1.4 < 1.8 < hidden


def test_two_gateways_carry_what_one_cannot(pool):
    cases = scenario("two-gateways", gateways=1, best_effort=True), scenario("two-gateways")
    one, two = run_plans(pool, [gpqm.make_plan(case) for case in cases])
    assert one.throughput_mbps < 400
    assert two.throughput_mbps == pytest.approx(520, rel=0.03)


def test_the_downlink_shares_fairly_and_spares_a_light_fap(pool):
    case = scenario(
        direction="downlink", demand_mbps=[20, 200, 400], max_power_dbm=14, best_effort=True
    )
    plans = [gpqm.make_plan(case, scheme) for scheme in ("gwp+red", "airtime")]
    red, airtime = run_plans(pool, plans)
    for result in (red, airtime):
        mbps = 8e-6 * result.counts["received_bytes"][0]
        assert result.loss_ratio > 0.3
        assert mbps[0] > 0.8 * 20
        assert jain(mbps[1:]) > 0.98
    assert airtime.delay_ms < 0.7 * red.delay_ms


def test_sources_and_planner_follow_a_demand_that_changes(pool, tmp_path):
    (path := tmp_path / "demand.csv").write_text("time_s,a,b,c\n0,5,0,20\n1,5,60,0\n")
    plan = gpqm.make_plan(scenario(seconds=2, demand_csv=str(path)))
    assert plan.mcs[:2, 1].tolist() == [2, 5]
    mbps = 8e-6 * run_plans(pool, [plan])[0].counts["received_bytes"]
    assert mbps == pytest.approx(np.array([[5, 0, 20], [5, 60, 0]]), rel=0.12, abs=0.1)


def test_any_queue_disc_runs_with_its_attributes(pool):
    shaper = gpqm.make_scheme(
        "tbf", queue="ns3::TbfQueueDisc", attributes={"Rate": "4Mbps", "Burst": "5000"}
    )
    plan = gpqm.make_plan(scenario(demand_mbps=10), shaper)
    assert run_plans(pool, [plan])[0].throughput_mbps == pytest.approx(
        3 * 4 * 1400 / 1428, rel=0.03
    )
    for wrong, name in (
        ({"attributes": {"Rtae": "1"}}, "Rtae"),
        ({"discipline": "ns3::Nope"}, "Nope"),
    ):
        with pytest.raises(gpqm.InputError, match=f"ns-3 refuses .*: .*{name}"):
            ENGINES["exact"].warm_up(pool, [replace(plan, **wrong)])


@pytest.mark.parametrize(("profile", "width_mhz"), [("paper", 40), ("ns3", 20)])
def test_calibration_finds_the_known_thresholds_and_a_scenario_can_use_it(
    pool, tmp_path, profile, width_mhz
):
    table = calibrate(pool, profile, width_mhz)
    known = dict(enumerate(profile_table(profile, 1, width_mhz).snr_db))
    assert table.mcs[-1] == max(known)
    # The lowest MCS starts where frames can be heard at all, not at its threshold.
    assert table.snr_db[1:] == pytest.approx([known[mcs] for mcs in table.mcs[1:]], abs=0.15)
    assert all(0.8 < efficiency < 0.96 for efficiency in table.efficiency)
    (path := tmp_path / "table.toml").write_text(table_toml(table))
    plan = gpqm.make_plan(
        scenario(table=str(path), demand_share=[0.3], hear_each_other=True), "airtime"
    )
    assert plan.radio.channel_width_mhz == width_mhz
    carried_mbps = run_plans(pool, [plan])[0].throughput_mbps
    assert carried_mbps == pytest.approx(gpqm.predict(plan).totals(plan.window)[0], rel=0.1)
