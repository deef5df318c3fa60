"""Drive a sweep through sem's CampaignManager, without an ns-3 source tree."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tinydb import Storage, TinyDB
from tinydb.middlewares import CachingMiddleware

from bonnmotion.writing import write_files
from gpqm.campaign.run import database
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.run.progress import Progress
from gpqm.campaign.run.runner import Parameters, Runner
from gpqm.campaign.store.manifest import Comparison
from gpqm.files import compact_json

os.environ.setdefault("GIT_PYTHON_REFRESH", "quiet")  # or importing sem needs git
import sem

_SEEDS_PER_LIST = 100  # sem copies a list once for each of its items


class _AtomicStorage(Storage):
    """sem's own storage rewrites the file in place, so a kill or a full disk truncates it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> Any:
        return json.loads(self._path.read_bytes())

    def write(self, data: dict[str, dict[str, Any]]) -> None:
        write_files({self._path: compact_json(data)})


class _Manager(sem.CampaignManager):  # type: ignore[misc]
    def get_missing_simulations(
        self, param_list: list[Parameters], runs: None = None
    ) -> list[Parameters]:
        """As sem's own, which searches the whole database once for every combination."""
        done = {frozenset(result["params"].items()) for result in self.db.get_results()}
        return [each for each in param_list if frozenset(each.items()) not in done]

    def run_simulations(self, param_list: list[Parameters], **options: object) -> None:
        """Without sem's progress bar, which takes all runs to be equally long."""
        super().run_simulations(param_list, show_progress=False, **options)


def sweep(
    ledger: Ledger, comparisons: Sequence[Comparison], runner: Runner, progress: Progress
) -> None:
    """Hand sem the parameter space. Under a precision, it grows a seed at a time."""
    path = database.database_path(ledger.folder)
    tables = TinyDB(path, storage=CachingMiddleware(_AtomicStorage))  # type: ignore[no-untyped-call]
    manager = _Manager(sem.DatabaseManager(tables, str(path.parent)), runner, check_repo=False)
    swept: list[Parameters] = []
    while (space := _parameter_space(ledger, comparisons)) != swept:
        if swept:
            progress.expect(ledger.missing(comparisons))
        manager.run_missing_simulations(space)
        swept = space
    progress.expect([])


def _parameter_space(ledger: Ledger, comparisons: Sequence[Comparison]) -> list[Parameters]:
    """RngRun is listed, because sem's `runs=` would give each scheme other seeds."""
    return [
        database.cell_parameters(ledger.folder, comparison, cell)
        | {"mode": mode, "RngRun": list(range(first, min(first + _SEEDS_PER_LIST, seeds + 1)))}
        for comparison in comparisons
        for mode, seeds in ledger.due_seeds(comparison).items()
        for first in range(1, seeds + 1, _SEEDS_PER_LIST)
        for cell in comparison.cells
    ]
