"""Tell a pattern from shadowing, by restricted maximum likelihood.

The signal beyond free space is taken to be an offset, a smooth gain by elevation, another by
bearing, shadowing and noise. Each of the last four is a Gaussian process. Part of the shadowing
belongs to the place, and part to the one flight, since a second flight finds it only roughly again.
Least squares alone would take much of the shadowing for a pattern.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from gpqm.arrays import Floats, Ints
from gpqm.models.propagation import bearing_deg, distances_m, elevation_deg
from gpqm.site.pattern import Pattern
from gpqm.survey.seconds import Seconds

_MOST_POINTS = 700
_LEAST_STEP_M = 1.0
_ELEVATIONS, _BEARINGS = 33, 36
# Near the horizon a pattern changes within a few degrees, and higher up within tens.
_HORIZON_DEG, _ELEVATION_WIDTH, _BEARING_WIDTH_DEG = 5.0, 0.5, 30.0
_SIZES_DB, _REACHES_M = (0.05, 30.0), (1.0, 2000.0)
# A flight sees too few places to tell how large a pattern is, or a reach as long as itself. So a
# pattern is expected to be as large as real flights stray from Friis, and a reach about this long.
_PATTERN_DB, _USUAL_REACH_M = 6.0, 60.0
_FIXED_END_M = np.zeros(3)


@dataclass(frozen=True)
class Field:
    """`offsets_db` has the level at 1 m of each group of logs. The pattern's mean is 0."""

    offsets_db: Floats
    pattern: Pattern
    shadowing_db: float
    shadowing_m: float

    def at_1_m_db(self, seconds: Seconds, groups: Ints) -> Floats:
        """What it foretells for these seconds. `groups` has each log's."""
        gains_db = self.pattern.gain_db(_FIXED_END_M, seconds.positions_m)
        return self.offsets_db[groups[seconds.logs]] + gains_db


def fit_field(seconds: Seconds, groups: Ints) -> Field:
    points = _thinned(seconds)
    up_deg = elevation_deg(_FIXED_END_M, points.positions_m)
    round_deg = bearing_deg(_FIXED_END_M, points.positions_m)
    patterns = _by_elevation(up_deg, up_deg) + _by_bearing(round_deg, round_deg)
    process = _Process(points, groups, patterns)
    spread_db = np.clip(np.std(points.at_1_m_db) / 2, *_SIZES_DB)
    start = np.log([*[spread_db] * 3, _USUAL_REACH_M])
    bounds = np.log([*[_SIZES_DB] * 3, _REACHES_M]).tolist()
    found = minimize(process.misfit, start, jac=True, bounds=bounds, tol=1e-5).x
    of_place_db, of_flight_db, _, shadowing_m = np.exp(found).tolist()
    shadowing_db = float(np.hypot(of_place_db, of_flight_db))
    weights = process.weights(found)
    warped = np.linspace(_warped(up_deg).min(), _warped(up_deg).max(), _ELEVATIONS)
    elevations_deg = np.unique((_HORIZON_DEG * np.sinh(warped)).round(2))
    bearings_deg = np.linspace(0, 360, _BEARINGS, endpoint=False, dtype=float)
    by_elevation_db = _by_elevation(elevations_deg, up_deg) @ weights
    by_bearing_db = _by_bearing(bearings_deg, round_deg) @ weights
    by_elevation_db -= np.interp(up_deg, elevations_deg, by_elevation_db).mean()
    by_bearing_db -= np.interp(round_deg, bearings_deg, by_bearing_db, period=360).mean()
    pattern = Pattern(
        by_elevation_db=np.column_stack([elevations_deg, by_elevation_db.round(2)]).tolist(),
        by_bearing_db=by_bearing_db.round(2).tolist(),
        base_m=(0, 0, 0),
    )
    rest_db = points.at_1_m_db - pattern.gain_db(_FIXED_END_M, points.positions_m)
    return Field(
        mean_by_group(rest_db, groups[points.logs], groups.max() + 1),
        pattern,
        shadowing_db,
        shadowing_m,
    )


