"""An antenna's gains by elevation, from a table or from a maker's MSI Planet file."""

import re
from pathlib import Path

import numpy as np

from bonnmotion.numbers import parse
from bonnmotion.tables.cells import read_cells
from bonnmotion.tables.header import named_columns, read_header, settled
from bonnmotion.tables.names import Role
from bonnmotion.tables.sheet import name_key, read_sheet
from bonnmotion.text import numbered_lines, read_text
from gpqm.arrays import Floats, Ints
from gpqm.errors import InputError, warn
from gpqm.site.antenna import DEEPEST_NULL_DBI

_ROLES = {"elevation": Role("angle", "elevation elev el"), "gain": Role("level", "gain")}
_MOST_ROWS, _MOST_DBI = 2000, 200
_DIPOLE_DBI = 2.15
_ALIKE_IN_BEARING_DB, _WIDEST_STEP_DEG = 6.0, 30.0


def read_antenna(path: Path) -> list[tuple[float, float]]:
    text = read_text(path)
    if path.suffix.lower() in (".el", ".az"):
        cause = "SPLAT's format has no peak gain: give a table of `elevation_deg` and `gain_dbi`"
        raise InputError(path, cause)
    is_planet = re.search(r'^[ \t"]*(VERTICAL|HORIZONTAL)[\s,;]+\d', text, re.I | re.M)
    elevations_deg, gains_dbi, lines = (_from_planet if is_planet else _from_table)(path, text)
    order = np.argsort(elevations_deg, kind="stable")
    elevations_deg, gains_dbi = elevations_deg[order].round(9), gains_dbi[order]
    gains_dbi[gains_dbi < -_MOST_DBI] = DEEPEST_NULL_DBI  # NEC writes -999.99 for a null.
    for bad, cause in (
        (np.abs(elevations_deg) > 90, "an elevation is from -90 to 90 degrees, and 0 is level"),
        (gains_dbi > _MOST_DBI, f"a gain is within {_MOST_DBI} dB of 0"),
        (np.diff(elevations_deg, prepend=np.nan) == 0, "this elevation is given twice"),
        (order >= _MOST_ROWS, f"over the limit of {_MOST_ROWS:,} rows"),
    ):
        if bad.any():
            raise InputError(path, cause, int(lines[order][bad.argmax()]))
    return list(zip(elevations_deg.tolist(), gains_dbi.round(9).tolist(), strict=True))


def _from_table(path: Path, text: str) -> tuple[Floats, Floats, Ints]:
    table = read_header(read_sheet(path, text, None), _ROLES, "")
    found = named_columns(table)
    if found.keys() != _ROLES.keys() or any(each[1:] for each in found.values()):
        raise table.error("an antenna's table needs the columns `elevation_deg` and `gain_dbi`")
    columns = settled(table, found, {})
    cells = read_cells(
        table.sheet, {each.index: "number" for each in columns.values()}, table.width
    )
    elevations_deg, gains_db = (
        cells.columns[columns[role].index] * (table.size(columns[role], kind.quantity) or 1)
        for role, kind in _ROLES.items()
    )
    is_over_dipole = name_key(columns["gain"].unit or "") == "dbd"
    return elevations_deg, gains_db + _DIPOLE_DBI * is_over_dipole, cells.lines


def _from_planet(path: Path, text: str) -> tuple[Floats, Floats, Ints]:
    """Read an MSI Planet file.

    Its cuts hold losses below the peak gain, which is in dBd unless the file names another unit.

    The vertical cut's angle turns downwards from the horizon ahead.
    """
    cuts, peak_dbi, section = dict[str, list[list[float]]](), None, ""
    for number, _, line in numbered_lines(text):
        words = re.findall(r"[a-z_]+|[-+]?[\d.,]*\d(?:e[-+]?\d+)?", line.lower())
        if words and words[0][0].isalpha():
            section = words[0]
            if section == "gain" and words[1:]:
                peak_dbi = _number(path, number, words[1]) + _DIPOLE_DBI * (words[2:3] != ["dbi"])
        elif words and section in ("vertical", "horizontal"):
            if len(words) != 2:
                raise InputError(path, "a row of a cut is an angle and a loss", number)
            row = [_number(path, number, word) for word in words]
            cuts.setdefault(section, []).append([*row, number])
    if peak_dbi is None or "vertical" not in cuts:
        raise InputError(path, "an MSI Planet file needs a GAIN and a VERTICAL cut")
    if max(abs(row[1]) for row in cuts.get("horizontal", [[0, 0]])) > _ALIKE_IN_BEARING_DB:
        warn(path, "this antenna has a beam, which is taken to point at every other radio")
    down_deg, losses_db, lines = np.transpose(cuts["vertical"])
    up_deg, firsts = np.unique(180 - (down_deg + 180) % 360, return_index=True)
    if np.diff(up_deg, append=up_deg[0] + 360).max() > _WIDEST_STEP_DEG:
        raise InputError(path, "the VERTICAL cut does not go all the way round", int(lines[-1]))
    ahead = firsts[np.abs(up_deg) <= 90]
    gains_dbi = peak_dbi - np.abs(losses_db[ahead])
    return up_deg[np.abs(up_deg) <= 90], gains_dbi, lines[ahead].astype(int)


def _number(path: Path, line: int, word: str) -> float:
    return parse(path, line, word, "," if "," in word else ".")
