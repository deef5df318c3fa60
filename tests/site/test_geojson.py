"""Footprints as OpenStreetMap's exporters write them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run, scenario

import gpqm
from gpqm.errors import InputWarning
from gpqm.site.buildings import MAX_BUILDINGS

pytestmark = pytest.mark.filterwarnings("ignore:.*enters a building")
SQUARE = [[10, 10], [30, 10], [30, 30], [10, 30], [10, 10]]
YARD = [[15, 15], [15, 25], [25, 25], [25, 15], [15, 15]]


def feature(properties, coordinates=(SQUARE,), kind="Polygon"):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "id": "way/7", "properties": properties, "geometry": geometry}


def read(folder, *features, **keys):
    path = folder / "town.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return scenario(buildings=str(path), **keys).site.buildings.footprints


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        ({"height": 12}, 12),
        ({"height": "12 m"}, 12),
        ({"Height": "12,5m", "building:levels": "9"}, 12.5),
        ({"height": "40 ft"}, 12.192),
        ({"height": "40'6\""}, 12.3444),
        ({"height": None, "building:levels": "4", "roof:levels": "1"}, 15),
        ({"tags": {"building": "yes", "height": "7"}}, 7),
        ({"building": "yes", "other_tags": '"building:levels"=>"2","name"=>"x"'}, 6),
    ],
)
def test_heights(tmp_path, properties, height_m):
    assert read(tmp_path, feature(properties))[0].height_m == pytest.approx(height_m)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (feature({"building": "yes"}), "no `height`"),
        (feature({"height": "tall"}), "'tall'"),
        (feature({"height": "10;12"}), "'10;12'"),
        (feature({"height": -3}), "over 0"),
        (feature({"building:levels": "2-3"}), "should be a number"),
        (feature({"height": 9}, [SQUARE[:2]]), "three corners"),
        (feature({"height": 9}, [[[0, 0], [1, 1], [2, 2], [0, 0]]]), "no area"),
        (feature({"height": 9}, SQUARE), "coordinates"),
        (feature({"height": 9}) | {"type": "feature"}, "no type 'feature'"),
    ],
)
def test_a_bad_feature_is_named(tmp_path, bad, cause):
    with pytest.raises(gpqm.InputError, match=rf"town.geojson: features\[1\] \(way/7\): .*{cause}"):
        read(tmp_path, feature({"height": 9}), bad)


def test_parts_yards_a_usual_height_and_what_is_no_building(tmp_path):
    far = (np.array(SQUARE) + 50).tolist()
    with pytest.warns(InputWarning, match=r"left out: features\[1\].* and 1 more"):
        found = read(
            tmp_path,
            feature({"building": "school"}, [[SQUARE, YARD], [far]], "MultiPolygon"),
            feature({"leisure": "park"}),
            feature({"entrance": "yes"}, [1, 2], "Point"),
            building_height_m=8,
        )
    assert [(len(each.rings_m), each.height_m) for each in found] == [(2, 8), (1, 8)]


def test_degrees_are_placed_by_the_origin(tmp_path):
    # At 60 degrees north, a degree of latitude is 111,412 m and one of longitude 55,800 m.
    house = feature({"height": 9}, [(np.array(SQUARE) / (55_800, 111_412) + (11, 60)).tolist()])
    (found,) = read(tmp_path, house, origin=[60, 11, 0])
    assert np.array(found.rings_m[0]) == pytest.approx(np.array(SQUARE[:-1]), abs=0.01)
    for keys, cause in (({}, r"network\.origin"), ({"origin": [11, 60, 0]}, "longitude first")):
        with pytest.raises(gpqm.InputError, match=cause):
            read(tmp_path, house, **keys)


def test_too_many_buildings_are_refused(tmp_path):
    with pytest.raises(gpqm.InputError, match="over the limit of 20,000"):
        read(tmp_path, feature({"height": 9}, [[SQUARE]] * (MAX_BUILDINGS + 1), "MultiPolygon"))


JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.sampled_from(["Polygon", "3 m", ""]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("height"), inner),
)


@given(JSON, st.sampled_from(["properties", "geometry", "type", "coordinates"]))
def test_no_feature_gives_a_traceback(tmp_path_factory, junk, key):
    bad, path = feature({"height": 9}), tmp_path_factory.getbasetemp() / "junk.geojson"
    (bad["geometry"] if key == "coordinates" else bad)[key] = junk
    path.write_text(json.dumps(bad))
    outcome = run("plan", "reference", "--set", f"buildings={path}", "--set", "duration_s=1")
    assert outcome.code == 0 or (outcome.code == 2 and "junk.geojson" in outcome.err)
