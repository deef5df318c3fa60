"""Write the three logs of the scenario `logs`. They are made up: no drone flew them.

Each drone circles over open country, and logs its position once a second, as a GPS would.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bonnmotion.geodesy import to_degrees

FOLDER = Path(__file__).parents[1] / "campaigns" / "scenarios" / "logs"
FIELD = (38.5, -8.0, 0.0)
START = datetime(2030, 6, 1, 10, tzinfo=UTC)
# The centre, radius and height in metres, the seconds for a circle, and when its log starts.
DRONES = {
    "alpha": ((0, 0), 15, 20, 60, 0),
    "bravo": ((60, 10), 20, 25, -90, 1),
    "charlie": ((25, 55), 10, 30, 45, 2),
}

FOLDER.mkdir(exist_ok=True)
noise = np.random.default_rng(1)
for name, (centre_m, radius_m, height_m, lap_s, first_s) in DRONES.items():
    times_s = np.arange(first_s, 105)
    angles = 2 * np.pi * times_s / lap_s
    level_m = centre_m + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    degrees = to_degrees(level_m + noise.normal(0, 0.1, level_m.shape), FIELD)
    rows = [
        f"{START + timedelta(seconds=int(time_s)):%Y-%m-%dT%H:%M:%SZ},{lat:.7f},{lon:.7f},"
        f"{height_m + noise.normal(0, 0.1):.1f}\n"
        for time_s, (lat, lon) in zip(times_s, degrees, strict=True)
    ]
    (FOLDER / f"{name}.csv").write_text("time,latitude,longitude,rel_alt (m)\n" + "".join(rows))
