"""Terrain: its files, its loss against the ITU's values, and the heights flown above it."""

import json

import numpy as np
import pymap3d
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.warp import transform
from scipy.interpolate import RegularGridInterpolator
from support import run

import gpqm
from gpqm.scenario.inputs.terrain import read_terrain
from gpqm.site.profiles import bullington_db
from gpqm.site.terrain import Terrain
from scripts.studies.real_ground import real_grid, venue_keys, write_geotiff

BOX_M = np.array([[0.0, 0, 0], [1000, 1000, 0]])
SHORT = {"warmup_s": 0, "duration_s": 3, "best_effort": True}
# Two of ITU-R Study Group 3's validation examples for P.1812, b2iseac_rural_land_1km and _10km:
# each point's distance in km and its height with clutter, the receiver's height, and Lbulla.
# That loss is for the Earth radius that is exceeded for beta0 of the time, which is 19,113 km.
ITU_KM = [0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, *np.arange(2, 10, 0.5)]
ITU_M = [764.4, 739.9, 695.3, 644.3, 620.3, 611, 601.7, 540.4, 465.9, 395.1, 383.4, 358.5, 309]
ITU_M += [331.6, 345.3, 418.1, 542.7, 566.3, 566.3, 498.2, 377.7, 304.8, 292.6, 238.3, 265.1]


@pytest.fixture(scope="module")
def geotiff(tmp_path_factory):
    return write_geotiff(tmp_path_factory.mktemp("ground") / "ground.tif")


def true_ground_m(origin, points_m):
    heights_m, west, north = real_grid()
    centres = [(np.arange(count) + 0.5) / 1200 for count in heights_m.shape]
    latitude, longitude, _ = pymap3d.enu2geodetic(points_m[..., 0], points_m[..., 1], 0, *origin)
    grid = RegularGridInterpolator(centres, heights_m)
    return grid((north - latitude, longitude - west)) - origin[2]


def ridge(folder, void=False):
    """A wall of 80 m runs north along x = 300 m, in the scenario's own metres."""
    heights_m = np.tile(80 * np.maximum(1 - np.abs(np.arange(0, 601, 20) - 300) / 100, 0), (31, 1))
    heights_m[15, 5] = -9999 if void else 0
    header = "ncols 31\nnrows 31\nxllcenter 0\nyllcenter 0\ncellsize 20\nNODATA_value -9999"
    np.savetxt(folder / "ridge.asc", heights_m, "%g", header=header, comments="")
    return {"terrain": str(folder / "ridge.asc"), "venue_m": [600, 600, 250], "demand_mbps": 1}


@pytest.mark.parametrize(
    ("points", "span_km", "receiver_m", "loss_db"),
    [(4, 1, 617.3, 15.33794877), (25, 10, 257.3, 28.44456493)],
)
def test_the_loss_is_that_of_the_itus_examples(points, span_km, receiver_m, loss_db):
    profile = 1e3 * np.array(ITU_KM[:points]), np.array(ITU_M[:points]), 1e3 * span_km
    found_db = bullington_db(*profile, (814.4, receiver_m), 0.2998 / 0.0953, 3 * 6_371_000)
    assert found_db == pytest.approx(loss_db, abs=1e-5)


