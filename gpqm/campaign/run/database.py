"""sem's database, `<folder>/<folder's name>.json`. It is an index, rebuilt from the runs' files."""

import contextlib
from pathlib import Path
from typing import Any

from gpqm.campaign.run.ledger import Finished, Ledger
from gpqm.campaign.store.folder import Folder, open_folder
from gpqm.campaign.store.lock import BusyError, locked
from gpqm.campaign.store.manifest import Cell, Comparison
from gpqm.files import compact_json, write_if_changed
from gpqm.progress import doing

_SCRIPT = "ns3_scenarios.flying"
_CELL_LABELS = ("scenario", "scheme", "traffic", "sweep_value", "plan")


def database_path(folder: Folder) -> Path:
    return folder.path / f"{folder.path.name}.json"


def cell_parameters(folder: Folder, comparison: Comparison, cell: Cell) -> dict[str, Any]:
    """sem's parameters of a run are these, its `mode` and its `RngRun`."""
    labels = {name: getattr(cell, name) for name in _CELL_LABELS}
    return {"comparison": comparison.name, **labels, "seed": folder.manifest.seed}


def record(parameters: dict[str, Any], finished: Finished) -> dict[str, Any]:
    meta = {"id": finished.stored_key, "elapsed_time": finished.cpu_s, "exitcode": 0}
    return {"params": parameters, "meta": meta}


def rebuild(ledger: Ledger) -> None:
    """A shared run gets a row under each of its labels. Call it holding the folder's lock."""
    folder, rows = ledger.folder, []
    for comparison, run in ledger.held():
        if finished := ledger.finished(run):
            parameters = cell_parameters(folder, comparison, run.cell)
            rows.append(record(parameters | {"mode": run.mode, "RngRun": run.number}, finished))
    config = {
        "script": _SCRIPT,
        "commit": folder.manifest.models[folder.manifest.mode].name,
        "params": dict.fromkeys(("comparison", *_CELL_LABELS, "seed", "mode")),
    }
    tables = {"config": {"1": config}, "results": dict(enumerate(rows, start=1))}
    write_if_changed(database_path(folder), compact_json(tables))
    for other in folder.path.glob("*.json"):  # the database under the folder's former name
        with other.open("rb") as file:
            ours = f'{{"config":{{"1":{{"script":"{_SCRIPT}"'.encode() in file.read(100)
        if ours and other != database_path(folder):
            other.unlink()


@doing("opening the folder")
def open_ledger(path: str | Path) -> Ledger:
    """Open a folder, and mend sem's database unless a driver runs or the folder is read-only."""
    ledger = Ledger(open_folder(path))
    list(ledger.held())  # read first, so that the lock is held only briefly
    with contextlib.suppress(BusyError, OSError), locked(ledger.folder.path, wait_s=0):
        if open_folder(path) == ledger.folder:
            rebuild(ledger)
    return ledger
