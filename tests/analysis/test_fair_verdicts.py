"""No verdict depends on the order of the schemes, and none hides that their means differed."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import campaign_file, run

import gpqm
from gpqm.analysis.claims import claim_rows
from gpqm.analysis.panels import load_panels
from gpqm.analysis.report.overview import headline, winner
from gpqm.campaign.run.database import open_ledger

SCHEMES = ["gpqm", "dead", "weak", "twin", "venue+pqm@limit"]
CAMPAIGN = f"""
engine = "frame"
runs = 4
scheme.dead = {{ placement = "venue" }}
scheme.weak = {{ placement = "centroid", queue = "fifo", set.max_ampdu_bytes = 0 }}
scheme.twin = {{ placement = "centroid", queue = "fifo", set.max_ampdu_bytes = 0 }}
[set]
network = {{ positions_m = [[10, 10, 10], [20, 10, 10]], venue_m = [400, 400, 20] }}
demand_mbps = 60
simulation = {{ warmup_s = 0, duration_s = 2 }}
[[comparison]]
name = "c"
scenarios = ["reference"]
schemes = {SCHEMES}
claims = [
    {{ metric = "throughput", text = "more" }},
    {{ metric = "delay", text = "sooner" }},
    {{ metric = "throughput", gain = 0.5, text = "up to half as much again" }},
    {{ metric = "delay", gain = -0.5, text = "up to half the delay" }},
]
"""


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    home = tmp_path_factory.mktemp("verdicts")
    (home / "c.toml").write_text(CAMPAIGN)
    with pytest.MonkeyPatch.context() as monkeypatch:
        # Some of these schemes fall short on purpose, and their remedies take long to find.
        monkeypatch.setattr("gpqm.campaign.run.driver.find_remedies", lambda *_: None)
        gpqm.run_campaign(home / "c.toml", home / "out", jobs=1)
    return load_panels(open_ledger(home / "out"))[0]


def among(panel, names):
    return replace(panel, series={name: panel.series[name] for name in names})


def verdicts(panel):
    claims = [(row["verdict"], row["against"], str(row["gain"])) for row in claim_rows(panel)]
    return winner(panel), headline([panel]), claims


@settings(max_examples=40)
@given(st.lists(st.sampled_from(SCHEMES[1:]), min_size=1, unique=True), st.randoms())
def test_no_verdict_depends_on_the_order_of_the_schemes(panel, rivals, random):
    names = ["gpqm", *rivals]
    shuffled = random.sample(names, len(names))
    assert verdicts(among(panel, shuffled)) == verdicts(among(panel, sorted(names)))


@pytest.mark.parametrize("rivals", [["dead"], ["dead", "weak"]])
def test_a_rival_that_delivers_nothing_loses(panel, rivals):
    assert not panel.series["dead"].throughput_mbps.any()
    won, _, claims = verdicts(among(panel, [*rivals, "gpqm"]))
    assert (won, {verdict for verdict, *_ in claims}) == ("gpqm", {"reproduced"})


def test_unequal_means_are_said_beside_the_verdict(tmp_path):
    more = 'claims = [{ metric = "delay", text = "sooner" }]\n[scheme.relayed]\nset.relays = 1\n'
    path = campaign_file(tmp_path, ["gpqm", "relayed"], more=more + 'power = "limit"')
    said = " ".join(run("campaign", path, "--engine=frame", "-o", tmp_path / "out").out.split())
    unequal = "against 30 dBm, spectrum 160 against 320 MHz, number of UAVs 4 against 5"
    assert said.count(unequal) == 3  # the table, the claim and the headline
    assert unequal in (tmp_path / "out" / "report.html").read_text()
    summary = gpqm.summarize(tmp_path / "out")
    assert summary[["power_dbm", "spectrum_mhz", "uavs"]].iloc[1].tolist() == [30, 320, 5]


def test_equal_means_need_no_word(panel):
    assert "equal terms" not in " ".join(headline([among(panel, ["gpqm", "weak"])]))
