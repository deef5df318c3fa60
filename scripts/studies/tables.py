"""The studies' tables in results/studies: a row for each cell, since their runs would not fit.

Run `python -m scripts.studies.tables FOLDER...` on finished campaigns. One that judges claims
gets a row for each of those instead.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpqm.analysis.claims import all_claim_rows
from gpqm.analysis.panels import load_panels
from gpqm.analysis.report.table import Table
from gpqm.analysis.series import load_series
from gpqm.campaign.run.database import open_ledger
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.manifest import Manifest
from gpqm.engines.job import Mode

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
STUDIES = RESULTS / "studies"
Row = dict[str, Any]


def made_with(manifest: Manifest, mode: Mode) -> Row:
    """Folders say their planner from the second on."""
    planner = int(manifest.versions.get("planner", 1))
    return {"mode": mode, "model": manifest.models[mode].name, "planner": planner}


def cell_rows(ledger: Ledger) -> Iterator[Row]:
    if missing := ledger.missing():
        sys.exit(f"{ledger.folder.path} still lacks {len(missing)} runs.")
    for panel in load_panels(ledger):
        for cell in (cell for series in panel.series.values() for cell in series.cells):
            own = load_series(ledger, panel.comparison.name, [cell], panel.seeds, panel.mode)
            found = cell.capacities.get(panel.mode)
            yield {
                "comparison": panel.comparison.name,
                "layout": cell.scenario,
                "faps": len(cell.fap_ids),
                "scheme": cell.scheme,
                **{key.rpartition(".")[2]: value for key, value in panel.swept.items()},
                "runs": panel.runs,
                "duration_s": cell.duration_s,
                "throughput_mbps": own.throughput_mbps.mean(),
                "throughput_sd_mbps": own.means("throughput").std(ddof=int(panel.runs > 1)),
                "delay_ms": own.mean_delay_ms.mean(),
                "loss_ratio": own.loss_ratio.mean(),
                "kept_share": own.kept_share.mean(),
                "jain": own.fairness.mean(),
                **vars(own.resources),
                **{
                    f"{name}_{key}": each[key]
                    for name, each in own.classes.items()
                    for key in ("throughput_mbps", "packet_p99_ms")
                },
                **({"capacity": found.load, "margin": found.margin} if found else {}),
                **({"ceiling": found.ceiling} if found else {}),
                **made_with(ledger.folder.manifest, panel.mode),
            }


def claim_rows(ledger: Ledger) -> Iterator[Row]:
    for panel, row in all_claim_rows(load_panels(ledger)):
        yield row | made_with(ledger.folder.manifest, panel.mode)


def save(name: str, rows: Iterable[Row]) -> None:
    path = STUDIES / f"{name}.csv"
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.5g", lineterminator="\n")


def show(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(Table(caption, header, rows).markdown(), end="\n\n", flush=True)


if __name__ == "__main__":
    for opened in map(open_ledger, sys.argv[1:]):
        has_claims = any(each.claims for each in opened.folder.manifest.comparisons)
        save(opened.folder.manifest.name, (claim_rows if has_claims else cell_rows)(opened))
