"""The process that an engine's pool starts: `python -m gpqm.worker frame`, or `ns3 PARENT`.

It stands above the engines, since a run in the loop needs the planner too.
"""

import sys
from pathlib import Path
from typing import Any

from gpqm.engines.flight import Flight, Start
from gpqm.engines.job import Job
from ns3_scenarios.network import read_network


def fly(job: Job, start: Start) -> dict[str, Any]:
    network = read_network(Path(job.plan))
    if not (network.control or network.first_parents):
        return Flight(start, network, job.traffic, job.run, job.seed).finish()
    from gpqm.control import single
    from gpqm.plan.file import load_plan

    return single.fly(load_plan(job.plan), start, job.traffic, job.run, job.seed)


if __name__ == "__main__":
    if sys.argv[1] == "frame":
        from gpqm.engines.frame import worker

        worker.serve(fly)
    else:
        from gpqm.engines.ns3 import server

        server.serve(int(sys.argv[2]), fly)
