"""Planning for traffic classes, and what the commands and a campaign say of them."""

import json
import re

import numpy as np
import pytest
from support import run, scenario

import gpqm
from gpqm.errors import InputError
from gpqm.plan.analysis.legality import breaches

SMALL = {"random_faps": 4, "channel_width_mhz": 40}
AS_OPTIONS = [f"--set={key}={value}" for key, value in (SMALL | {"duration_s": 4}).items()]


def rescue(**settings):
    return scenario("rescue", 8, 2, **SMALL | settings)


def test_airtime_keeps_the_bounds_and_uploads_more_than_the_standards_priorities():
    found = {
        name: gpqm.simulate(gpqm.make_plan(rescue(), name), engine="frame").classes
        for name in ("airtime", "airtime+wmm", "airtime+fifo")
    }
    assert [all(each.kept for each in own.values()) for own in found.values()] == [
        True,
        True,
        False,
    ]
    assert (
        found["airtime"]["uploads"].throughput_mbps
        > 1.15 * found["airtime+wmm"]["uploads"].throughput_mbps
    )


def test_in_the_eu_the_choices_stay_legal_and_reach_the_files_for_linux(tmp_path):
    options = [
        *AS_OPTIONS,
        "--set=region=eu",
        "--set=power_dbm=20",
        "--set=class.calls.category=voice",
    ]
    outcome = run(
        "plan",
        "rescue",
        "--scheme=airtime",
        *options,
        "--linux",
        tmp_path / "l",
        "-o",
        tmp_path / "p.json",
    )
    assert outcome.code == 0, outcome.err
    plan = gpqm.load_plan(tmp_path / "p.json")
    assert not breaches(plan, "eu")
    voice = plan.network.edca_of(0)[0]
    conf = (tmp_path / "l" / "gateway-0.conf").read_text()
    assert 2 ** int(re.search(r"wmm_ac_vo_cwmin=(\d+)", conf)[1]) - 1 == voice.cw_min >= 3
    assert 32 * int(re.search(r"wmm_ac_vo_txop_limit=(\d+)", conf)[1]) == voice.txop_us <= 2080
    assert "calls,0,AC_VO,48\n" in (tmp_path / "l" / "classes.csv").read_text()


def test_pqm_sizes_each_class_by_equation_7_within_its_delay_bound():
    def size(**bounds):
        classes = {"a": {"demand_mbps": [40, 125, 150]} | bounds}
        plan = gpqm.make_plan(scenario(demand_mbps=None, **{"class": classes}))
        return plan.queue_packets[0, 2], 150 / plan.capacity_mbps[0, 2], plan.capacity_mbps[0, 2]

    packets, rho, share_mbps = size(max_loss=1e-3)
    losses = [(1 - rho) * rho**q / (1 - rho ** (q + 1)) for q in (packets, packets - 1)]
    assert losses[0] <= 1e-3 < losses[1]
    assert (
        size(max_loss=1e-3, max_delay_ms=1)[0] == np.ceil(share_mbps * 1e3 / (8 * 1400)) < packets
    )


def test_the_gateway_goes_nearer_to_the_fap_whose_packets_are_small():
    """Both FAPs send 20 Mbit/s, but payloads of 64 bytes take twice the airtime."""
    classes = {
        "small": {"demand_mbps": 20, "packet_bytes": 64, "faps": [0]},
        "large": {"demand_mbps": 20, "faps": [1]},
    }
    case = scenario(
        positions_m=[[0, 0, 9], [150, 0, 9]],
        venue_m=[150, 1, 9],
        demand_mbps=None,
        power_dbm=20,
        rts_cts=False,
        **{"class": classes},
    )
    assert gpqm.make_plan(case, "airtime+fifo").gateway_positions_m[0, 0, 0] < 65


