"""Surveys of made-up logs, whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
from support import run, scenario

import gpqm
from bonnmotion import random_waypoint
from gpqm.survey import field

BASE = "--base", "60,11,10"


def true_gain_db(at_m):
    up_deg = np.degrees(np.arctan2(at_m[..., 2], np.hypot(at_m[..., 0], at_m[..., 1])))
    return -0.3 * up_deg + 5 * np.sin(np.arctan2(at_m[..., 0], at_m[..., 1]))


def flight(seed, seconds=1500):
    """At 5 Hz: 20 dBm at 5250 MHz less 3 dB, 4 dB of shadowing over 30 m, and K = 10 dB."""
    generator, times_s = np.random.default_rng(seed), np.arange(0, seconds, 0.2)
    trace = random_waypoint(
        1, seed=seed, duration_s=seconds, venue_m=(700, 700, 90), speed_m_s=(4, 6)
    )
    at_m = trace.sample(times_s)[:, 0] + (-350, -350, 10)
    shadows_db = [0.0]
    for kept in np.exp(-np.linalg.norm(np.diff(at_m, axis=0), axis=1) / 30):
        shadows_db.append(kept * shadows_db[-1] + 4 * np.sqrt(1 - kept**2) * generator.normal())
    scatter = generator.normal(size=(len(times_s), 2)) @ (1, 1j) / np.sqrt(22)
    friis_db = 20 * np.log10(3e8 / 5.25e9 / (4 * np.pi * np.linalg.norm(at_m, axis=1)))
    fades_db = 20 * np.log10(np.abs(np.sqrt(10 / 11) + scatter))
    return pd.DataFrame(
        {
            "time_s": times_s.round(1),
            "latitude": 60 + at_m[:, 1] / 111_412,
            "longitude": 11 + at_m[:, 0] / 55_800,
            "height_m": at_m[:, 2] + 10,
            "RSSI (dBm)": (17 + friis_db + true_gain_db(at_m) + shadows_db + fades_db).round(2),
        }
    )


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    for seed in (1, 2):
        flight(seed).to_csv(folder / f"{seed}.csv", index=False)
    outputs = "-o", folder / "survey.json", "--plot", folder / "fit.png"
    outcome = run("survey", *folder.glob("*.csv"), *BASE, "--sent", "20,5250", "--json", *outputs)
    assert outcome.code == 0, outcome.err
    return folder / "survey.json", json.loads(outcome.out)


def test_it_finds_the_shadowing_and_the_fading(surveyed):
    _, found = surveyed
    assert found["shadowing_db"] == pytest.approx(4, rel=0.15)
    assert found["shadowing_m"] == pytest.approx(30, rel=0.35)
    assert found["rician_k_db"] == pytest.approx(10, abs=1)
    assert 3.8 < found["held_out_error_db"] < 4.7 < 5.5 < found["friis_error_db"]


def test_a_scenario_gets_the_true_gains_at_its_ground_station(surveyed):
    base_m = np.array([50, 50, 10])
    site, free = scenario(survey=str(surveyed[0]), gateway_m=base_m.tolist()), scenario()
    at_m = np.random.default_rng(0).uniform((-300, -300, 15), (300, 300, 90), (500, 3))
    found_db = gpqm.snr_db(site, base_m + at_m, base_m, 0) - gpqm.snr_db(free, 0 * at_m, at_m, 0)
    assert np.sqrt(np.mean((found_db - (true_gain_db(at_m) - 3)) ** 2)) < 1.5
    assert site.site.shadowing_db == surveyed[1]["held_out_error_db"] > surveyed[1]["shadowing_db"]
    assert gpqm.make_plan(site, "venue+fifo@limit").radio.rician_k_db == surveyed[1]["rician_k_db"]


def test_without_a_ground_station_the_bearings_become_shadowing_and_a_key_wins(surveyed):
    path = str(surveyed[0])
    assert scenario(survey=path).site.shadowing_db == pytest.approx(
        np.hypot(4, 5 / 2**0.5), rel=0.2
    )
    assert scenario(survey=path, shadowing_db=1).site.shadowing_db == 1


def test_a_held_out_flight_does_not_shape_its_own_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(field, "_MOST_POINTS", 200)
    log = flight(3, 400)
    log.to_csv(tmp_path / "a.csv", index=False)
    log["longitude"] = 22 - log["longitude"]  # the same signal, with east and west swapped
    log.to_csv(tmp_path / "b.csv", index=False)
    found = json.loads(run("survey", *tmp_path.glob("*.csv"), *BASE, "--json").out)
    assert found["held_out_error_db"] > found["friis_error_db"]


def test_a_spreadsheets_copy_with_gaps_gives_the_same_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(field, "_MOST_POINTS", 100)
    log = flight(4, 200)
    log.drop(index=[5, 6]).to_csv(tmp_path / "clean.csv", index=False)
    log.loc[5, "RSSI (dBm)"], log.loc[6, ["latitude", "longitude"]] = np.nan, 0
    log[::-1].to_csv(tmp_path / "saved.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    fits = [run("survey", tmp_path / f"{n}.csv", *BASE, "--json").out for n in ("clean", "saved")]
    assert fits[0] == fits[1].replace("saved", "clean") != ""


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda log: log, (), "--base"),
        (lambda log: log, ("--base", "11,60,10"), "line 2: this is over 100 km"),
        (lambda log: log.iloc[:, :4], BASE, "no column for signal"),
        (lambda log: log[:100], BASE, "needs 50 s"),
    ],
)
def test_refusals(tmp_path, change, options, cause):
    change(flight(1, 60)).to_csv(tmp_path / "log.csv", index=False)
    outcome = run("survey", tmp_path / "log.csv", *options)
    assert (outcome.code, "log.csv" in outcome.err, cause in outcome.err) == (2, True, True)
