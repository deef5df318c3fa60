"""Footprints as OpenStreetMap's exporters write them."""

import json
import re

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
        ({"height": "1,050 ft"}, 320.04),
        ({"height": "12,345"}, 12.345),
        ({"height": "10;12"}, 12),
        ({"building:levels": "4", "roof:height": "8"}, 20),
        ({"height": 20, "roof:height": "8"}, 20),
        ({"num_floors": 2, "roof_height": 1.5, "level": 9}, 7.5),
        *(({"building:levels": levels}, 12) for levels in ("1,4", "3;4", "2-4", "4+")),
        ({"height": -1.0, "levels": 2, "maxheight": 3.5}, 6),
        ({"building": "yes", "other_tags": '"building:levels"=>"2","name"=>"x"'}, 6),
    ],
)
def test_heights(tmp_path, properties, height_m):
    assert read(tmp_path, feature(properties))[0].height_m == pytest.approx(height_m)


@pytest.mark.parametrize(
    ("properties", "height_m"),
    [
        ({"render_height": 20}, 20),
        ({"HAUTEUR": 30}, 30),
        ({"BLDG_HT_ft": 100}, 30.48),
        ({"STORIES": 3}, 9),
    ],
)
def test_a_property_that_looks_like_a_height_is_used_and_named(tmp_path, properties, height_m):
    with pytest.warns(InputWarning, match=next(iter(properties)).lower()):
        assert read(tmp_path, feature(properties))[0].height_m == pytest.approx(height_m)


def test_any_other_property_is_offered_and_can_be_chosen_with_its_unit(tmp_path):
    house = feature({"z_max": 100})
    with pytest.raises(gpqm.InputError, match=r"building_height_tag.*`z_max`"):
        read(tmp_path, house)
    with pytest.warns(InputWarning, match="z_max"):
        read(tmp_path, house, building_height_m=6)
    assert read(tmp_path, house, building_height_tag="z_max:ft")[0].height_m == pytest.approx(30.48)


@pytest.mark.parametrize("unknown", [{}, {"height": "tall"}, {"height": -1}, {"levels": "0"}])
def test_an_unknown_height_is_the_usual_one_and_is_counted(tmp_path, unknown):
    features = feature({"height": 9}), feature({"building": "yes"} | unknown)
    for keys, height_m in (({"building_height_m": 6}, 6), ({}, 9)):
        with pytest.warns(
            InputWarning, match=f"2 buildings .* no height: 1, taken as {height_m} m"
        ):
            assert [each.height_m for each in read(tmp_path, *features, **keys)] == [9, height_m]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (feature({"height": 9}, [SQUARE[:2]]), "three corners"),
        (feature({"height": 9}, [[[0, 0], [1, 1], [2, 2], [0, 0]]]), "no area"),
        (feature({"height": 9}, SQUARE), "coordinates"),
        (feature({"height": 9}, kind="Circle"), "no type 'Circle'"),
        (feature({"building": "yes", "location": "underground", "height": 9}), "underground"),
        (feature({"is_underground": True, "height": 9}), "underground"),
        (feature({"building": "yes", "layer": "-1"}), "underground"),
    ],
)
def test_a_bad_feature_is_left_out_and_named_in_one_warning(tmp_path, bad, cause):
    with pytest.warns(InputWarning) as caught:
        assert len(read(tmp_path, feature({"height": 9}), bad, bad)) == 1
    (said,) = (str(each.message) for each in caught if "geojson" in str(each.message))
    assert re.search(rf"2 of its 3 .*features\[1\] \(way/7\).*{cause}", said)


def blocked_m(path, **keys):
    """The heights at which a level link across the square loses over 5 dB."""
    town, free = scenario(buildings=str(path), **keys), scenario()
    ends_m = [[[x_m, 20, z_m] for z_m in range(1, 40)] for x_m in (-30, 70)]
    loss_db = gpqm.snr_db(free, *ends_m, 20) - gpqm.snr_db(town, *ends_m, 20)
    return (np.flatnonzero(loss_db > 5) + 1).tolist()


@pytest.mark.parametrize(
    ("tags", "lowest_m", "highest_m"),
    [
        ([{"building": "roof", "height": 12}], 11, 12),
        ([{"building:part": "yes", "min_height": "20", "height": "30"}], 20, 30),
        ([{"building": "yes", "building:min_level": "2", "building:levels": "4"}], 6, 12),
        (
            [{"building": "yes", "height": 30}, {"building_id": 1, "min_floor": 5, "height": 30}],
            15,
            30,
        ),
    ],
)
def test_a_link_passes_beneath_a_raised_part(tmp_path, tags, lowest_m, highest_m):
    read(tmp_path, *map(feature, tags))
    assert blocked_m(tmp_path / "town.geojson") == [*range(lowest_m, highest_m + 1)]


@pytest.mark.parametrize("separator", ["", "\x1e"])
def test_a_sequence_of_features_with_a_broken_one(tmp_path, separator):
    records = json.dumps(feature({"height": 9})), json.dumps(feature({"height": 20})), '{"type'
    (path := tmp_path / "town.geojsonl").write_text("".join(f"{separator}{r}\n" for r in records))
    with pytest.warns(InputWarning, match=r"features\[2\]"):
        assert blocked_m(path) == [*range(1, 21)]


def test_a_declared_coordinate_system_is_honoured_and_a_missing_one_is_asked_for(tmp_path):
    # On its central meridian at the equator, UTM is 0.9996 of the true metres east and north.
    house = feature({"height": 9}, [(0.9996 * np.array(SQUARE) + (500_000, 0)).tolist()])

    def loaded(name):
        crs = {"crs": {"type": "name", "properties": {"name": name}}} if name else {}
        content = {"type": "FeatureCollection", "features": [house]} | crs
        (path := tmp_path / "grid.geojson").write_text(json.dumps(content))
        return scenario(buildings=str(path), origin=[0, 3, 0]).site.buildings.footprints[0]

    corners_m = np.array(loaded("urn:ogc:def:crs:EPSG::32631").rings_m[0])
    assert corners_m == pytest.approx(np.array(SQUARE[:-1]), abs=0.002)
    for name in (None, "EPSG:1"):
        with pytest.raises(gpqm.InputError, match="`crs`"):
            loaded(name)


def test_parts_yards_a_usual_height_and_what_is_no_building(tmp_path):
    far = (np.array(SQUARE) + 50).tolist()
    with pytest.warns(InputWarning, match=r"2 of its 3 features are left out. features\[1\]"):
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
