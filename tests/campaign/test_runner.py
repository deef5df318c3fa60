"""sem's sweep and our runner, on a pool that hands out copies of released runs."""

import json
import zipfile
from pathlib import Path

from support import ROOT, campaign_file

import gpqm
from gpqm.campaign.run import database
from gpqm.campaign.run.driver import prepare, run_prepared
from gpqm.campaign.run.progress import Progress
from gpqm.campaign.run.runner import Runner
from gpqm.engines.registry import ENGINES

with zipfile.ZipFile(ROOT / "tests/releases/format1/study/data.zip") as archive:
    RESULTS = [archive.read(name) for name in sorted(archive.namelist()) if name.endswith("json")]
POISSON = next(result for result in RESULTS if json.loads(result)["traffic"] == "poisson")


class CopyingPool:
    def __init__(self, failing_run=None):
        self.jobs, self.ended, self.failing_run = [], [], failing_run

    has_room = property(lambda self: not self.ended)
    busy = property(lambda self: bool(self.ended))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def submit(self, job):
        self.jobs.append(job)
        self.ended.append((job, "crashed" if job.run == self.failing_run else None))
        if job.run != self.failing_run:
            Path(job.folder).mkdir(parents=True, exist_ok=True)
            Path(job.folder, "result.json").write_bytes(POISSON)

    def wait(self):
        return [self.ended.pop()]


def test_the_runner_runs_what_sem_hands_it_and_nothing_else_seed_by_seed(ns3, tmp_path):
    path = campaign_file(tmp_path, ["gpqm", "gwp+pqm", "venue+red"], "runs = 9")
    ledger, pool = prepare(path, tmp_path / "out", {}, (), "").ledger, CopyingPool()
    (comparison,) = ledger.folder.manifest.comparisons
    handed = [
        database.cell_parameters(ledger.folder, comparison, comparison.cells[cell])
        | {"mode": "exact", "RngRun": number}
        for cell, number in ((2, 7), (0, 7), (1, 2), (0, 2))
    ]
    records = list(
        Runner(ledger, {"exact": pool}, Progress(ledger.missing(), 1)).run_simulations(handed)
    )
    assert [record["params"] for record in records] == handed[::-1]
    assert [job.run for job in pool.jobs] == [2, 7, 7]


def test_a_failed_run_does_not_turn_the_precision_off(ns3, tmp_path, monkeypatch):
    path = campaign_file(tmp_path, ["gpqm", "venue+red"], "runs = 20\nprecision = 0.01")
    for failing_run, runs, counts in ((2, [1, 2, 3, 4], (6, 0, 2)), (None, [2], (6, 0, 0))):
        pool = CopyingPool(failing_run)
        monkeypatch.setattr(ENGINES["exact"], "pool", lambda _, pool=pool: pool)
        run_prepared(prepare(path, tmp_path / "out", {}, (), ""), 1)
        state = gpqm.campaign_status(tmp_path / "out")
        assert [job.run for job in pool.jobs] == sorted(2 * runs)
        assert (state.done, state.missing, state.failed) == counts
