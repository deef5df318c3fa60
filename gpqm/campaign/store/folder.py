"""A campaign folder. Each run's own result file is the record that it is done."""

import contextlib
import functools
import json
import shlex
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bonnmotion.writing import write_files
from gpqm.campaign.store.lock import LEASE_FILE, LOCK_FILE
from gpqm.campaign.store.manifest import Cell, Manifest
from gpqm.campaign.store.migration import MANIFEST, read_manifest
from gpqm.engines.job import LOG_FILE, Job, Mode
from gpqm.engines.protocol import Cost
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import read_result
from gpqm.errors import InputError
from gpqm.files import compact_json, write_if_changed
from gpqm.names import without_machine_paths
from gpqm.plan.files.json_file import load_plan
from gpqm.plan.plan import Plan

ARCHIVE = "data.zip"
_FAILURE_FILE = "failure.json"
_OWN_NAMES = {"data", "inputs", "planned", "plans", "remedies", "slurm", LOCK_FILE, LEASE_FILE}
_MOST_KEPT_RUNS = 5000
_LEAST_TIMEOUT_S = 300
_TIMEOUT_OVER_ESTIMATE = 30


@dataclass(frozen=True)
class Run:
    key: str
    cell: Cell
    number: int
    mode: Mode

    @property
    def cost(self) -> Cost:
        return self.cell.costs[self.mode]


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

    def __reduce__(self) -> tuple[type["Folder"], tuple[Path, Manifest]]:
        """A worker opens the archive for itself."""
        return Folder, (self.path, self.manifest)

    def run(self, cell: Cell, number: int, mode: Mode) -> Run:
        return Run(self.manifest.keys(cell, number, mode)[0], cell, number, mode)

    def run_folder(self, run: Run) -> Path:
        return self.path / "data" / run.key

    def plan_path(self, cell: Cell) -> Path:
        return self.path / "plans" / f"{cell.plan}.json.gz"

    @contextlib.contextmanager
    def plan_file(self, cell: Cell) -> Iterator[Path]:
        """The plan as a file to read. A published folder has it in its archive."""
        path = self.plan_path(cell)
        stored = self._archive and self._archive / "plans" / path.name
        if path.exists() or not (stored and stored.exists()):
            yield path
            return
        with tempfile.TemporaryDirectory(prefix="gpqm-") as scratch:
            (copy := Path(scratch, path.name)).write_bytes(stored.read_bytes())
            yield copy

    def plan(self, cell: Cell) -> Plan:
        try:
            with self.plan_file(cell) as path:
                return load_plan(path)
        except InputError as error:
            cause = f"{error.cause}. Run the campaign again to rewrite it"
            raise InputError(self.plan_path(cell), cause) from None

    def result(self, run: Run) -> RunResult | None:
        found = self.find(run)
        return found[1] if found else None

    def find(self, run: Run) -> tuple[str, RunResult] | None:
        """A finished run, and the key that it is stored under."""
        for key in self._keys(run):
            result = read_result(self.path / "data" / key)
            if result is None and key in self._archived_keys:
                result = self._archived(key)
            if result:
                return key, result
        return None

    @functools.cached_property
    def _archive(self) -> zipfile.Path | None:
        """Runs packed for publishing: a folder for each takes several times their size on disk."""
        try:
            return zipfile.Path(self.path / ARCHIVE)
        except FileNotFoundError:
            return None
        except zipfile.BadZipFile:
            cause = "is truncated or damaged. Restore it, or remove it to do its runs again"
            raise InputError(self.path / ARCHIVE, cause) from None

    @functools.cached_property
    def _archived_keys(self) -> set[str]:
        names = self._archive.root.namelist() if self._archive else ()
        return {name.split("/")[1] for name in names if name.startswith("data/")}

    @functools.cached_property
    def _archived(self) -> Callable[[str], RunResult | None]:
        """An archive never changes, and a report reads each of its runs more than once."""
        archive = self._archive
        assert archive
        return functools.lru_cache(_MOST_KEPT_RUNS)(lambda key: read_result(archive / "data" / key))

    def job(self, run: Run) -> Job:
        usual_s = max(_LEAST_TIMEOUT_S, _TIMEOUT_OVER_ESTIMATE * run.cost.cpu_s)
        return Job(
            plan=str(self.plan_path(run.cell)),
            folder=str(self.run_folder(run)),
            traffic=run.cell.traffic,
            run=run.number,
            seed=self.manifest.seed,
            mode=run.mode,
            timeout_s=self.manifest.timeout_s or usual_s,
        )

    def failure(self, run: Run) -> Failure | None:
        places = (self.path / "data" / key for key in self._keys(run))
        for place in places:
            if (reason := failure_reason(place)) is not None:
                command = shlex.join(ENGINES[run.mode].repeat_command(self.job(run)))
                labels = run.cell.scenario, run.cell.scheme, run.cell.traffic, run.number
                return Failure(*labels, reason, str(place / LOG_FILE), command)
        return None

    def forget_failure(self, run: Run) -> None:
        for key in self._keys(run):
            record_outcome(self.path / "data" / key, None)

    def _keys(self, run: Run) -> list[str]:
        return self.manifest.keys(run.cell, run.number, run.mode)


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
        remove_machine_paths(run_folder / LOG_FILE)
        write_files(
            {run_folder / _FAILURE_FILE: compact_json({"reason": without_machine_paths(failure)})}
        )


def open_folder(path: str | Path) -> Folder:
    if not Path(path, MANIFEST).is_file():
        raise InputError(path, f"not a campaign folder: it has no {MANIFEST}")
    if (manifest := read_manifest(Path(path))) is None:
        cause = "is damaged. Run the campaign again to rewrite it: its finished runs are kept"
        raise InputError(Path(path, MANIFEST), cause)
    return Folder(Path(path).resolve(), manifest)


def check_destination(path: Path) -> None:
    if (path / MANIFEST).is_file():
        return
    if path.is_file() or (path.is_dir() and {p.name for p in path.iterdir()} - _OWN_NAMES):
        raise InputError(path, "holds other files than a campaign's: name a new or empty folder")


def store(folder: Folder, files: dict[str, bytes]) -> None:
    """The manifest goes last, so that whatever it names is there."""
    manifest = folder.manifest.model_dump_json().encode() + b"\n"
    for name, content in {**files, MANIFEST: manifest}.items():
        write_if_changed(folder.path / name, content)


def remove_machine_paths(log: Path) -> None:
    """A traceback names each file by its absolute path, and a campaign folder gets passed on."""
    with contextlib.suppress(OSError):
        text = log.read_text(encoding="utf-8", errors="replace")
        write_if_changed(log, without_machine_paths(text).encode())
