"""GWP's least power by scipy's general solver: the planner's yardstick, and its check."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from gpqm.arrays import Floats


def solve(
    faps_m: Floats, weights: Floats, box_m: Floats, separation_m: float, start_m: Floats
) -> Floats:
    """Minimise t, where w_i |x - p_i| <= t and |x - p_i| >= M. It gets exact gradients."""
    scaled = weights / weights.max()

    def slacks(v: Floats) -> Floats:
        apart_m = np.linalg.norm(v[:3] - faps_m, axis=1)
        return np.concatenate([v[3] - scaled * apart_m, apart_m - separation_m])

    def gradients(v: Floats) -> Floats:
        away = (v[:3] - faps_m) / (np.linalg.norm(v[:3] - faps_m, axis=1, keepdims=True) + 1e-12)
        ones = np.ones((len(faps_m), 1))
        return np.block([[-scaled[:, None] * away, ones], [away, 0 * ones]])

    constraints: Any = {"type": "ineq", "fun": slacks, "jac": gradients}
    solver: Any = minimize  # its overloads admit no plain gradient function
    answer = solver(
        lambda v: v[3],
        np.append(start_m, (scaled * np.linalg.norm(start_m - faps_m, axis=1)).max()),
        jac=lambda _: np.array([0.0, 0.0, 0.0, 1.0]),
        method="SLSQP",
        bounds=Bounds(np.append(box_m[0], 0), np.append(box_m[1], np.inf)),
        constraints=constraints,
    )
    return np.asarray(answer.x[:3])