def test_on_real_ground_the_loss_is_that_of_a_dense_profile_by_the_recommendation(geotiff):
    origin = (*venue_keys(3, geotiff)["network.origin"][:2], 300.0)
    terrain, wavelength_m = read_terrain(geotiff, BOX_M, origin), 0.057
    ends_m = np.random.default_rng(0).uniform((0, 0, 10), (1000, 1000, 60), (400, 2, 3))
    ends_m[..., 2] += true_ground_m(origin, ends_m)
    expected_db = []
    for a_m, b_m in ends_m:
        d, along = np.linalg.norm((b_m - a_m)[:2]), np.linspace(0, 1, 3001)[1:-1]
        di, line_m = d * along, a_m + along[:, None] * (b_m - a_m)
        h = true_ground_m(origin, line_m) + di * (d - di) / (2 * 8495e3)
        stim, srim = np.max((h - a_m[2]) / di), np.max((h - b_m[2]) / (d - di))
        if stim < (b_m[2] - a_m[2]) / d:
            v = np.max((h - line_m[:, 2]) * np.sqrt(2 * d / (wavelength_m * di * (d - di))))
        else:
            db = (b_m[2] - a_m[2] + srim * d) / (stim + srim)
            above_m = a_m[2] + stim * db - (a_m[2] * (d - db) + b_m[2] * db) / d
            v = above_m * np.sqrt(2 * d / (wavelength_m * db * (d - db)))
        j = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1) if v > -0.78 else 0
        expected_db.append(j + (1 - np.exp(-j / 6)) * (10 + 0.02 * d / 1e3))
    errors_db = np.abs(terrain.gain_db(ends_m[:, 0], ends_m[:, 1], wavelength_m) + expected_db)
    assert 30 < np.count_nonzero(expected_db) < 170
    assert errors_db.mean() < 0.05
    assert errors_db.max() < 1


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_a_legs_heights_above_the_ground_are_those_of_dense_samples(seed):
    generator = np.random.default_rng(seed)
    to_cells = np.array([[0, 0.1, 0, 0, 0, 0], [0, 0, 0.1, 0, 0, 0]])
    terrain = Terrain.of(generator.uniform(0, 30, (6, 7)), to_cells)
    ends_m = generator.uniform(-15, 75, (2, 3))
    line_m = np.linspace(*ends_m, 20_000)
    above_m = line_m[:, 2] - terrain.height_m(line_m)
    assert terrain.above_m(*ends_m) == pytest.approx([above_m.min(), above_m.max()], abs=0.02)


def test_an_srtm_tile_and_a_utm_grid_give_the_same_plane(tmp_path):
    origin = 46.5, 8.5, 1000.0

    def plane_m(latitude, longitude):
        return 1000 + 12_000 * (latitude - 46.5) + 6000 * (longitude - 8.5)

    tile_m = plane_m(np.linspace(47, 46, 1201)[:, None], np.linspace(8, 9, 1201))
    tile_m.round().astype(">i2").tofile(tmp_path / "N46E008.hgt")
    (east_m,), (north_m,) = transform("EPSG:4326", "EPSG:32632", [8.5], [46.5])
    cells = rasterio.Affine(30, 0, east_m - 1500, 0, -30, north_m + 1500)
    centres = rasterio.transform.xy(cells, *np.indices((100, 100)).reshape(2, -1))
    longitude, latitude = np.reshape(transform("EPSG:32632", "EPSG:4326", *centres), (2, 100, 100))
    with rasterio.open(
        tmp_path / "utm.tif", "w", "GTiff", 100, 100, 1, "EPSG:32632", cells, "float64"
    ) as file:
        file.write(plane_m(latitude, longitude), 1)
    point_m = np.array([700.0, 900.0])
    expected_m = plane_m(*pymap3d.enu2geodetic(*point_m, 0, *origin)[:2]) - origin[2]
    for name in ("N46E008.hgt", "utm.tif"):
        terrain = read_terrain(tmp_path / name, BOX_M, origin)
        assert terrain.height_m(point_m) == pytest.approx(expected_m, abs=0.05)
        assert terrain.rows < 50


@pytest.mark.parametrize(
    ("void", "keys", "said"),
    [
        (True, {}, "a void at x = 100 m, y = 300 m"),
        (False, {"venue_m": [900, 600, 250]}, "off the map at x = 750 m"),
        (False, {"positions_m": [[300, 9, 50]]}, "30.0 m under the ground"),
        (False, {"site.ground": True}, "not supported with terrain"),
        (
            False,
            {"gateway_m": {"latitude": 4, "longitude": 5, "height_m": 3}},
            "needs network.origin",
        ),
    ],
)
def test_bad_ground_is_refused_with_its_place(tmp_path, void, keys, said):
    with pytest.raises(gpqm.InputError, match=said):
        gpqm.load_scenario("reference", ridge(tmp_path, void) | keys)


