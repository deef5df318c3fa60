"""A program written against any release keeps working."""

import json
from pathlib import Path

import pytest

from releases.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("format*/surface.json"))
pytestmark = pytest.mark.parametrize("pinned", RELEASES, ids=lambda path: path.parent.name)


def test_every_released_name_argument_flag_and_key_is_unchanged(pinned):
    released, today = json.loads(pinned.read_text()), surface()
    assert {name: today.get(name) for name in released} == released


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
