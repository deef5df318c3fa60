"""Keep the plans and runs of a capacity search in the campaign folder, as any others are kept."""

from collections.abc import Callable

from gpqm.campaign.capacity import LoadRuns, Runs
from gpqm.campaign.planning.stored_plan import StoredPlan, described
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.keys import digest
from gpqm.campaign.store.manifest import Cell, TriedLoad
from gpqm.campaign.store.planned import PendingFiles
from gpqm.engines.batch import run_or_raise
from gpqm.engines.job import Mode
from gpqm.engines.result import RunResult
from gpqm.plan.analysis.prediction import modelled
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic


class StoredLoadRuns(LoadRuns):
    """Stores the runs of one cell's capacity search, under the cell's `key`.

    With a `token`, the search reuses nothing that another command has stored.

    That is for a researcher's code, since nobody knows beforehand what it reads at each load.
    """

    def __init__(self, folder: Folder, key: str, token: str) -> None:
        self._folder, self._key, self._token = folder, key, token
        self._tried: dict[tuple[Mode, float], TriedLoad] = {}

    def tried(self, mode: Mode) -> list[TriedLoad]:
        return [self._tried[each] for each in sorted(self._tried) if each[0] == mode]

    def results(
        self, load: float, plan_it: Callable[[], Plan], traffic: Traffic, runs: Runs, numbers: range
    ) -> list[RunResult]:
        folder = self._folder
        if runs.mode not in folder.manifest.models:  # The frame engine only shows ns-3 the way.
            return super().results(load, plan_it, traffic, runs, numbers)
        cell = self._cell(load, plan_it, traffic, runs.mode)
        wanted = [folder.run(cell, number, runs.mode) for number in numbers]
        run_or_raise(runs.pool, [folder.job(run) for run in wanted if not folder.find(run)])
        self._tried[runs.mode, load] = TriedLoad(
            load=load, plan=cell.plan, network=cell.network, runs=numbers[-1]
        )
        return [result for run in wanted if (result := folder.result(run))]

    def _cell(self, load: float, plan_it: Callable[[], Plan], traffic: Traffic, mode: Mode) -> Cell:
        pending, key = PendingFiles(self._folder.path), digest(self._key, self._token, load, mode)
        if not (made := StoredPlan.find(pending, key)):
            plan = plan_it()
            made = described(plan, traffic, (mode,), self._folder.path, modelled(plan))
            made.add_to(pending, key)
            pending.write()
        cell = made.planned.cell
        if not made.planned.code_folders:
            return cell
        return cell.model_copy(update={"network": digest(cell.network, self._token)})
