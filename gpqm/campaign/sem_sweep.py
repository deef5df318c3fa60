"""Drive a sweep through sem's CampaignManager, without an ns-3 source tree."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tinydb import Storage, TinyDB
from tinydb.middlewares import CachingMiddleware

from ns3_scenarios.job import compact_json, write_atomically


class _AtomicStorage(Storage):
    """sem's own storage rewrites the file in place, so a kill or a full disk truncates it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self) -> Any:
        return json.loads(self._path.read_bytes())

    def write(self, data: dict[str, dict[str, Any]]) -> None:
        write_atomically(self._path, compact_json(data))


class _Runner:
    """What sem asks of a runner. sem shuffles the runs, so `results` keeps its own order."""

    def __init__(self, results: Iterator[dict[str, Any]]) -> None:
        self._results = results

    def configure_and_build(self, **_: object) -> None:
        """The wheel is built already."""

    def run_simulations(self, *_: object, **__: object) -> Iterator[dict[str, Any]]:
        return self._results


def sweep(database: Path, wanted: list[dict[str, Any]], results: Iterator[dict[str, Any]]) -> None:
    os.environ.setdefault("GIT_PYTHON_REFRESH", "quiet")  # or importing sem needs git
    import sem

    tables = TinyDB(database, storage=CachingMiddleware(_AtomicStorage))  # type: ignore[no-untyped-call]
    store = sem.DatabaseManager(tables, str(database.parent))
    manager = sem.CampaignManager(store, _Runner(results), check_repo=False)
    manager.run_simulations(wanted, show_progress=False)
