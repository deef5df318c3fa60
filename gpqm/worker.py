"""The process that an engine's pool starts: `python -m gpqm.worker frame`, or `ns3 PARENT`.

It stands above the engines, since a run in the loop needs the planner too.
"""

import sys
from pathlib import Path
from typing import Any

from gpqm.engines.flight import Flight, Start
from gpqm.engines.job import Job
from ns3_scenarios.plan_file import config_of, read_plan


def fly(job: Job, start: Start) -> dict[str, Any]:
    plan = read_plan(Path(job.plan))
    if not (plan.get("control") or plan.get("first_parents") or plan.get("ns3", {}).get("hook")):
        return Flight(start, config_of(plan), job.traffic, job.run, job.seed).finish()
    from gpqm.plan.files.json_file import load_plan
    from gpqm.running import single

    return single.fly(load_plan(job.plan), start, job.traffic, job.run, job.seed)


if __name__ == "__main__":
    if sys.argv[1] == "frame":
        from gpqm.engines.frame import worker

        worker.serve(fly)
    else:
        from gpqm.engines.ns3 import server

        server.serve(int(sys.argv[2]), fly)
