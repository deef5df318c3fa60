"""Read the window of an elevation file that a venue needs."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.site.terrain import MAX_CELLS, Terrain

MAX_SIDE_M = 100_000
# A craft may take off a little beside the venue, so the window has this margin where the map does.
_MARGIN_M = 120.0
_LOWEST_M, _HIGHEST_M = -500, 9000  # Any other value marks a void, whether the file says so or not.
_UNITS_M = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}
# Only these drivers are tried, since others can refer to further files and to addresses.
_DRIVERS = ["GTiff", "SRTMHGT", "AAIGrid"]


def read_terrain(path: Path, box_m: Floats, origin: Origin | None) -> Terrain:
    """Read the ground beneath a box. Its z is measured from the origin's altitude.

    A file with no coordinate system is taken to be in the scenario's x, y and z.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(path, "reading it needs rasterio: pip install 'gpqm[terrain]'") from None
    if np.ptp(box_m[:, :2], axis=0).max() > MAX_SIDE_M:
        raise InputError(
            path, f"the venue is over the limit of {MAX_SIDE_M / 1e3:g} km for terrain"
        )
    try:
        with warnings.catch_warnings(), rasterio.Env():
            warnings.simplefilter("error", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.io.DatasetReader(path.resolve(), driver=_DRIVERS) as grid:
                return _window(path, grid, box_m[:, :2], origin)
    except rasterio.errors.NotGeoreferencedWarning:
        raise InputError(
            path, "it is a plain picture, and does not say where its cells lie"
        ) from None
    except rasterio.errors.RasterioError:
        cause = "it is no whole GeoTIFF, ESRI .asc grid, or SRTM tile with a name like N46E008.hgt"
        raise InputError(path, cause) from None


def _window(path: Path, grid: Any, box_m: Floats, origin: Origin | None) -> Terrain:
    if grid.count > 2:
        raise InputError(
            path, f"it has {grid.count} bands, as a picture does, and heights need one"
        )
    if grid.crs and not origin:
        cause = "it is a map of the Earth: set network.origin to [latitude, longitude, altitude_m]"
        raise InputError(path, cause)
    origin = origin if grid.crs else None
    needed_m, wanted_m = _lattice_m(box_m), _lattice_m(box_m + np.array([[-1], [1]]) * _MARGIN_M)
    needed, wanted = (_cells(grid, each_m, origin) for each_m in (needed_m, wanted_m))
    size = np.array([grid.width, grid.height])
    is_off = ~((needed >= -0.501) & (needed <= size - 0.499)).all(axis=1)
    for point_m in needed_m[is_off][:1]:
        spans = "x {0:.7g} to {2:.7g} and y {1:.7g} to {3:.7g}".format(*grid.bounds)
        unit = f"in {grid.crs.to_string()[:40]}" if origin else "m, as it has no coordinate system"
        cause = (
            f"the venue is off the map at {_place(point_m, origin)}. The map spans {spans} {unit}"
        )
        raise InputError(path, cause)
    low, high = _bounds(wanted, size)
    if (cells := int(np.prod(high - low))) > MAX_CELLS:
        cause = f"the venue has {cells:,} of its cells, and the limit is {MAX_CELLS:,}"
        raise InputError(path, f"{cause}: make it coarser, as with `gdalwarp -r max -tr`")
    stored = grid.read(1, window=((low[1], high[1]), (low[0], high[0])), masked=True)
    heights_m = stored.astype(float).filled(np.nan) * grid.scales[0] + grid.offsets[0]
    heights_m *= _unit_m(grid)
    terms = _terms(wanted_m)
    scales = np.abs(terms).max(axis=0)
    to_cells = np.linalg.lstsq(terms / scales, wanted - low, rcond=None)[0].T / scales
    is_void = ~((heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M))
    first, last = _bounds(needed - low, high - low)
    for row, column in np.argwhere(is_void[first[1] : last[1], first[0] : last[0]])[:1]:
        to_metres = np.linalg.lstsq(_terms(wanted - low)[:, :3], wanted_m, rcond=None)[0]
        point_m = np.array([1, first[0] + column, first[1] + row]) @ to_metres
        cause = f"it has a void at {_place(point_m, origin)}: fill it, as with `gdal_fillnodata`"
        raise InputError(path, cause)
    heights_m = _filled_m(heights_m, is_void) - (origin[2] if origin else 0)
    # The last digits of a fit vary with the processor, and would change the keys of the runs.
    to_cells = np.where(np.abs(to_cells) * scales < 1e-6, 0, to_cells.astype(np.float32))
    return Terrain.of(
        np.pad(heights_m, [(0, int(each < 2)) for each in heights_m.shape], "edge"), to_cells
    )


def _unit_m(grid: Any) -> float:
    """Return the unit of the heights, which the band or a vertical coordinate system may name."""
    import pyproj

    axes = pyproj.CRS(grid.crs.to_wkt()).axis_info if grid.crs else []
    upward = [axis.unit_conversion_factor for axis in axes if axis.direction == "up"]
    return _UNITS_M.get((grid.units[0] or "").lower(), upward[0] if upward else 1.0)


def _lattice_m(box_m: Floats) -> Floats:
    return np.dstack(np.meshgrid(*np.linspace(box_m[0], box_m[1], 7).T)).reshape(-1, 2)


def _terms(points: Floats) -> Floats:
    x, y = points.T
    return np.column_stack([1 + 0 * x, x, y, x * x, x * y, y * y])


def _cells(grid: Any, points_m: Floats, origin: Origin | None) -> Floats:
    """Return each point's column and row, which are whole at the centre of a cell."""
    import pyproj

    x, y = points_m.T
    if origin:
        to_map = pyproj.Transformer.from_crs("EPSG:4326", grid.crs.to_wkt(), always_xy=True)
        x, y = to_map.transform(*to_degrees(points_m, origin).T[::-1])
    with np.errstate(invalid="ignore"):
        inverse = np.reshape((~grid.transform)[:6], (2, 3))
        return np.asarray(np.column_stack([x, y, np.ones(len(x))]) @ inverse.T - 0.5)


def _bounds(cells: Floats, size: Any) -> tuple[Any, Any]:
    """Return the first cell that these points need, and the one after the last."""
    low, high = np.floor(cells.min(axis=0) + 1e-6), np.ceil(cells.max(axis=0) - 1e-6) + 1
    return np.clip(low, 0, size - 1).astype(int), np.clip(high, 1, size).astype(int)


def _filled_m(heights_m: Floats, is_void: Any) -> Floats:
    """Give each void in the margin the height of the nearest cell that has one."""
    from scipy.ndimage import distance_transform_edt  # It is slow to load.

    if not is_void.any():
        return heights_m
    nearest = distance_transform_edt(is_void, return_distances=False, return_indices=True)
    return np.asarray(heights_m[tuple(nearest)])


def _place(point_m: Floats, origin: Origin | None) -> str:
    text = "x = {:z.0f} m, y = {:z.0f} m".format(*point_m)
    if not origin:
        return text
    return text + " (latitude {:.5f}, longitude {:.5f})".format(
        *to_degrees(point_m[None], origin)[0]
    )
