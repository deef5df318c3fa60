"""A program written against any release keeps working."""

import json
import re
from pathlib import Path

import pytest
from support import ROOT

from releases.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("format*/surface.json"))
MANUAL = [path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md")]
# A trace without heights still flies at 10 m, but an altitude that is given must now apply.
CHANGED = {"bonnmotion.read_trace(altitude_m)": "keyword, None"}
# The traffic is still Poisson by default, except in a plan with classes.
CHANGED |= {f"gpqm.{name}(traffic)": "place 1, None" for name in ("simulate", "predict")}
CHANGED |= {"gpqm.replay(traffic)": "keyword, None"}
pytestmark = pytest.mark.parametrize("pinned", RELEASES, ids=lambda path: path.parent.name)


def is_documented(name):
    """Of a class, only the fields that the manual names are promised, and not their order."""
    field = re.fullmatch(r"(?:gpqm|bonnmotion)\.([A-Z]\w+)\.(\w+)", name)
    return not field or any(f"`{field[1]}`" in page and f"`{field[2]}" in page for page in MANUAL)


def test_every_released_name_argument_flag_and_key_is_unchanged(pinned):
    released, today = json.loads(pinned.read_text()), surface()
    for name in filter(is_documented, released):
        is_read_only = re.match(r"gpqm\.(Plan|Scenario|Placement|Prediction)\.", name)
        assert name in today
        assert is_read_only or today[name] == (released | CHANGED)[name], name


def test_nothing_that_is_new_is_required(pinned):
    released = json.loads(pinned.read_text())
    added = {name: terms for name, terms in surface().items() if name not in released}
    of_released = [name for name in added if "(" not in name or name.split("(")[0] in released]

    def is_a_table(name):
        return any(each.startswith(name) for each in released)

    # The keys of a new table are asked only of those who write it. Its name ends in a dot.
    asked = [
        name
        for name in of_released
        if "required" in added[name] and not (name.endswith(".") and is_a_table(name))
        if "(" in name or is_a_table(name.rstrip(".").rpartition(".")[0])
    ]
    assert asked == []
