"""Try remedies for a campaign's schemes that fall short, and store them for its report."""

import contextlib
import json
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gpqm.campaign.define.tasks import Combination, Tasks
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.keys import digest
from gpqm.campaign.store.manifest import Cell
from gpqm.engines.result import RunResult
from gpqm.files import compact_json, write_if_changed
from gpqm.plan.plan import Plan
from gpqm.running.remedies import remedy
from gpqm.running.shortfall import Setup, Shortfall

_MOST_SHADOWED_RUNS = 8
_WORTH_WORKERS = 6


@dataclass(frozen=True)
class _Case:
    """`key` covers all that the search for this cell's remedy depends on."""

    tasks: Tasks
    combination: Combination
    plan: Plan
    shortfall: Shortfall
    runs: list[int]
    path: Path
    key: str

    def search(self) -> None:
        tasks, each = self.tasks, self.combination
        load, scheme = partial(tasks.scenario, each), tasks.scheme(each)
        assert not isinstance(scheme, Plan)
        text = remedy(
            load, scheme, self.plan, self.shortfall, each.traffic, self.runs, tasks.campaign.seed
        )
        write_if_changed(self.path, compact_json({"key": self.key, "text": text}))


def shortfall_of(cell: Cell, results: list[RunResult]) -> Shortfall:
    faps = len(cell.fap_ids)
    setup = Setup(cell.max_delay_ms, cell.uav_names, faps, cell.failed_uavs, cell.fixed_mcs)
    return Shortfall.of(setup, results)


def worst(shortfalls: list[Shortfall]) -> int:
    """Return the index of a scheme's worst scenario, which is the one that a report explains."""
    merits = [(bool(s.breach), bool(s.faults()), s.loss_ratio, s.delay_ms) for s in shortfalls]
    return merits.index(max(merits))


def stored_remedy(folder: Folder, comparison: str, cell: Cell) -> str:
    return str(_stored(_path(folder, comparison, cell)).get("text", ""))


def find_remedies(ledger: Ledger, chosen: Mapping[str, Tasks], workers: int) -> None:
    cases = [case for tasks in chosen.values() for case in _cases(ledger, tasks)]
    if cases:
        print(f"Trying remedies for {len(cases)} that fall short.", file=sys.stderr, flush=True)
    built_in = [case for case in cases if not case.tasks.has_user_code(case.combination)]
    if workers > 1 and len(built_in) >= _WORTH_WORKERS:
        import loky

        with contextlib.ExitStack() as stack:
            executor = loky.ProcessPoolExecutor(workers)
            stack.callback(executor.shutdown, kill_workers=True)
            list(executor.map(_Case.search, built_in))
    for case in cases:
        if _stored(case.path).get("key") != case.key:
            case.search()


def _cases(ledger: Ledger, tasks: Tasks) -> Iterator[_Case]:
    """For each scheme of each panel, its worst scenario, unless that has its remedy already."""
    folder, mode = ledger.folder, ledger.folder.manifest.mode
    comparison = next(c for c in folder.manifest.comparisons if c.name == tasks.given.name)
    combinations = dict(zip(map(id, comparison.cells), tasks.combinations(), strict=True))
    numbers = range(1, ledger.seeds(comparison, mode) + 1)
    for cells in (cells for panel in comparison.panels().values() for cells in panel.values()):
        results = [[folder.result(folder.run(cell, n, mode)) for n in numbers] for cell in cells]
        if not all(map(all, results)):
            continue
        found = [
            shortfall_of(c, [*filter(None, own)]) for c, own in zip(cells, results, strict=True)
        ]
        cell, shortfall = cells[worst(found)], found[worst(found)]
        each = combinations[id(cell)]
        if not (shortfall.faults() and shortfall.links) or isinstance(tasks.scheme(each), Plan):
            continue
        plan, path = folder.plan(cell), _path(folder, comparison.name, cell)
        runs = [*numbers][: _MOST_SHADOWED_RUNS if plan.site.shadowing_db else 1]
        key = digest(tasks.keys[repr(each)], cell.network, runs, folder.manifest.seed)
        if _stored(path).get("key") != key:
            yield _Case(tasks, each, plan, shortfall, runs, path, key)


def _path(folder: Folder, comparison: str, cell: Cell) -> Path:
    name = digest(comparison, cell.plan, cell.traffic, cell.sweep_value)
    return folder.path / "remedies" / f"{name}.json"


def _stored(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
