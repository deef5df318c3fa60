"""Today's waits beside those of the release 387a635, on one core and in one run."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from scripts.studies.tables import ROOT, show

RELEASE = "387a6352141f46934121f2180a10f8fcf86c836c"
# A machine's speed drifts, so the release and today's code run in turns, and each keeps its best.
_TURNS = 3
_CAPACITY = r"Capacity: ([\d.]+)"
_ONE_RUN = (
    "import gpqm; plan = gpqm.make_plan(gpqm.load_scenario('moving'), 'centroid+codel'); "
    "runs = [gpqm.simulate(plan, engine='frame') for _ in range(7)]; "
    "print('seconds', min(run.simulate_wall_s for run in runs), 'carries', runs[0].throughput_mbps)"
)
_TWELVE = ["--demand", "30", "--set", "max_power_dbm=36"]
_FIRST_REPORT = "report of `results/paper`"
# Each case has its arguments, and the pattern that finds its answer.
_CASES = {
    "a frame run of one class": (["-c", _ONE_RUN], r"carries ([\d.]+)"),
    "capacity, `moving`": (["capacity", "moving", "--scheme", "airtime"], _CAPACITY),
    "capacity, `reference`": (["capacity", "reference", "--scheme", "airtime"], _CAPACITY),
    "capacity, 12 FAPs": (["capacity", "rwp-12faps-1", *_TWELVE, "--scheme", "airtime"], _CAPACITY),
    "plan `town`": (["plan", "town", "--scheme", "airtime"], r"([\d.]+)\sof\s[\d.]+\sMbit/s"),
    _FIRST_REPORT: (["report", "paper"], r"gpqm\s+(?:315.\d\s+)?([\d.]+)"),
    "the same report again": (["report", "paper"], r"gpqm\s+(?:315.\d\s+)?([\d.]+)"),
}


def _timed(source: Path, work: Path, arguments: Sequence[str], pattern: str) -> tuple[float, float]:
    """Return a command's seconds, or those that it prints, and its answer."""
    command = [sys.executable, *["-m", "gpqm"] * (arguments[0] != "-c"), *arguments]
    began_s = time.perf_counter()
    said = subprocess.run(
        command,
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(source)},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    own = re.match(r"seconds (\S+)", said)
    seconds = float(own[1]) if own else time.perf_counter() - began_s
    return seconds, float(re.findall(pattern, said)[0])


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as scratch:
        (old := Path(scratch, "release")).mkdir()
        packed = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], input=packed.stdout, cwd=old, check=True)
        sides = [(old, Path(scratch, "then")), (ROOT, Path(scratch, "now"))]
        for side in sides:
            shutil.copytree(old / "results" / "paper", side[1] / "paper")
            _timed(*side, *_CASES["plan `town`"])  # This compiles all that is compiled once.
        rows = []
        for name, case in _CASES.items():
            turns = []
            for _ in range(_TURNS):
                if name == _FIRST_REPORT:
                    Path(sides[1][1], "paper", "figures", ".digest.json").unlink(missing_ok=True)
                turns.append([_timed(*side, *case) for side in sides])
            (then_s, then), (now_s, now) = map(min, zip(*turns, strict=True))
            rows.append(
                (
                    name,
                    f"{then_s:.2f}",
                    f"{now_s:.2f}",
                    f"{then_s / now_s:.2f}",
                    f"{now / then - 1:+.1%}",
                )
            )
    show(
        f"Whole commands on one core, beside the release {RELEASE[:7]}. The best of {_TURNS}.",
        ("task", "then, s", "now, s", "times as fast", "change in the answer"),
        rows,
    )


if __name__ == "__main__":
    main()
