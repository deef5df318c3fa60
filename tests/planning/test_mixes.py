"""What must hold under any mix of keys. The limits are checked from the file, by plain geometry."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from engines.fingerprints import fingerprint
from hypothesis import given, settings
from hypothesis import strategies as st
from planning.mixes import mixes, planned

import gpqm
from gpqm.campaign.store.keys import digest, plan_digest
from gpqm.control.plans import replan
from gpqm.plan.files.json_file import plan_json, plan_to_dict
from ns3_scenarios.plan_file import decode

pytestmark = pytest.mark.filterwarnings("ignore:.*on the track that is given")
SLACK = 1e-5


def samples(plan, traffic="poisson"):
    return fingerprint(gpqm.simulate(plan, traffic, engine="frame"))


def column(file, group, key):
    return np.array([[uav[key] for uav in each.get(group, [])] for each in file["snapshots"]])


def assert_flies_within_the_limits(file, keys):
    faps_m, gateways_m = (column(file, group, "position_m") for group in ("faps", "gateways"))
    relays_m = column(file, "relays", "position_m").reshape(len(faps_m), -1, 3)
    uavs_m = np.hstack([faps_m, gateways_m, relays_m])
    is_flown = ["users" in keys] * 3 + ["gateway_m" not in keys] * gateways_m.shape[1]
    is_flown += [True] * relays_m.shape[1]
    flown_m = uavs_m[:, is_flown]
    steps_m = np.diff(flown_m, axis=0)
    for key, sizes in (
        ("max_speed_m_s", np.linalg.norm(steps_m, axis=2)),
        ("max_climb_m_s", np.abs(steps_m[..., 2])),
        ("max_acceleration_m_s2", np.linalg.norm(np.diff(steps_m, axis=0), axis=2)),
    ):
        assert sizes.max(initial=0) <= keys.get(key, np.inf) + SLACK
    assert (flown_m[..., 2] >= keys.get("min_altitude_m", 0) - SLACK).all()
    assert ((flown_m >= 0) & (flown_m <= (100, 100, 20))).all()
    along_m = flown_m[:-1] + np.linspace(0, 1, 21)[:, None, None, None] * steps_m
    for low_m, high_m in keys.get("no_fly_m", []):
        assert not ((along_m > low_m) & (along_m < high_m)).all(axis=-1).any()
    for one, other in combinations(range(uavs_m.shape[1]), 2):
        if is_flown[one] or is_flown[other]:
            apart_m = np.linalg.norm(uavs_m[:, one] - uavs_m[:, other], axis=1)
            assert apart_m.min() >= keys.get("separation_m", 2) - SLACK
    assert "gateway_m" not in keys or (gateways_m == keys["gateway_m"]).all()
    assert (gateways_m.shape[1], relays_m.shape[1]) == (
        keys.get("gateways", 1),
        keys.get("relays", 0),
    )


def assert_sends_within_the_limits(file, keys):
    network = decode(file)
    hubs_dbm, children_dbm = network.power_dbm, network.uplink_power_dbm
    gateways = network.tree.gateways
    for key, sent_dbm in (
        ("fap_max_power_dbm", children_dbm[:, :3]),
        ("gateway_max_power_dbm", hubs_dbm[:, :gateways]),
        ("relay_max_power_dbm", np.hstack([hubs_dbm[:, gateways:], children_dbm[:, 3:]])),
        ("max_power_dbm", np.hstack([hubs_dbm, children_dbm])),
    ):
        assert (sent_dbm <= keys.get(key, 30)).all()
    used = set(zip(network.channels, network.widths_mhz, strict=True))
    assert sum(width_mhz for _, width_mhz in used) <= keys.get("spectrum_mhz", np.inf)
    period_s = keys.get("update_period_s", 1)
    assert (hubs_dbm == hubs_dbm[np.arange(len(hubs_dbm)) // period_s * period_s]).all()
    assert file["direction"] == keys.get("direction", "uplink")
    assert file["queue"]["mac_queue_packets"] == keys.get("mac_queue_packets", 500)


@settings(max_examples=30)
@given(mixes())
def test_a_plan_keeps_every_limit_and_reads_back_to_the_same_samples(tmp_path_factory, mix):
    _, plan = planned(mix)
    gpqm.save_plan(plan, path := tmp_path_factory.mktemp("mix") / "plan.json")
    file, keys = json.loads(path.read_text()), mix[1]
    assert_flies_within_the_limits(file, keys)
    assert_sends_within_the_limits(file, keys)
    if mix[2] == "gpqm":
        assert (file["queue"]["discipline"] == "backlog") == ("pqm_limits" in keys)
    back = gpqm.load_plan(path)
    assert plan_to_dict(back) == plan_to_dict(plan)
    assert samples(back) == samples(plan)


@settings(max_examples=10)
@given(mixes())
def test_a_limit_that_does_not_bind_changes_nothing(mix):
    trace, keys, scheme = mix
    free = (
        trace,
        {k: v for k, v in keys.items() if "_max_power" not in k and "spec" not in k},
        scheme,
    )
    network = (plan := planned(free)[1]).network
    just_enough = {
        "fap_max_power_dbm": network.uplink_power_dbm[:, :3].max(axis=0).tolist(),
        "gateway_max_power_dbm": network.power_dbm.max(),
        "spectrum_mhz": network.spectrum_mhz,
    }
    assert plan_json(planned(free, **just_enough)[1]) == plan_json(plan)


@settings(max_examples=10)
@given(mixes())
def test_planning_anew_at_the_same_load_changes_nothing(mix):
    case, plan = planned(mix)
    again = replan(case, mix[2], plan)
    assert digest(again.config) == digest(plan.config)
    assert (again.mcs == plan.mcs).all()


def variants(plan):
    """Each differs in one field, in every snapshot or only before the traffic starts."""
    network = plan.network
    yield from (replace(plan, mac_queue_packets=packets) for packets in (1, 7))
    for name, value in {"on_mean_s": 0.1, "tcp_buffer_bytes": 8192, "codel_lead_s": 0}.items():
        yield replace(plan, simulation=plan.simulation.model_copy(update={name: value}))
    for rows in (slice(1), slice(None)):

        def raised(values, rows=rows):
            values = values.copy()
            values[rows] += 3 * (values[rows] != 0)
            return values

        for name in ("power_dbm", "uplink_power_dbm", "hubs_m", "cw_max"):
            yield plan.with_network(**{name: raised(getattr(network, name))})
        yield replace(plan, network=network.with_queues(raised(network.flows.queue_packets)))
        yield replace(plan, network=network.with_demand(raised(network.flows.demand_mbps)))


@settings(max_examples=12)
@given(mixes(), st.sampled_from(["poisson", "onoff", "tcp"]), st.booleans())
def test_plans_with_one_key_give_the_same_samples(mix, traffic, has_backlog):
    _, plan = planned(mix, lead_s=0, tcp_lead_s=0, best_effort=True, load=8)
    plan = replace(plan, simulation=plan.simulation.model_copy(update={"duration_s": 1}))
    if has_backlog and plan.direction == "uplink":
        plan = replace(plan, discipline="backlog", attributes={})
    by_key = {}
    for each in (plan, *variants(plan)):
        by_key.setdefault(plan_digest(each, traffic), []).append(each)
    assert 1 < len(by_key) < 18
    for alike in by_key.values():
        assert not alike[1:] or len({samples(each, traffic) for each in alike}) == 1
