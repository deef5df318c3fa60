"""Test the open settings that come closest to the paper on what did not choose them.

The frame engine judges each on Figs. 12-16, and on Figs. 9-11 with new seeds, since the closest of
many noisy settings is partly the luckiest. Both engines also run one seed of Figs. 9-11.
`python -m scripts.studies.closest_settings` runs them into runs/, and its table into results/.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gpqm.analysis.claims import REPRODUCED, claim_rows
from gpqm.analysis.panels import Panel, load_panels
from gpqm.campaign.define.definition import read_campaign
from gpqm.campaign.run.driver import prepare, run_prepared
from gpqm.engines.batch import all_cores
from gpqm.names import slug
from ns3_scenarios.defaults import SEED
from scripts.studies import open_settings
from scripts.studies.open_settings import SETTING_COLUMNS
from scripts.studies.tables import STUDIES, Row, made_with

TABLE = STUDIES / "closest-settings.csv"
HELD_OUT = ("fig12", "fig13", "fig14", "fig15", "fig16")
CLOSEST = 3
RUNS = 3
NEW_SEEDS = {"seed": SEED + 1, "runs": 20}
CONFIRMED_WINDOW_S = 20


def finalists(table: pd.DataFrame) -> list[Row]:
    """The settings nearest the paper's six gains, and the nearest that passes all six claims."""
    ranked = open_settings.closest_first(table)
    passing = [rank for rank, rows in enumerate(ranked) if (rows.verdict == REPRODUCED).all()]
    return [
        {column: ranked[rank][column].iloc[0] for column in (*SETTING_COLUMNS, "keys")}
        for rank in dict.fromkeys([*range(CLOSEST), *passing[:1]])
    ]


def paper_options(keys: str, baselines_power: str) -> dict[str, Any]:
    """What makes the campaign `paper` run under one setting of `open-settings`."""
    baselines = {
        name.partition(", ")[0]: scheme.model_dump(exclude_unset=True)
        for name, scheme in read_campaign("open-settings", {})[0].scheme.items()
        if open_settings.power_of(name) == baselines_power
    }
    return {"engine": "frame", "runs": RUNS, "set": json.loads(keys), "scheme": baselines}


def judged(setting: str, baselines_power: str, keys: str) -> Iterator[Row]:
    options = paper_options(keys, baselines_power)
    folder = Path("runs", "closest-settings", slug(f"{setting} {baselines_power}"))
    shorter = options["set"] | {"duration_s": CONFIRMED_WINDOW_S}
    confirming = options | {"runs": 1, "confirm": 1, "set": shorter}
    for panel, versions in (
        *_run(folder / "held-out", options, HELD_OUT),
        *_run(folder / "new-seeds", options | NEW_SEEDS, open_settings.FIGURES),
        *_run(folder / "confirmed", confirming, open_settings.FIGURES),
    ):
        for row in claim_rows(panel):
            yield {
                "setting": setting,
                "baselines_power": baselines_power,
                "figure": panel.comparison.name,
                **{key: row[key] for key in ("claim", *open_settings.CLAIM_COLUMNS)},
                "runs": panel.protocol,
                **versions,
            }


def _run(folder: Path, options: dict[str, Any], figures: Sequence[str]) -> list[tuple[Panel, Row]]:
    command = "python -m scripts.studies.closest_settings"
    prepared = prepare("paper", folder, options, figures, command, all_cores())
    run_prepared(prepared, all_cores())
    manifest = prepared.ledger.folder.manifest
    return [(panel, made_with(manifest, panel.mode)) for panel in load_panels(prepared.ledger)]


if __name__ == "__main__":
    chosen = finalists(pd.read_csv(open_settings.TABLE))
    table = pd.DataFrame(row for finalist in chosen for row in judged(**finalist))
    table.to_csv(TABLE, index=False, float_format="%.4f", lineterminator="\n")
