"""Each part of a site against theory, or against a computation that shares no code with it."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import fresnel
from support import scenario

import gpqm
from gpqm.site.buildings import Building, Buildings
from gpqm.site.shadowing import Shadowing
from gpqm.site.site import Site

WAVELENGTH_M = 3e8 / 5.25e9
U_SHAPE = [(0, 0), (30, 0), (30, 30), (20, 30), (20, 10), (10, 10), (10, 30), (0, 30)]
YARD = [[(0, 0), (40, 0), (40, 40), (0, 40)], [(10, 10), (30, 10), (30, 30), (10, 30)]]


def gain_db(from_m, to_m, **keys):
    """Beyond free space."""
    free, site = (scenario(positions_m=[[0, 0, 9]], demand_mbps=1, **k) for k in ({}, keys))
    return gpqm.snr_db(site, from_m, to_m, 20) - gpqm.snr_db(free, from_m, to_m, 20)


def knife_edge_db(above_m, near_m, far_m):
    """By Fresnel's integrals, which P.526's formula only approximates."""
    sine, cosine = fresnel(above_m * np.sqrt(2 / WAVELENGTH_M * (1 / near_m + 1 / far_m)))
    return 10 * np.log10(((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2)


def solids(*buildings):
    return Buildings(footprints=[Building(rings_m=rings, height_m=m) for rings, m in buildings])


@pytest.mark.parametrize("depth_m", [-0.4, -0.1, 0, 0.2, 1, 4, 8])
def test_a_roof_and_a_side_each_lose_what_a_knife_edge_does(depth_m):
    wide, tall = [[30, -500, 0], [30.01, 500, 20 + depth_m]], [[30, -500, 0], [30.01, depth_m, 900]]
    for wall in (wide, tall):
        found_db = gain_db([0, 0, 20], [100, 0, 20], buildings_m=[wall])
        assert found_db == pytest.approx(knife_edge_db(depth_m, 30, 70), abs=0.25)


def test_a_building_beside_behind_or_below_a_link_costs_nothing():
    boxes = [[[40, 5, 0], [60, 30, 50]], [[103, -9, 0], [120, 9, 50]], [[40, -9, 0], [60, 4, 15]]]
    assert gain_db([0, 0, 20], [100, 0, 20], buildings_m=boxes) == 0


@pytest.mark.parametrize("rings", [[U_SHAPE], YARD, [[(0, 0), (25, 5), (8, 28)]]])
def test_the_loss_is_continuous_and_alike_both_ways(rings):
    town, generator = solids((rings, 20)), np.random.default_rng(3)
    turn = np.linspace(0, 2 * np.pi, 40_000)
    for _ in range(6):
        still_m = np.array([-15, *generator.uniform((-20, 2), (50, 40))])
        height_m = 18 + 10 * np.sin(3 * turn)
        round_m = np.column_stack([15 + 60 * np.cos(turn), 15 + 60 * np.sin(turn), height_m])
        there_db = town.gain_db(still_m, round_m, WAVELENGTH_M)
        assert there_db.min() < -20
        assert np.abs(np.diff(there_db)).max() < 0.5
        assert town.gain_db(round_m, still_m, WAVELENGTH_M) == pytest.approx(there_db, abs=1e-3)


def test_a_yard_and_a_recess_are_open_within_and_walled_in():
    yard, recess = solids((YARD, 20)), solids(([U_SHAPE], 20))
    for town, from_m, to_m, is_open in (
        (yard, (14, 14, 5), (26, 26, 5), True),
        (yard, (20, 20, 5), (20, 20, 90), True),
        (yard, (20, 20, 5), (90, 90, 5), False),
        (recess, (15, 15, 5), (15, 80, 5), True),
        (recess, (15, 15, 5), (80, 15, 5), False),
    ):
        found_db = town.gain_db(np.array(from_m), np.array(to_m), WAVELENGTH_M)
        assert found_db == 0 if is_open else found_db < -30


def test_a_terrace_has_no_gaps_between_its_houses():
    houses = [[[40, y, 0], [50, y + 6, 15 + y % 12 / 60]] for y in range(-60, 60, 6)]
    ends_m = np.array([[[x, y, 5] for y in np.linspace(-6, 6, 25)] for x in (0, 100)])
    whole_db = gain_db(*ends_m, buildings_m=[[[40, -60, 0], [50, 60, 15]]])
    assert gain_db(*ends_m, buildings_m=houses) == pytest.approx(whole_db, abs=0.2)


@given(st.integers(0, 10**6), st.sampled_from([[U_SHAPE], YARD]))
def test_sight_and_clearance_agree_with_shapely_on_sampled_points(seed, rings):
    town, shape = solids((rings, 20)), shapely.Polygon(rings[0], rings[1:])
    from_m, to_m = np.random.default_rng(seed).uniform((-20, -20, 0), (60, 60, 40), (2, 3))
    points_m = np.linspace(from_m, to_m, 4000)
    gaps_m = shapely.distance(shape, shapely.points(points_m[:, :2]))
    room_m = np.maximum(gaps_m, points_m[:, 2] - 20)
    if abs(room_m.min() - 2) > 0.05:
        assert (town.intrusion_m(from_m, to_m, 2.0) > 0) == (room_m.min() < 2)
    if min(room_m[0], room_m[-1]) > 0 and not 0 < room_m.min() < 0.05:
        assert (town.detour_m(from_m, to_m) > 0) == (room_m.min() == 0)


def test_two_rays_peak_cancel_and_then_fall_with_the_fourth_power():
    def at(distance_m):
        return gain_db([0, 0, 10], [distance_m, 0, 4], ground=True)

    last_null_m = 2 * 10 * 4 / WAVELENGTH_M
    # Grazed, a ground of permittivity e reflects 1 - 2 e angle / sqrt(e - 1) of the field.
    absorbed = 2 * 15 / np.sqrt(14) * 14 / last_null_m
    assert at(2 * last_null_m) == pytest.approx(20 * np.log10(2 - absorbed / 2), abs=0.01)
    assert at(last_null_m) == pytest.approx(20 * np.log10(absorbed), abs=0.5)
    far = np.hypot(4 * np.pi * 40 / WAVELENGTH_M, absorbed * last_null_m) / 1e5
    assert at(1e5) == pytest.approx(20 * np.log10(far), abs=0.01)


def test_a_dipole_radiates_all_its_power_and_is_78_degrees_wide():
    def one_end(up):
        return 10 ** (gain_db([0, 0, 0], [np.cos(up), 0, np.sin(up)], antenna="dipole") / 20)

    assert quad(lambda up: one_end(up) * np.cos(up), 0, np.pi / 2, epsabs=1e-3)[0] == pytest.approx(
        1, abs=2e-3
    )
    assert one_end(np.radians(39)) / one_end(0) == pytest.approx(0.5, abs=0.01)


def test_a_table_gives_each_end_its_own_angle(tmp_path):
    (path := tmp_path / "gains.csv").write_text(
        "Gain (dBi);Elevation (deg)\n3,0;0\n-9;90\n-1;-90\n"
    )
    for antenna in ([[-90, -1], [0, 3], [90, -9]], str(path)):
        assert gain_db([0, 0, 0], [10, 0, 10], antenna=antenna) == pytest.approx(-3 + 1)


def test_an_antennas_gain_comes_off_the_legal_power():
    plan = gpqm.make_plan(
        scenario(region="eu", antenna="dipole", demand_mbps=5), "venue+fifo@limit"
    )
    assert plan.power_dbm == pytest.approx(23 - 2.15, abs=0.01)


def test_shadowing_has_its_size_and_its_reach_at_either_end():
    points_m = np.array([[[0, 0, 9], [300, 0, 9], [300, 40, 9], [0, 0, 29], [5, 0, 9]]], float)
    draws = (Shadowing(6, 40, np.random.default_rng(seed)) for seed in range(4000))
    pairs_db = np.array([each.between_db(points_m)[0] for each in draws])
    assert pairs_db == pytest.approx(pairs_db.swapaxes(1, 2))
    link_db = pairs_db[:, 0, 1]
    assert [link_db.std(), pairs_db[:, 0, 4].std()] == pytest.approx([6, 6], rel=0.04)
    assert (link_db < -12).mean() == pytest.approx(0.023, abs=0.007)
    moved = [np.corrcoef(link_db, pairs_db[:, *pair])[0, 1] for pair in ((0, 2), (3, 1), (3, 2))]
    assert moved == pytest.approx(np.exp([-1, -0.5, -1.5]), abs=0.04)


def test_the_ground_reflects_by_fresnels_coefficient():
    """Straight down it is (n - 1) / (n + 1), and at Brewster's angle nothing is reflected."""
    site, index = Site(ground=True), 15**0.5
    low_m = np.column_stack([np.zeros((400, 2)), np.linspace(1, 1.1, 400)])
    steep_db = site.excess_db(low_m, np.array([0, 0, 1e4]), 50)
    assert steep_db.max() == pytest.approx(20 * np.log10(1 + (index - 1) / (index + 1)), abs=0.01)
    brewster_db = site.excess_db(np.array([0, 0, 10]), np.array([20 * index, 0, 10]), 50)
    assert brewster_db == pytest.approx(0, abs=1e-9)
