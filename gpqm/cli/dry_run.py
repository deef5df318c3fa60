"""What `gpqm campaign --dry-run` prints."""

from collections import defaultdict

from gpqm.campaign.run.driver import Prepared
from gpqm.campaign.run.estimate import forecast
from gpqm.campaign.store.folder import Run
from gpqm.cli import common
from gpqm.engines.registry import ENGINES

_MOST_LISTED_RUNS, _MOST_ROWS = 30, 25


def print_dry_run(prepared: Prepared, workers: int) -> None:
    """List a few missing runs one by one. Many are summed up for each comparison."""
    missing, manifest = prepared.missing(), prepared.ledger.folder.manifest
    if len(missing) > _MOST_LISTED_RUNS:
        _print_sums(prepared, missing)
    else:
        _print_runs(missing, has_engines=bool(manifest.confirm))
    modes = " and ".join(ENGINES[mode].title for mode in manifest.modes)
    ahead = forecast(prepared, workers)
    left = prepared.expanded.left
    is_bound = manifest.precision or left.guessed
    print(
        f"\n{'At most ' if is_bound else ''}{len(missing)} runs to do, in "
        f"{modes}: about {common.duration_text(ahead.clock_s)} with {workers} at a "
        f"time ({common.duration_text(ahead.cpu_s)} of processor time), and "
        f"{ahead.size_bytes / 1e6:.2f} MB of disk."
    )
    if left.plans or left.searches:
        searches = f" and finding {left.searches} capacities" if left.searches else ""
        planning = common.duration_text(left.cpu_s)
        print(f"That includes {planning} for making {left.plans} plans{searches}.")


def _print_runs(missing: list[Run], has_engines: bool) -> None:
    swept = "value" if any(run.cell.sweep_value for run in missing) else ""
    header = "scenario", "scheme", "traffic", swept, "engine" * has_engines, "run"
    rows = [
        (
            *(run.cell.scenario, run.cell.scheme, run.cell.traffic, run.cell.sweep_value),
            *(ENGINES[run.mode].title * has_engines, str(run.number)),
        )
        for run in missing
    ]
    common.print_table(header, rows, text_columns=5)


def _print_sums(prepared: Prepared, missing: list[Run]) -> None:
    """A run that several comparisons share counts under the first of them."""
    first = {id(c): each.name for each in prepared.comparisons[::-1] for c in each.cells}
    groups: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in missing:
        groups[first[id(run.cell)], ENGINES[run.mode].title].append(run)
    rows = [
        (
            *labels,
            str(len({run.cell.scenario for run in runs})),
            str(len({run.cell.scheme for run in runs})),
            str(len(runs)),
            f"{sum(r.cost.cpu_s for r in runs) / sum(r.cost.cpu_s for r in missing):.0%}",
        )
        for labels, runs in groups.items()
    ]
    header = "comparison", "engine", "scenarios", "schemes", "runs", "share of the time"
    common.print_table(header, rows[:_MOST_ROWS], text_columns=2)
    if rows[_MOST_ROWS:]:
        print(f"  and {len(rows) - _MOST_ROWS} more rows")
