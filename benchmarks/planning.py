"""A campaign's planning: how soon it speaks, how it grows, and what a second start costs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gpqm.campaign.run.driver import prepare, run_campaign, run_prepared
from gpqm.engines.batch import all_cores
from scripts.studies.tables import show

_CAMPAIGN = """
engine = "frame"
runs = 1
set = {{ random_faps = 3, duration_s = 20 }}
comparison = [{{ name = "many", layouts = {plans}, schemes = ["airtime"] }}]
"""
PLANS = 240


def campaign_of(plans: int, scratch: Path) -> Path:
    (path := scratch / f"{plans}.toml").write_text(_CAMPAIGN.format(plans=plans))
    return path


def first_line_s(campaign: Path, folder: Path) -> float:
    command = [sys.executable, "-m", "gpqm", "campaign", str(campaign), "-o", str(folder)]
    began_s = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.PIPE) as driver:
        assert driver.stderr
        driver.stderr.readline()
        spent_s = time.perf_counter() - began_s
        driver.terminate()
    return spent_s


def main(scratch: Path) -> None:
    run_campaign(campaign_of(1, scratch), scratch / "compiled")
    planning_s = {}
    for plans in (PLANS // 10, PLANS):
        campaign, folder = campaign_of(plans, scratch), scratch / str(plans)
        began_s = time.perf_counter()
        prepared = prepare(campaign, folder, {}, (), "", all_cores())
        planning_s[plans] = time.perf_counter() - began_s
        run_prepared(prepared, all_cores())
    began_s = time.perf_counter()
    run_campaign(campaign, folder)
    again_s, (few_s, many_s) = time.perf_counter() - began_s, planning_s.values()
    show(
        f"Planning {PLANS} layouts of 3 FAPs with `airtime`, in {many_s:.0f} s.",
        ("first line of progress, s", "against a tenth of the plans", "a second start, against it"),
        [
            (
                f"{first_line_s(campaign, scratch / 'stopped'):.1f}",
                f"{many_s / few_s:.1f}",
                f"1/{many_s / again_s:.0f}",
            )
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