def test_users_and_buildings_stand_on_the_ground_and_a_ridge_hides_a_user(tmp_path):
    (tmp_path / "teams.csv").write_text("team,x,y\na,240,300\nb,240,302\nc,240,298\nd,330,300\n")
    keys = {"users": str(tmp_path / "teams.csv"), "faps": 1, "coverage_radius_m": 200}
    keys["buildings_m"] = [[[245, 10, 0], [255, 20, 9]]]
    scenario = gpqm.load_scenario("reference", ridge(tmp_path) | keys | SHORT)
    assert scenario.users.positions_m[0, :, 2] == pytest.approx([32, 32, 32, 56])
    assert scenario.positions_m[0, 0] == pytest.approx([262.5, 300, 50 + 10], abs=0.01)
    assert scenario.users.served_by[0].tolist() == [0, 0, 0, -1]
    assert scenario.site.buildings.footprints[0].roof_m == pytest.approx(40 + 9)


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        *((name, {}) for name in ("gpqm", "centroid+red", "venue+red", "topa", "tuned")),
        ("airtime", {"relays": 1, "max_speed_m_s": 8}),
        ("airtime+fifo", {"foresight": False, "max_speed_m_s": 10, "duration_s": 20}),
    ],
)
def test_every_hub_keeps_between_its_clearance_and_the_height_limit(geotiff, scheme, keys):
    scenario = gpqm.load_scenario("random", venue_keys(2, geotiff) | SHORT | keys)
    plan = gpqm.make_plan(scenario, scheme)
    hubs_m = plan.sampled(np.arange(0, plan.times_s[-1], 0.05)).network.hubs_m
    above_m = hubs_m[..., 2] - true_ground_m(scenario.origin, hubs_m)
    assert 10 - 0.02 <= above_m.min() <= above_m.max() <= 120 + 0.02


def test_both_engines_lose_the_ridges_decibels_and_airtime_flies_over_it(tmp_path, pool):
    keys = ridge(tmp_path) | SHORT | {"fading": "none", "power_dbm": 30, "channel_width_mhz": 20}
    keys["positions_m"] = [[200, 300, 80], [420, 100, 10]]
    grazing = gpqm.make_plan(
        gpqm.load_scenario("reference", keys | {"gateway_m": [400, 300, 80]}), "centroid+fifo"
    )
    gpqm.save_plan(grazing, tmp_path / "plan.json")
    # A ridge that just touches the line of sight is a knife edge of 6.03 dB.
    loss_db = 6.03 + (1 - np.exp(-6.03 / 6)) * 10.004
    free_dbm = 30 - 20 * np.log10(4 * np.pi * 200 * (5e9 + 5e6 * grazing.channels[0]) / 3e8)
    for engine in ("frame", "ns3"):
        counts = gpqm.simulate(gpqm.load_plan(tmp_path / "plan.json"), engine=engine).counts
        signal_fw = counts["signal_sum_fw"][:, 0].sum() / counts["sent_frames"][:, 0].sum()
        assert 10 * np.log10(signal_fw) - 120 == pytest.approx(free_dbm - loss_db, abs=0.1)
    keys["positions_m"] = [[150, 300, 10], [150, 320, 10], [420, 300, 10]]
    plan = gpqm.make_plan(gpqm.load_scenario("reference", keys), "airtime")
    assert gpqm.simulate(plan, engine="frame").loss_ratio < 0.01


def test_places_in_degrees_reach_the_gis_file(geotiff, tmp_path):
    latitude, longitude, _ = venue_keys(1, geotiff)["network.origin"]
    places = [(latitude + step, longitude + 2 * step) for step in (0, 0.001, 0.002)]
    tables = [f"{{ latitude = {a}, longitude = {b}, height_m = 25 }}" for a, b in places]
    (tmp_path / "s.toml").write_text(
        f"[network]\npositions_m = [{tables[0]}, {tables[1]}]\ngateway_m = {tables[2]}\n"
        f'demand_mbps = 1\n[site]\nterrain = "{geotiff}"\n[simulation]\nduration_s = 1\n'
    )
    outputs = "-o", tmp_path / "p.geojson", "--plot", tmp_path / "p.png"
    assert (
        run(
            "plan", tmp_path / "s.toml", "--scheme", "centroid+fifo", "--best-effort", *outputs
        ).code
        == 0
    )
    features = json.loads((tmp_path / "p.geojson").read_text())["features"]
    assert [each["properties"]["kind"] for each in features] == ["track"] * 3 + ["link"] * 2
    for (a, b), feature in zip(places, features, strict=False):
        ground_m = true_ground_m((a, b, 0), np.zeros(2))
        assert feature["geometry"]["coordinates"][:2] == pytest.approx([b, a], abs=1e-7)
        assert feature["geometry"]["coordinates"][2] == pytest.approx(ground_m + 25, abs=0.05)


def test_a_bad_cell_in_the_first_team_is_not_taken_for_a_unit(tmp_path):
    teams = tmp_path / "teams.csv"
    teams.write_text("team,latitude,longitude\nnorth,abc,-7.99786\nmill,41.00297,-7.98990\n")
    with pytest.raises(gpqm.InputError, match=r"line 2: .*'abc'"):
        gpqm.load_scenario("valley", {"users": str(teams)})
