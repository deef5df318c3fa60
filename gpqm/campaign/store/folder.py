"""A campaign folder. Each run's own result file is the record that it is done."""

import contextlib
import functools
import json
import re
import shlex
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from gpqm.campaign.store.manifest import FORMAT_VERSION, Cell, Manifest
from gpqm.engines.result import RunResult, read_result
from gpqm.errors import InputError, SimulatorError
from ns3_scenarios.job import LOG_FILE, Job, compact_json, write_atomically

MANIFEST = "inputs/manifest.json"
_ARCHIVE = "data.zip"
_FAILURE_FILE = "failure.json"
_LOCK_FILE = ".lock"
_OWN_NAMES = {"data", "inputs", "plans", _LOCK_FILE}
_LEAST_TIMEOUT_S = 300
_TIMEOUT_OVER_ESTIMATE = 30


class BusyError(SimulatorError):
    """Another driver holds the folder."""


@dataclass(frozen=True)
class Run:
    key: str
    cell: Cell
    number: int


@dataclass(frozen=True)
class Failure:
    """A run that failed, where its log is, and the command that repeats it."""

    scenario: str
    scheme: str
    traffic: str
    run: int
    reason: str
    log: str
    command: str


@dataclass(frozen=True)
class Folder:
    path: Path
    manifest: Manifest

    def run(self, cell: Cell, number: int) -> Run:
        return Run(self.manifest.key(cell, number), cell, number)

    def run_folder(self, run: Run) -> Path:
        return self.path / "data" / run.key

    def plan_path(self, cell: Cell) -> Path:
        return self.path / "plans" / f"{cell.plan}.json.gz"

    def result(self, run: Run) -> RunResult | None:
        result = read_result(self.run_folder(run))
        if result is None and self._archive:
            return read_result(self._archive / "data" / run.key)
        return result

    @functools.cached_property
    def _archive(self) -> zipfile.Path | None:
        """Runs packed for publishing: a folder for each takes several times their size on disk."""
        try:
            return zipfile.Path(self.path / _ARCHIVE)
        except FileNotFoundError:
            return None
        except zipfile.BadZipFile:
            cause = "is truncated or damaged. Restore it, or remove it to do its runs again"
            raise InputError(self.path / _ARCHIVE, cause) from None

    def job(self, run: Run) -> Job:
        usual_s = max(_LEAST_TIMEOUT_S, _TIMEOUT_OVER_ESTIMATE * run.cell.cost_s)
        return Job(
            plan=str(self.plan_path(run.cell)),
            folder=str(self.run_folder(run)),
            traffic=run.cell.traffic,
            run=run.number,
            seed=self.manifest.seed,
            fast=self.manifest.mode == "fast",
            timeout_s=self.manifest.timeout_s or usual_s,
        )

    def failure(self, run: Run) -> Failure | None:
        if (reason := failure_reason(self.run_folder(run))) is None:
            return None
        cell, manifest = run.cell, self.manifest
        command = [sys.executable, "-m", "ns3_scenarios.flying", f"--plan={self.plan_path(cell)}"]
        command += [f"--traffic={cell.traffic}", f"--RngRun={run.number}"]
        command += [f"--seed={manifest.seed}", f"--mode={manifest.mode}"]
        log = str(self.run_folder(run) / LOG_FILE)
        labels = cell.scenario, cell.scheme, cell.traffic, run.number
        return Failure(*labels, reason, log, shlex.join(command))


def failure_reason(run_folder: Path) -> str | None:
    try:
        return str(json.loads((run_folder / _FAILURE_FILE).read_bytes())["reason"])
    except (OSError, ValueError, KeyError):
        return None


def record_outcome(run_folder: Path, failure: str | None) -> None:
    """Mark a run as failed, or with None take the mark off."""
    if failure is None:
        (run_folder / _FAILURE_FILE).unlink(missing_ok=True)
    else:
        run_folder.mkdir(parents=True, exist_ok=True)
        write_atomically(run_folder / _FAILURE_FILE, compact_json({"reason": failure}))


def open_folder(path: str | Path) -> Folder:
    root = Path(path).resolve()
    if not (root / MANIFEST).is_file():
        raise InputError(path, f"not a campaign folder: it has no {MANIFEST}")
    _check_version(root)
    try:
        return Folder(root, Manifest.model_validate_json((root / MANIFEST).read_bytes()))
    except ValidationError:
        cause = "is damaged. Run the campaign again to rewrite it: its finished runs are kept"
        raise InputError(Path(path, MANIFEST), cause) from None


def check_destination(path: Path) -> None:
    if (path / MANIFEST).is_file():
        _check_version(path)
    elif path.is_file() or (path.is_dir() and {p.name for p in path.iterdir()} - _OWN_NAMES):
        raise InputError(path, "holds other files than a campaign's: name a new or empty folder")


def _check_version(path: Path) -> None:
    stated = re.search(rb'"format_version":\s*(\d+)', (path / MANIFEST).read_bytes())
    if stated and int(stated[1]) > FORMAT_VERSION:
        raise InputError(path, f"its format {int(stated[1])} needs a newer gpqm")


def store(folder: Folder, files: dict[str, bytes]) -> None:
    """The manifest goes last, so that whatever it names is there."""
    manifest = folder.manifest.model_dump_json().encode() + b"\n"
    for name, content in {**files, MANIFEST: manifest}.items():
        write_if_changed(folder.path / name, content)


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.is_file() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)


@contextlib.contextmanager
def locked(path: Path, wait_s: float) -> Iterator[None]:
    """The system drops the lock when its holder dies, however it dies."""
    lock = FileLock(path / _LOCK_FILE)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise BusyError(f"{path}: another gpqm campaign is running in this folder") from None
    try:
        yield
    finally:
        lock.release()
