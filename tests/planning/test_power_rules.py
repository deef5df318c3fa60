"""The power rule is a part of the scheme, and no other key changes it unasked."""

import re

import numpy as np
import pytest
from support import moving, run, scenario

import gpqm
from gpqm.control.plans import replan


def power_dbm(scheme, **settings):
    return set(gpqm.make_plan(scenario(**settings), scheme).network.uplink_power_dbm.ravel())


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"spectrum_mhz": 160},
        {"gateway_max_power_dbm": 30},
        {"gateway_m": [40, 30, 0]},
        {"direction": "both", "load": 0.4},
    ],
)
def test_with_one_hop_a_baseline_has_gpqms_power(settings):
    assert power_dbm("centroid+red", **settings) == power_dbm("gpqm", **settings) < {*range(25)}


def test_a_limit_that_binds_lowers_that_radio_and_raises_no_other():
    network = gpqm.make_plan(scenario(fap_max_power_dbm=[15, 30, 30]), "centroid+red").network
    assert network.uplink_power_dbm[0, 0] == 15
    assert (network.uplink_power_dbm[0, 1:] < 30).all()


def test_a_scheme_names_its_rule():
    assert power_dbm("centroid+red@limit") == power_dbm("gpqm@limit") == {30}
    assert power_dbm("centroid+red", relays=1) == {30}
    assert power_dbm("centroid+red@gpqm", relays=1) == {max(power_dbm("gpqm", relays=1))}
    assert power_dbm("centroid+red@limit", power_dbm=12) == {12}
    with pytest.raises(gpqm.InputError, match="unknown power rule 'limt'; did you mean 'limit'"):
        power_dbm("airtime@limt")


def test_functions_of_ones_own_place_relays_and_choose_the_power_and_the_queues():
    hubs_m = [[50, 10, 10], [50, 60, 10]]
    scheme = gpqm.make_scheme(
        "mine", lambda _: hubs_m, lambda case, placed: 7, power=lambda case, placed: [[9.5, 12]]
    )
    network = gpqm.make_plan(scenario(relays=1, load=0.1), scheme).network
    assert (network.hubs_m == hubs_m).all()
    assert (network.power_dbm == [10, 12]).all()
    assert (network.up_packets == 7 * network.tree.hops_taken).all()
    with pytest.raises(gpqm.InputError, match=r"should place the relays too.*\(2, 2, 3\)"):
        gpqm.make_plan(scenario(relays=1), gpqm.make_scheme("mine", lambda _: hubs_m[0]))


def test_the_share_of_the_demand_that_a_hint_names_does():
    command = "plan", "moving", "--scheme", "airtime+fifo@least", "--set", "warmup_s=0"
    command += "--set", "duration_s=8", "--set", "gateways=2"
    load = re.search(r"network.load = ([\d.]+)", run(*command, "--set", "load=3").err)[1]
    assert run(*command, "--set", f"load={load}").code == 0


def test_planning_anew_keeps_the_power_and_moves_the_relays_for_the_new_demand():
    case = moving(3, seconds=2, relays=1)
    plan = gpqm.make_plan(case)
    lighter = replan(case.scaled(0.5), "gpqm", plan)
    assert (lighter.network.power_dbm == plan.network.power_dbm).all()
    assert np.abs(lighter.relay_positions_m - plan.relay_positions_m).max() > 1


@pytest.mark.parametrize("scheme", ["airtime+fifo", "airtime+fifo@least"])
def test_tcps_share_is_not_taken_for_a_demand(scheme):
    case = scenario("event", relays=2, load=0.01, traffic="tcp")
    assert not gpqm.make_plan(case, scheme).infeasible.any()
