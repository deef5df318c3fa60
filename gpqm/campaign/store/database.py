"""sem's database, `<folder>/<folder's name>.json`. It is an index, rebuilt from the runs' files."""

import contextlib
from pathlib import Path
from typing import Any

from gpqm.campaign.seeds import Ledger, Totals
from gpqm.campaign.store.folder import BusyError, Folder, Run, locked, open_folder, write_if_changed
from ns3_scenarios.job import compact_json

_SCRIPT = "ns3_scenarios.flying"
_PARAMETERS = ("scenario", "scheme", "traffic", "sweep_value", "plan")


def database_path(folder: Folder) -> Path:
    return folder.path / f"{folder.path.name}.json"


def parameters(folder: Folder, run: Run) -> dict[str, Any]:
    labels = {name: getattr(run.cell, name) for name in _PARAMETERS}
    return labels | {
        "mode": folder.manifest.mode,
        "seed": folder.manifest.seed,
        "RngRun": run.number,
    }


def record(folder: Folder, run: Run, totals: Totals) -> dict[str, Any]:
    meta = {"id": run.key, "elapsed_time": totals.cpu_s, "exitcode": 0}
    return {"params": parameters(folder, run), "meta": meta}


def rebuild(ledger: Ledger) -> None:
    """Call it holding the folder's lock."""
    folder = ledger.folder
    rows = [
        record(folder, run, totals) for run in ledger.wanted() if (totals := ledger.totals(run))
    ]
    config = {
        "script": _SCRIPT,
        "commit": folder.manifest.versions["scenario code"],
        "params": dict.fromkeys((*_PARAMETERS, "mode", "seed")),
    }
    tables = {"config": {"1": config}, "results": dict(enumerate(rows, start=1))}
    write_if_changed(database_path(folder), compact_json(tables))
    for other in folder.path.glob("*.json"):  # the database under the folder's former name
        with other.open("rb") as file:
            ours = f'{{"config":{{"1":{{"script":"{_SCRIPT}"'.encode() in file.read(100)
        if ours and other != database_path(folder):
            other.unlink()


def open_ledger(path: str | Path) -> Ledger:
    """Open a folder, and mend sem's database unless a driver runs or the folder is read-only."""
    ledger = Ledger(open_folder(path))
    for run in ledger.wanted():  # read first, so that the lock is held only briefly
        ledger.totals(run)
    with contextlib.suppress(BusyError, OSError), locked(ledger.folder.path, wait_s=0):
        if open_folder(path) == ledger.folder:
            rebuild(ledger)
    return ledger
