"""Write the ground users of the shipped scenario `event`: groups that wander over 600 x 600 m.

Each group's centre follows Random Waypoint at a walking pace, and its members mill about it.
"""

from pathlib import Path

import numpy as np

from bonnmotion import Trace, random_waypoint, write_movements

GROUP_SIZES = (40, 35, 30, 25, 25, 20, 15, 10)
SIDE_M, SPREAD_M, DURATION_S = 600, 50, 100

times_s = np.arange(0.0, DURATION_S + 1, 10)
inner_m = SIDE_M - SPREAD_M
centres = random_waypoint(
    len(GROUP_SIZES), seed=1, venue_m=(inner_m, inner_m, 0), speed_m_s=(0.5, 1.5)
)
milling = random_waypoint(
    sum(GROUP_SIZES), seed=2, venue_m=(SPREAD_M, SPREAD_M, 0), speed_m_s=(0.1, 0.5)
)
users_m = centres.sample(times_s).repeat(GROUP_SIZES, axis=1) + milling.sample(times_s)
waypoints = {
    user: np.column_stack([times_s, track_m.round(1)])
    for user, track_m in enumerate(users_m.transpose(1, 0, 2))
}
write_movements(
    Trace(waypoints), Path(__file__).parents[1] / "campaigns" / "scenarios" / "event.movements.gz"
)