def mean_by_group(values: Floats, groups: Ints, count: int) -> Floats:
    """A group with no value gets the mean of all."""
    sizes = np.bincount(groups, minlength=count)
    means = np.bincount(groups, values, count) / np.maximum(sizes, 1)
    return np.where(sizes > 0, means, values.mean())


def _thinned(seconds: Seconds) -> Seconds:
    """Hovering tells of one place alone. A random choice of the rest has pairs at all distances."""
    steps = np.column_stack([seconds.logs, seconds.flown_m // _LEAST_STEP_M])
    moved = np.unique(steps, axis=0, return_index=True)[1]
    return seconds.where(np.sort(np.random.default_rng(0).permutation(moved)[:_MOST_POINTS]))


def _warped(up_deg: Floats) -> Floats:
    return np.asarray(np.arcsinh(up_deg / _HORIZON_DEG))


def _by_elevation(one_deg: Floats, other_deg: Floats) -> Floats:
    """The covariance of the gains at each two elevations."""
    apart = (_warped(one_deg)[:, None] - _warped(other_deg)) / _ELEVATION_WIDTH
    return np.asarray(_PATTERN_DB**2 * np.exp(-(apart**2) / 2))


def _by_bearing(one_deg: Floats, other_deg: Floats) -> Floats:
    turn = np.radians(one_deg[:, None] - other_deg)
    return np.asarray(
        _PATTERN_DB**2 * np.exp((np.cos(turn) - 1) / np.radians(_BEARING_WIDTH_DEG) ** 2)
    )


class _Process:
    """Its unknowns are the logarithms of both shadowings' sizes, the noise's, and the reach."""

    def __init__(self, points: Seconds, groups: Ints, patterns: Floats) -> None:
        own = groups[points.logs]
        self._offsets = (own[:, None] == np.unique(own)).astype(float)
        self._levels_db, self._patterns = points.at_1_m_db, patterns
        self._apart_m = distances_m(points.positions_m[:, None], points.positions_m)
        self._flown_m = np.abs(points.flown_m[:, None] - points.flown_m)
        self._share_sender = points.senders[:, None] == points.senders
        self._share_log = points.logs[:, None] == points.logs

    def misfit(self, unknowns: Floats) -> tuple[float, Floats]:
        """Minus twice the logarithm of the likelihood, and its gradient."""
        parts = self._covariances(unknowns)
        projection, log_determinant = self._projection(parts)
        weights = projection @ self._levels_db
        surprise = projection - np.outer(weights, weights)
        slopes = [2 * np.vdot(surprise, part) for part in parts]
        by_reach = (parts[0] * self._apart_m + parts[1] * self._flown_m) / np.exp(unknowns[3])
        unusual = unknowns[3] - np.log(_USUAL_REACH_M)
        slopes.append(np.vdot(surprise, by_reach) + 2 * unusual)
        return float(log_determinant + self._levels_db @ weights + unusual**2), np.array(slopes)

    def weights(self, unknowns: Floats) -> Floats:
        """Each point's part in the best estimate of a process."""
        return self._projection(self._covariances(unknowns))[0] @ self._levels_db

    def _covariances(self, unknowns: Floats) -> list[Floats]:
        reach_m = np.exp(unknowns[3])
        of_place = np.exp(-self._apart_m / reach_m) * self._share_sender
        of_flight = np.exp(-self._flown_m / reach_m) * self._share_log
        shapes = of_place, of_flight, np.eye(len(of_place))
        return [np.exp(2 * size) * shape for size, shape in zip(unknowns, shapes, strict=False)]

    def _projection(self, parts: list[Floats]) -> tuple[Floats, float]:
        """The inverse of the covariance, less what the offsets explain."""
        factor = cho_factor(self._patterns + parts[0] + parts[1] + parts[2])
        inverse = cho_solve(factor, np.eye(len(self._levels_db)))
        weighted = inverse @ self._offsets
        information = self._offsets.T @ weighted
        log_determinant = 2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(information)[1]
        return inverse - weighted @ np.linalg.solve(information, weighted.T), float(log_determinant)
