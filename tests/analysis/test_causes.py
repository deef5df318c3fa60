"""Each cause of loss, on a scenario that is built to have it."""

import io
import json

import pandas as pd
import pytest
from support import ROOT, campaign_file, run

RING = [[50 + x, 50 + y, 10] for x in (-9, -3, 3, 9) for y in (-9, -3, 3, 9)]
CORNERS = [[0, 0, 10], [100, 100, 10]]
CASES = {
    "too little power": {"positions_m": CORNERS[:1], "gateway_m": [60, 0, 10], "demand_mbps": 300},
    "one slow link: that from FAP 2": {
        "positions_m": [[5, 0, 10], [0, 5, 10], [60, 0, 10]],
        "gateway_m": [0, 0, 10],
        "demand_mbps": 120,
    },
    "collisions": {"positions_m": RING, "demand_mbps": 30, "power_dbm": 30},
    "hidden pairs": {"positions_m": CORNERS, "demand_mbps": 42, "power_dbm": 5, "profile": "ns3"},
    "the queue": {"demand_mbps": 40, "power_dbm": 30, "mac_queue_packets": 2},
    "the demand": {"positions_m": RING[:1], "demand_mbps": 900},
}


def simulated(settings, *options):
    settings = {"warmup_s": 1, "duration_s": 3, "power_dbm": 20} | settings
    keys = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    common = "--scheme=centroid+red", "--engine=frame", "--best-effort"
    return run("simulate", "reference", *common, *keys, *options).out


@pytest.mark.parametrize("cause", CASES)
def test_the_cause_is_named(cause):
    assert f"The cause is {cause}" in " ".join(simulated(CASES[cause]).split())


def test_nothing_is_blamed_where_nothing_is_lost():
    assert "cause" not in simulated({"demand_mbps": 10})


def test_collisions_are_as_likely_as_bianchis_model_says():
    """With 16 stations and windows from 16 to 1024 slots, its fixed point is 0.45."""
    links = json.loads(simulated(CASES["collisions"] | {"demand_mbps": 90}, "--json"))["links"]
    assert pd.DataFrame(links).collided_share.mean() == pytest.approx(0.45, abs=0.06)
    assert pd.DataFrame(links).faded_share.max() < 0.01


def test_a_winner_that_misses_the_demand_is_said_to_and_exports_hold_the_links(tmp_path):
    heavy = "set = { demand_mbps = [60, 180, 220], best_effort = true, power_dbm = 22 }"
    path = campaign_file(tmp_path, ["gpqm", "venue+codel"], 'engine = "frame"', heavy)
    said = " ".join(run("campaign", path, "-o", tmp_path / "out").out.split())
    assert "The winner misses the demand: gpqm loses" in said
    assert "The cause is" in (tmp_path / "out/report.html").read_text()
    assert (tmp_path / "out/figures/c-airtime.png").exists()
    links = pd.read_csv(io.StringIO(run("export", tmp_path / "out", "--links").out))
    assert len(links) == 2 * 3 * 3
    assert links.groupby(["scheme", "run"]).airtime_share.sum().between(0.8, 1.1).all()


def test_older_runs_have_no_links_to_export():
    outcome = run("export", ROOT / "results" / "sensitivity", "--links")
    assert (outcome.code, "none of its runs has counted" in outcome.err) == (2, True)
