"""Venues on the real elevation grid that matplotlib ships, of the Jacksboro fault in Tennessee."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from matplotlib import cbook

from gpqm.arrays import Floats

SIDE_M = 1000
_CELL_DEG = 1 / 1200


def real_grid() -> tuple[Floats, float, float]:
    """Return the heights, north first, and their north-west corner's longitude and latitude."""
    grid: Any = cbook.get_sample_data("jacksboro_fault_dem.npz")
    return (
        grid["elevation"].astype(float),
        float(grid["xmin"]),
        float(max(grid["ymin"], grid["ymax"])),
    )


def write_geotiff(path: Path, times_finer: int = 1) -> Path:
    """Write the grid as people download it. A finer one has the same hills in more cells."""
    from scipy.ndimage import zoom

    heights_m, west, north = real_grid()
    heights_m = zoom(heights_m, times_finer, order=1, grid_mode=True, mode="nearest")
    cell = _CELL_DEG / times_finer
    place = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(
        path, "w", "GTiff", *heights_m.shape[::-1], 1, "EPSG:4326", place, "float32"
    ) as file:
        file.write(heights_m, 1)
    return path


def venue_keys(number: int, geotiff: Path) -> dict[str, Any]:
    """Return the keys of the scenario `random` for a venue that is drawn anywhere on the grid."""
    heights_m, west, north = real_grid()
    down, across = np.random.default_rng(number).uniform(30, np.subtract(heights_m.shape, 30))
    return {
        "site.terrain": str(geotiff),
        "network.origin": [
            round(north - down * _CELL_DEG, 5),
            round(west + across * _CELL_DEG, 5),
            0,
        ],
        "network.venue_m": [SIDE_M, SIDE_M, 120],
        "network.layout": number,
        "network.random_faps": 6,
        "network.fap_height_m": 20,
        "network.demand_mbps": 2,
        "site.clearance_m": 10,
        "radio.channel_width_mhz": 20,
        "radio.power_dbm": 30,
        "planner.best_effort": True,
    }
