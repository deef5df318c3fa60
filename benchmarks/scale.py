"""Reading traces and handling campaign folders at ten times the size, and a worker's memory."""

import contextlib
import functools
import io
import os
import resource
import tempfile
from pathlib import Path

from benchmarks.common import best_time_s, moving
from bonnmotion import random_waypoint, read_trace, write_movements
from gpqm.analysis.tidy import write_csv
from gpqm.campaign.run.driver import prepare, run_campaign, run_prepared
from gpqm.campaign.run.status import campaign_status
from gpqm.control.plans import make_plan
from gpqm.engines.batch import run_plans
from gpqm.engines.job import RESULT_FILE
from gpqm.engines.limits import MAX_SIMULATED_POSITIONS
from gpqm.engines.ns3.pool import Ns3Pool
from scripts.studies.tables import show

_CAMPAIGN = """
runs = 1
set.simulation = { warmup_s = 0, duration_s = 1 }
comparison = [{ name = "one", scenarios = ["reference"], schemes = ["gpqm"] }]
"""


def reading(scratch: Path) -> None:
    times_s = []
    for nodes in (1_000, 10_000):
        path = scratch / f"{nodes}.movements"
        write_movements(random_waypoint(nodes, seed=1, duration_s=3600), path)
        times_s.append(best_time_s(functools.partial(read_trace, path), 2))
    row = f"{times_s[0]:.2f}", f"{times_s[1]:.2f}", f"{times_s[1] / times_s[0]:.1f}"
    show(
        "Reading an hour of Random Waypoint.", ("1,000 nodes, s", "10,000 nodes, s", "ratio"), [row]
    )


def folders(scratch: Path) -> None:
    """Only the handling is timed, so every run's file is a link to one real run's."""
    (campaign := scratch / "one.toml").write_text(_CAMPAIGN)
    with contextlib.redirect_stderr(io.StringIO()):
        run_campaign(campaign, folder := scratch / "folder")
    (result,) = folder.glob(f"data/*/{RESULT_FILE}")

    def resume(runs: int) -> None:
        run_prepared(prepare(campaign, folder, {"runs": runs}, (), ""), 1)

    times_s: dict[str, list[float]] = {}
    for runs in (5_000, 50_000):
        prepared = prepare(campaign, folder, {"runs": runs}, (), "")
        for run in prepared.missing():
            (place := prepared.ledger.folder.run_folder(run)).mkdir()
            os.link(result, place / RESULT_FILE)
        for name, action in (
            ("resume", functools.partial(resume, runs)),
            ("status", lambda: campaign_status(folder)),
            ("export", lambda: write_csv(folder, False, False, io.StringIO())),
        ):
            times_s.setdefault(name, []).append(best_time_s(action, 1))
    show(
        "A finished campaign of one-second runs.",
        ("command", "5,000 runs, s", "50,000 runs, s", "ratio"),
        [(name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}") for name, (a, b) in times_s.items()],
    )


def worker_memory() -> None:
    """Memory grows with the plan, not with the packets, so the longest run needs only a trickle."""
    seconds = MAX_SIMULATED_POSITIONS // 13 - 1
    longest = moving(12, seconds, **{"network.end_s": 100, "network.load": 1e-4})
    with Ns3Pool(1) as pool:
        run_plans(pool, [make_plan(moving(12, 2)), make_plan(longest)])
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    print(f"The ns-3 server or a worker peaks at {peak_mb:.0f} MB, up to 12 FAPs x {seconds:,} s.")


if __name__ == "__main__":
    worker_memory()  # first, while this process is small: a child starts with its parent's peak
    with tempfile.TemporaryDirectory() as name:
        reading(Path(name))
        folders(Path(name))
