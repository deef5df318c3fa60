"""Write the buildings and the responders of the shipped scenario `town`. Both are made up.

Streets run between blocks of houses. Each team of responders walks along one street.
"""

import json
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from bonnmotion import Trace, write_movements

FOLDER = Path(__file__).parents[1] / "campaigns" / "scenarios"
STREETS_M, HALF_STREET_M, DURATION_S = (10, 80, 150, 220, 290), 11, 100
# Each team's start and end, and its size.
TEAMS = (
    ((80, 100), (80, 190), 6),
    ((60, 290), (150, 290), 5),
    ((220, 270), (220, 170), 6),
    ((290, 90), (290, 180), 4),
    ((130, 150), (200, 150), 5),
)

generator = np.random.default_rng(1)
features = []
for block in product(pairwise(STREETS_M), repeat=2):
    low_m, high_m = np.transpose(block) + np.array([[HALF_STREET_M], [-HALF_STREET_M]])
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    notched = np.array([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])
    rings = [[corners], [notched], [corners, 0.3 + 0.4 * corners]][generator.integers(3)]
    rings_m = [(low_m + (high_m - low_m) * np.vstack([ring, ring[0]])).round(1) for ring in rings]
    features.append(
        {
            "type": "Feature",
            "properties": {"building": "yes", "height": f"{generator.integers(8, 28)} m"},
            "geometry": {"type": "Polygon", "coordinates": [ring.tolist() for ring in rings_m]},
        }
    )
lines = ",\n".join(map(json.dumps, features))
(FOLDER / "town.geojson").write_text(
    f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
)

times_s = np.arange(0.0, DURATION_S + 1, 20)
tracks_m = [
    np.linspace(start_m, end_m, len(times_s)) + generator.uniform(-5, 5, (len(times_s), 2))
    for start_m, end_m, size in TEAMS
    for _ in range(size)
]
waypoints = {
    user: np.column_stack([times_s, track_m.round(1), 0 * times_s])
    for user, track_m in enumerate(tracks_m)
}
write_movements(Trace(waypoints), FOLDER / "town.movements.gz")
