"""Energy against the figures of Zeng, Xu and Zhang's rotary wing."""

import json

import numpy as np
import pytest
from support import altered, campaign_file, run, scenario

import gpqm
from gpqm.plan.analysis.energy import energies, hubs_energy_wh


@pytest.mark.parametrize(("speed_m_s", "power_w"), [(0, 168.5), (10.2, 126.0), (30, 356.3)])
def test_the_power_at_each_speed(speed_m_s, power_w):
    plan = gpqm.make_plan(scenario(seconds=26, warmup_s=10, battery_wh=50))
    track_m = plan.gateway_positions_m + np.outer(plan.times_s, [speed_m_s, 0, 0])[:, None]
    flown = altered(plan, gateway_positions_m=track_m)
    gateway = energies(flown)[-1]
    assert (gateway.uav, gateway.energy_wh) == ("gateway 0", pytest.approx(power_w / 100, rel=1e-3))
    assert gateway.endurance_s == pytest.approx(50 * 3600 / power_w, rel=1e-3)
    assert hubs_energy_wh(flown) == pytest.approx(power_w * 26 / 3600, rel=1e-3)


def test_a_battery_that_would_not_last_is_warned_of_and_stored(tmp_path):
    craft = "--set", "craft.battery_wh=2", "--set", "craft.blade_power_w=91.37"
    assert (
        "would last 40 s of the plan's 100 s"
        in run("plan", "reference", *craft, "-o", tmp_path / "p.json").err
    )
    again = run("plan", tmp_path / "p.json", "--json")
    assert [each["mean_power_w"] for each in json.loads(again.out)["energy"]] == pytest.approx(
        [180] * 4
    )
    assert "battery" not in run("plan", "reference").err


def test_campaign_tables_give_the_energy(tmp_path):
    gpqm.run_campaign(
        campaign_file(tmp_path, ["gpqm"], 'runs = 1\nengine = "frame"'), tmp_path / "out"
    )
    assert gpqm.summarize(tmp_path / "out").energy_wh[0] == pytest.approx(
        168.5 * 2 / 3600, rel=1e-3
    )
