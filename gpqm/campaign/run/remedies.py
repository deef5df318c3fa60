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
from gpqm.progress import counting
from gpqm.running.remedies import remedy
from gpqm.running.shortfall import Setup, Shortfall
from gpqm.words import counted

_MOST_SHADOWED_RUNS = 8
# The search for one remedy plans the scenario several times. Hundreds of such searches would take
# longer than the campaign's own runs.
_MOST_SEARCHES = 24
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
    is_subject: bool

    @property
    def is_stored(self) -> bool:
        return _stored(self.path).get("key") == self.key

    def search(self) -> None:
        tasks, each = self.tasks, self.combination
        load, scheme = partial(tasks.scenario, each), tasks.scheme(each)
        assert not isinstance(scheme, Plan)
        traffic = "classes" if self.plan.classes else each.traffic
        text = remedy(
            load, scheme, self.plan, self.shortfall, traffic, self.runs, tasks.campaign.seed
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
    # A comparison of capacities gets no remedies. It already reports the load that each scheme can
    # carry, and searching for remedies as well could double its time.
    wanted = (tasks for tasks in chosen.values() if tasks.given.measure != "capacity")
    short = [case for tasks in wanted for case in _cases(ledger, tasks)]
    short.sort(key=lambda case: not case.is_subject)
    cases = [case for case in short[:_MOST_SEARCHES] if not case.is_stored]
    if cases:
        others = f" --only NAME tries more of the {len(short)}." * (len(short) > _MOST_SEARCHES)
        said = f"Trying remedies for {counted(len(cases), 'shortfall')}.{others}"
        print(said, file=sys.stderr, flush=True)
    built_in = [case for case in cases if not case.tasks.has_user_code(case.combination)]
    if workers > 1 and len(built_in) >= _WORTH_WORKERS:
        import loky

        with contextlib.ExitStack() as stack:
            executor = loky.ProcessPoolExecutor(workers)
            stack.callback(executor.shutdown, kill_workers=True)
            searches = [executor.submit(case.search) for case in built_in]
            for search in counting("finding remedies", searches):
                search.result()
    for case in counting("finding remedies", cases):
        if not case.is_stored:
            case.search()


def _cases(ledger: Ledger, tasks: Tasks) -> Iterator[_Case]:
    """Yield a case for each scheme that loses packets or misses its delay bound in a panel.

    The case is the scheme's worst scenario in that panel.
    """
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
        is_subject = cell.scheme == comparison.subject
        yield _Case(tasks, each, plan, shortfall, runs, path, key, is_subject)


def _path(folder: Folder, comparison: str, cell: Cell) -> Path:
    name = digest(comparison, cell.plan, cell.traffic, cell.sweep_value)
    return folder.path / "remedies" / f"{name}.json"


def _stored(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
