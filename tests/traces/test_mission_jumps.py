"""A mission that is read obeys its jumps and its circles, or is refused."""

import pytest
from support import read

DEGREES_PER_100_M = 100 / 111_132


def mission(*items):
    """Home, a waypoint above it, another 100 m north, and then these commands and parameters."""
    north = 45 + DEGREES_PER_100_M
    rows = [(16, 0, 0, 0, 0, 45, 5, 0), (16, 0, 0, 0, 0, 45, 5, 10), (16, 0, 0, 0, 0, north, 5, 10)]
    rows += [(*item, *[0] * (8 - len(item))) for item in items]
    lines = ("\t".join(map(str, (index, 0, 3, *row, 1))) for index, row in enumerate(rows))
    return "\n".join(["QGC WPL 110", *lines])


@pytest.mark.parametrize(
    ("item", "more_m"), [((177, 1, 0), 0), ((177, 1, 3), 600), ((18, 2, 0, 10), 10 + 40 * 3.1416)]
)
def test_the_way_is_as_much_longer_as_the_item_says(tmp_path, item, more_m):
    trace = read(tmp_path, mission(item), speed_m_s=5)
    assert trace.legs()[0].sum() == pytest.approx(110 + more_m, abs=0.5)


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([(177, 1, -1)], "for ever"),
        ([(177, 9, 1)], "not there"),
        ([(177, 1, 1), (177, 1, 1)], "inside another loop"),
        ([(177, 3, 1e9)], "over the limit"),
        ([(601, 1, 1)], "DO_JUMP_TAG"),
    ],
)
def test_a_jump_that_cannot_be_followed_is_refused(tmp_path, items, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, mission(*items), speed_m_s=5)
