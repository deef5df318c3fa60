"""Make up the ground and the teams of `valley`. Run `python -m scripts.make_valley`."""

import numpy as np

from bonnmotion.geodesy import to_degrees
from gpqm.scenario.shipped import SCENARIOS

_ORIGIN = 41.0, -8.0, 0.0
_CELL_M, _CELLS, _CORNER_M = 25, 53, -150
_TEAMS_M = {"north": (180, 800), "bridge": (250, 330), "farm": (760, 840), "mill": (850, 330)}


def main() -> None:
    """Two valleys run north, and a ridge with one saddle stands between them."""
    x_m, y_m = np.meshgrid(*[_CORNER_M + _CELL_M * np.arange(_CELLS)] * 2)

    def hill(east_m: float, north_m: float, wide_m: float, long_m: float) -> np.ndarray:
        return np.asarray(
            np.exp(-(((x_m - east_m) / wide_m) ** 2) - ((y_m - north_m) / long_m) ** 2)
        )

    z_m = 130 * hill(520, 850, 150, 330) + 105 * hill(540, 150, 160, 300) + 0.03 * y_m
    z_m += 90 * hill(-150, 650, 190, 420) + 110 * hill(1180, 600, 190, 500)
    z_m += 4 * np.sin(x_m / 70) * np.cos(y_m / 90)
    header = {"ncols": _CELLS, "nrows": _CELLS, "xllcenter": _CORNER_M, "yllcenter": _CORNER_M}
    text = "\n".join(f"{key} {value}" for key, value in (header | {"cellsize": _CELL_M}).items())
    np.savetxt(SCENARIOS / "valley.asc", z_m[::-1], "%.1f", header=text, comments="")
    degrees = to_degrees(np.array([*_TEAMS_M.values()], dtype=float), _ORIGIN)
    rows = [f"{name},{a:.6f},{b:.6f}\n" for name, (a, b) in zip(_TEAMS_M, degrees, strict=True)]
    (SCENARIOS / "valley-teams.csv").write_text("".join(["team,latitude,longitude\n", *rows]))


if __name__ == "__main__":
    main()
