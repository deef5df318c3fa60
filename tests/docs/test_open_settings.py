"""The search over the paper's open settings, on a landscape whose best point is known."""

import json

import pandas as pd
import pytest

from gpqm.analysis.claims import REPRODUCED, SMALLER
from scripts.studies import closest_settings, open_settings

# Each change adds this much to a gain of 0.1. The claim is 0.8.
EFFECTS = {"radio.a": 0.4, "radio.b": 0.25, "radio.c": -0.2, "radio.d": 1.5}


def judged_changes(kept):
    for keys in (kept, *(kept | {key: 1} for key in EFFECTS)):
        gain = 0.1 + sum(EFFECTS[key] for key in keys)
        yield {
            "setting": open_settings.setting_name(keys),
            "baselines_power": "16 dBm",
            "figure": "fig09",
            "metric": "throughput",
            "claimed_gain": 0.8,
            "gain": gain,
            "verdict": REPRODUCED if gain > 0.8 else SMALLER,
            "keys": json.dumps(keys),
        }


def test_the_search_combines_changes_until_none_comes_closer():
    table = open_settings.search(judged_changes)
    closest = open_settings.closest_first(table)[0]
    assert closest[["step", "setting"]].to_numpy().tolist() == [[2, "a = 1, b = 1"]]
    assert open_settings.distance(closest) == pytest.approx(0.05)
    # A setting counts once, at the step that first tried it.
    assert table.groupby("step").size().to_dict() == {1: 5, 2: 3, 3: 2}


def test_the_finalists_are_the_three_closest_and_the_closest_that_passes():
    finalists = closest_settings.finalists(open_settings.search(judged_changes))
    names = [finalist["setting"] for finalist in finalists]
    assert names == ["a = 1, b = 1", "a = 1, b = 1, c = 1", "a = 1", "d = 1"]


def test_the_published_search_ended_where_no_change_came_closer():
    table = pd.read_csv(open_settings.TABLE)
    assert open_settings.closest_first(table)[0].step.iloc[0] == table.step.max() - 1
    confirmed = pd.read_csv(closest_settings.TABLE)
    chosen = pd.DataFrame(closest_settings.finalists(table))
    columns = open_settings.SETTING_COLUMNS
    assert (
        confirmed[columns].drop_duplicates().to_numpy().tolist()
        == chosen[columns].to_numpy().tolist()
    )