def test_a_class_that_does_not_fit_is_named_with_a_share_that_does():
    options = [*AS_OPTIONS, "--scheme=centroid+wmm", "--engine=frame"]
    said = " ".join(
        run(
            "simulate",
            "rescue",
            *options,
            "--set=class.video.demand_mbps=60",
            "--set=max_power_dbm=23",
        ).out.split()
    )
    assert "packets of video" in said
    share = int(re.search(r"With (\d+)% of the demand of video", said)[1]) / 100
    assert 0.2 < share < 0.7
    lighter = run(
        "simulate", "rescue", *options, f"--set=class.video.demand_mbps={55 * share}", "--json"
    )
    classes = json.loads(lighter.out)["classes"]
    assert all(each["kept"] for each in classes.values())
    assert {"throughput_mbps", "delay_ms", "packet_p99_ms", "loss_ratio"} <= classes["video"].keys()


def test_the_capacity_is_where_the_first_class_breaks_its_bound():
    case = rescue(rts_cts=True, duration_s=4)
    load = gpqm.capacity(case, "centroid+wmm", runs=2, jobs=1).load
    for share, is_kept in ((0.8, True), (1.3, False)):
        result = gpqm.simulate(
            gpqm.make_plan(case.scaled(share * load), "centroid+wmm"), engine="frame"
        )
        assert result.keeps_promise(np.inf) == is_kept


def test_a_campaign_gives_each_class_its_figures_and_no_win_to_a_scheme_that_breaks_a_bound(
    tmp_path,
):
    (path := tmp_path / "c.toml").write_text(
        'engine = "frame"\nruns = 2\n[set]\nrandom_faps = 3\nduration_s = 3\nrts_cts = true\n'
        '[[comparison]]\nname = "c"\nscenarios = ["rescue"]\n'
        'schemes = ["centroid+fifo", "centroid+wmm"]\n'
    )
    outcome = run("campaign", path, "-o", tmp_path / "out", "--jobs=1")
    assert "centroid+wmm wins" in outcome.out, outcome.err
    fifo, wmm = gpqm.summarize(tmp_path / "out").to_dict("records")
    assert fifo["throughput_mbps"] > wmm["throughput_mbps"]
    assert (fifo["kept_share"], wmm["kept_share"], wmm["class.calls.kept_share"]) == (0, 1, 1)
    rows = gpqm.load_samples(tmp_path / "out", per_fap=True).query("scheme == 'centroid+wmm'")
    by_class = rows.groupby("class").throughput_mbps.sum() / (2 * 3)
    assert by_class.to_dict() == pytest.approx(
        {name: wmm[f"class.{name}.throughput_mbps"] for name in by_class.index}
    )
    assert len([*(tmp_path / "out" / "figures").glob("*class*.png")]) == 3


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"class.calls.source": "vido"}, "did you mean 'video'"),
        ({"class.calls.max_dealy_ms": 3}, "did you mean 'max_delay_ms'"),
        ({"class.calls.faps": [9]}, "no FAP '9'"),
        ({"class.calls.demand_mbps": [1, 2]}, "2 values for 4 FAPs"),
        ({"class.calls.frame_rate_hz": 30}, "applies to source"),
        ({"class.calls.flows": 65}, "flows"),
        ({"class.calls.source": "call.pcap"}, "no such file"),
        ({"class.more.source": "poisson"}, "demand_mbps: is missing"),
        ({"class.more.source": "tcp", "class.more.packet_bytes": 500}, "one segment size"),
        ({f"class.c{n}.demand_mbps": 1 for n in range(6)}, "at most 8"),
        ({"class.uploads.demand_mbps": 1, "demand_mbps": 5}, "is not used"),
        ({"traffic": "onoff"}, "not supported with classes"),
        ({"loss_target": 0.1}, "not supported with traffic classes"),
    ],
    ids=str,
)
def test_bad_classes_are_refused_by_name(keys, said):
    with pytest.raises(InputError, match=said):
        gpqm.make_plan(rescue(**keys))
