"""Draw cells that the frame engine was not developed on: new layouts, with settings at random.

`python -m scripts.studies.held_out FOLDER` writes the traces and their campaign there.
"""

import json
import random
import shutil
import sys
from pathlib import Path
from typing import Any

from bonnmotion import random_waypoint, write_movements
from scripts.studies.frame_cells import ARCHIVES

SEED = 1
SCHEMES_PER_LAYOUT = 3
# One layout for each entry. Few have many FAPs, as those cost ns-3 the most.
KINDS = (*["poisson"] * 7, *["onoff"] * 4, *["tcp"] * 5, *["hidden poisson"] * 2, "hidden tcp")
_FAPS = (2, 3, 3, 4, 4, 5, 6, 8)
_QUEUES = ("red", "codel", "fqcodel", "pie", "fifo")


def _open_layout(draw: random.Random, trace: Path, traffic: str) -> dict[str, Any]:
    """FAPs that fly over a venue of 60 to 140 m, with the power that GPQM plans."""
    venue_m = (draw.randint(60, 140), draw.randint(60, 140), 20)
    seed = draw.randrange(10**6)
    write_movements(random_waypoint(draw.choice(_FAPS), seed=seed, venue_m=venue_m), trace)
    settings = {
        "demand_share": [round(draw.uniform(0.2, 1), 2) for _ in range(3)],
        "load": round(draw.uniform(0.8, 1.4), 2),
        "max_power_dbm": draw.randint(24, 36),
        "best_effort": True,
        "direction": draw.choice(["uplink"] * 3 + ["downlink"]),
        "packet_bytes": draw.choice([1400] * 3 + [800, 1100, 1900]),
        "rician_k_db": draw.choice([13, 13, 8, 18]),
        "mac_queue_packets": draw.choice([500, 500, 128, 1000]),
    }
    if traffic != "tcp" and (width_mhz := draw.choice([160, 160, 160, 80])) != 160:
        settings["table"] = f"table-{width_mhz}.toml"
    elif draw.random() < 0.25:
        settings |= {"profile": "ns3", "power_dbm": draw.randint(12, 18)}
    return settings


def _hidden_layout(draw: random.Random, trace: Path) -> dict[str, Any]:
    """FAPs that drift over a wide venue, with too little power to hear one another across it."""
    seed = draw.randrange(10**6)
    write_movements(random_waypoint(4, seed=seed, venue_m=(160, 160, 20)), trace)
    demand_mbps, power_dbm = draw.randint(15, 40), draw.randint(6, 9)
    return {
        "demand_mbps": demand_mbps,
        "power_dbm": power_dbm,
        "profile": "ns3",
        "best_effort": True,
    }


def _comparison(draw: random.Random, folder: Path, name: str, kind: str) -> str:
    trace, traffic = folder / f"{name}.movements", kind.split()[-1]
    if kind.startswith("hidden"):
        settings, planned = _hidden_layout(draw, trace), "gwp+pqm"
    else:
        settings, planned = _open_layout(draw, trace, traffic), draw.choice(["gpqm", "airtime"])
    queues = draw.sample(_QUEUES, SCHEMES_PER_LAYOUT - 1)
    schemes = [planned, *map("+".join, zip(("centroid", "venue"), queues, strict=True))]
    settings |= {"warmup_s": 4 if traffic == "tcp" else 2, "duration_s": 25}
    keys = {"name": name, "scenarios": [trace.name], "schemes": schemes, "traffic": [traffic]}
    keys |= {f"set.{key}": value for key, value in settings.items()}
    return "\n".join(["[[comparison]]", *(f"{k} = {json.dumps(v)}" for k, v in keys.items())])


def write_campaign(folder: Path) -> Path:
    draw = random.Random(SEED)
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(ARCHIVES / "table-80.toml", folder)
    comparisons = [
        _comparison(draw, folder, f"{kind.replace(' ', '-')}-{number}", kind)
        for number, kind in enumerate(KINDS, 1)
    ]
    campaign = folder / "held-out.toml"
    campaign.write_text("\n\n".join(['title = "Held-out cells"\nruns = 1', *comparisons]) + "\n")
    return campaign


if __name__ == "__main__":
    print(write_campaign(Path(sys.argv[1])))
