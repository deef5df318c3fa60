"""Antennas as their makers and simulators describe them."""

import numpy as np
import pytest

from gpqm.errors import InputError, InputWarning
from gpqm.scenario.inputs.antenna_file import read_antenna


def planet(gain="4 dBd", behind_db=0):
    """Its beam is tilted 10 degrees down, and loses 0.2 dB for each degree off that."""
    horizontal = [f"{deg} {behind_db * (90 < deg < 270):.2f}" for deg in range(360)]
    vertical = [f"{deg}\t{0.2 * abs((deg + 170) % 360 - 180):.2f}" for deg in range(360)]
    head = f"NAME Test 5-6 GHz\nFREQUENCY 5250\nGAIN {gain}\nTILT ELECTRICAL\nCOMMENT 1 2"
    return "\r\n".join([head, "HORIZONTAL 360", *horizontal, "VERTICAL 360", *vertical])


def gains_dbi(folder, text, name="antenna.txt"):
    (path := folder / name).write_text(text)
    return np.interp([-10, 0, 10, 90], *np.transpose(read_antenna(path)))


@pytest.mark.parametrize(
    "text", [planet(), planet("4"), planet("6.15dBi").replace(".", ",")], ids=len
)
def test_an_msi_planet_file_counts_its_angles_downwards(tmp_path, text):
    assert gains_dbi(tmp_path, text) == pytest.approx([6.15, 4.15, 2.15, -13.85])


def test_a_beam_is_named_and_a_cut_off_file_is_refused(tmp_path):
    with pytest.warns(InputWarning, match="beam"):
        gains_dbi(tmp_path, planet(behind_db=25))
    with pytest.raises(InputError, match="all the way round"):
        gains_dbi(tmp_path, planet().partition("\r\n200\t")[0])


@pytest.mark.parametrize("name", ["gain (dBd)", "gain_dbd"])
def test_a_gain_over_a_dipole_and_a_simulators_null(tmp_path, name):
    found_dbi = gains_dbi(tmp_path, f"elevation_deg,{name}\n-90,-999.99\n0,4\n90,-999.99\n")
    assert found_dbi[[1, 3]] == pytest.approx([6.15, -40])


def test_what_is_not_read_is_named(tmp_path):
    with pytest.raises(InputError, match="SPLAT"):
        gains_dbi(tmp_path, "0.0 0.0\n-10 0.7\n0 1.0\n", "omni.el")
    with pytest.raises(InputError, match=r"unknown unit 'W'; known: dB, dBm, dBi, dBd$"):
        gains_dbi(tmp_path, "elevation,gain (W)\n0,4\n")
