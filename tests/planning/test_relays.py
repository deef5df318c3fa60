"""Relay plans, checked from their files by geometry and arithmetic of the tests' own."""

import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import moving, run, scenario

import gpqm
from gpqm.plan.analysis.legality import with_legality_notes
from gpqm.plan.files.json_file import plan_json
from gpqm.scenario.keys.regions import overlap

LINE = {"positions_m": [[590, 0, 10]], "gateway_m": [0, 0, 10], "venue_m": [600, 10, 20]}


def test_relays_between_two_fixed_ends_are_evenly_spaced_and_chained():
    """With equal channels and power, the longest hop is the limit, so equal hops are best."""
    plan = gpqm.make_plan(scenario(**LINE, demand_mbps=60, relays=2), "gwp+fifo")
    lengths_m = plan.network.lengths_m[0]
    assert lengths_m == pytest.approx(np.full(3, 590 / 3), rel=0.08)
    assert sorted(plan.network.parents[0]) == [0, 1, 2]


def test_auto_takes_the_fewest_relays_that_are_feasible():
    def planned(relays):
        line = scenario(**LINE, demand_mbps=60, max_power_dbm=23, relays=relays)
        return gpqm.make_plan(line, "gpqm")

    fewest = planned("auto").relay_positions_m.shape[1]
    assert fewest >= 1
    with pytest.raises(
        gpqm.InfeasibleError, match=rf"max_power_dbm = \d+ or network.relays = {fewest}"
    ):
        planned(fewest - 1)


def test_the_event_needs_its_relays():
    short = "--set", "warmup_s=0", "--set", "duration_s=3", "--scheme", "airtime+fifo"
    refused = run("plan", "event", *short, "--set", "relays=0")
    assert refused.code == 3
    assert "network.load = " in refused.err
    snapshot = json.loads(run("plan", "event", *short, "--set", "relays=2", "--json").out)
    assert not any("Not legal" in note for note in snapshot["notes"])
    relays = snapshot["snapshots"][0]["relays"]
    assert [relay["power_dbm"] <= 23 and len(relay["position_m"]) for relay in relays] == [3, 3]


@settings(max_examples=8)
@given(
    st.integers(1, 5),
    st.integers(1, 3),
    st.sampled_from(["gpqm", "airtime+fifo", "centroid+red", "venue+codel"]),
    st.sampled_from([("eu", None), ("us", 120), ("none", 160)]),
    st.sampled_from(["airtime", "distance"]),
)
def test_any_relay_plan_keeps_its_limits_and_reads_back(
    tmp_path_factory, trace, relays, scheme, rules, routing
):
    region, spectrum_mhz = rules
    limits = {"max_speed_m_s": 4, "separation_m": 5, "region": region, "routing": routing}
    limits |= {"spectrum_mhz": spectrum_mhz} if spectrum_mhz else {}
    plan = gpqm.make_plan(moving(3, trace, 6, load=0.1, relays=relays, **limits), scheme)
    network = plan.network
    assert np.linalg.norm(np.diff(network.hubs_m, axis=0), axis=2).max() <= 4 + 1e-6
    uavs_m = np.hstack([network.hubs_m, plan.fap_positions_m])
    for hub in range(relays + 1):
        assert np.linalg.norm(uavs_m[:, hub + 1 :] - uavs_m[:, [hub]], axis=2).min() >= 5 - 1e-6
    used = set(zip(network.channels, network.widths_mhz, strict=True))
    assert not any(overlap(*pair) for pair in combinations(used, 2))
    assert sum(width_mhz for _, width_mhz in used) <= (spectrum_mhz or 180)
    assert region == "none" or with_legality_notes(plan).notes == plan.notes
    gpqm.save_plan(plan, path := tmp_path_factory.mktemp("relays") / "plan.json")
    assert plan_json(gpqm.load_plan(path)) == path.read_text()


def test_the_gateway_flies_nearer_to_the_weaker_fap():
    pair = {"positions_m": [[0, 0, 10], [90, 0, 10]], "demand_mbps": 20}
    plan = gpqm.make_plan(scenario(**pair, fap_max_power_dbm=[7, 13], max_power_dbm=13), "gpqm")
    assert plan.gateway_positions_m[0, 0, 0] == pytest.approx(90 / (1 + 10 ** (6 / 20)), abs=0.1)
    assert plan.network.uplink_power_dbm[0].tolist() == [7, 13]


def test_faps_follow_their_users_within_the_top_speed(tmp_path):
    walkers = [f"0 {x} 0 20 {x} 100" for x in (0, 4, 8, 200, 204, 208)]
    (path := tmp_path / "users.movements").write_text("\n".join(["#2D", *walkers]))
    (tmp_path / "s.toml").write_text('[network]\nusers = "users.movements"\ndemand_mbps = 2')
    over = scenario(tmp_path / "s.toml", 20, dimensions=2, fap_speed_m_s=4, fap_height_m=15)
    assert path in over.files
    assert np.linalg.norm(np.diff(over.positions_m, axis=0), axis=2).max() <= 4 + 1e-9
    assert sorted(over.positions_m[10, :, 0]) == pytest.approx([4, 204], abs=0.1)
    assert (over.positions_m[..., 2] == 15).all()
    assert (over.demand_mbps == 6).all()
    assert (over.users.covered_share == 1).all()
