"""Search the settings that the paper leaves open for the six gains of its Figs. 9-11.

The campaign `open-settings` changes each key by itself. The search keeps the change that comes
closest to the paper, runs the campaign again on top of it, and so on until no change helps.
`python -m scripts.studies.open_settings` runs it into runs/, and its table into results/.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import pandas as pd

from gpqm.analysis.claims import claim_rows
from gpqm.analysis.panels import Panel, load_panels
from gpqm.campaign.define.definition import ComparisonDefinition, read_campaign
from gpqm.campaign.run.driver import prepare, run_prepared
from gpqm.engines.batch import all_cores
from gpqm.scenario.keys.overrides import full_key, layered
from scripts.studies.tables import STUDIES, Row, made_with

TABLE = STUDIES / "open-settings.csv"
FIGURES = ("fig09", "fig10", "fig11")
AT_GPQMS_POWER = "GPQM's power"
CLAIM_COLUMNS = ("metric", "claimed_gain", "gain", "gain_margin", "verdict")
SETTING_COLUMNS = ["setting", "baselines_power"]
Keys = dict[str, Any]


def power_of(scheme: str) -> str:
    return scheme.partition(", ")[2] or AT_GPQMS_POWER


def setting_name(keys: Keys) -> str:
    """`best_effort` only lets a heavy demand be planned, so it is not named."""
    short = {key.partition(".")[2]: value for key, value in keys.items()}
    named = [f"{key} = {short[key]}" for key in sorted(short) if key != "best_effort"]
    return ", ".join(named) or "defaults"


def distance(rows: pd.DataFrame) -> float:
    """The root mean square of how far a setting's gains lie from the paper's."""
    return float(((rows.gain - rows.claimed_gain) ** 2).mean() ** 0.5)


def closest_first(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Each setting's rows."""
    return sorted((rows for _, rows in table.groupby(SETTING_COLUMNS, sort=False)), key=distance)


def search(changes_of: Callable[[Keys], Iterator[Row]]) -> pd.DataFrame:
    """Every setting that was tried, with the `step` that first tried it."""
    rows: list[Row] = []
    kept: Keys = {}
    for step in count(1):
        rows += ({"step": step} | row for row in changes_of(kept))
        table = pd.DataFrame(rows).drop_duplicates([*SETTING_COLUMNS, "figure", "metric"])
        closest = json.loads(closest_first(table)[0]["keys"].iloc[0])
        if closest == kept:
            break
        kept = closest
    return table


def judged_changes(kept: Keys) -> Iterator[Row]:
    """Run the campaign on top of these keys, and judge each of its settings."""
    command = "python -m scripts.studies.open_settings"
    every = read_campaign("open-settings", {})[0].comparison
    changes = {each.name: each for each in every if _goes_with(kept, each)}
    prepared = prepare("open-settings", None, {"set": kept}, [*changes], command, all_cores())
    run_prepared(prepared, all_cores())
    figures = [each for each in read_campaign("paper", {})[0].comparison if each.name in FIGURES]
    figure_of = {str(figure.traffic[0]): figure for figure in figures}
    for panel in (p for p in load_panels(prepared.ledger) if p.comparison.name in changes):
        change, swept = changes[panel.comparison.name], {}
        for sweep in change.sweep:
            values = {str(value): value for value in sweep.values}
            swept = {sweep.key: values[panel.sweep_value]}
        keys = layered(kept, change.set, swept)
        versions = made_with(prepared.ledger.folder.manifest, panel.mode)
        for row in _judged(panel, figure_of[panel.traffic]):
            yield {"setting": setting_name(keys), **row, "keys": json.dumps(keys), **versions}


def _goes_with(kept: Keys, change: ComparisonDefinition) -> bool:
    """Only the ideal rate control has a BER threshold."""
    keys = {*kept, *change.set, *(full_key(sweep.key) for sweep in change.sweep)}
    return not {"radio.ber_threshold", "radio.rate_control"} <= keys


def _judged(panel: Panel, figure: ComparisonDefinition) -> Iterator[Row]:
    """The paper's own rule and claims, with the four baselines of one power at a time."""
    comparison = panel.comparison.model_copy(update={"claims": figure.claims})
    for power in dict.fromkeys(map(power_of, panel.series)):
        series = {k: v for k, v in panel.series.items() if k == "gpqm" or power_of(k) == power}
        for row in claim_rows(replace(panel, comparison=comparison, series=series)):
            yield {
                "baselines_power": power,
                "figure": figure.name,
                **{key: row[key] for key in CLAIM_COLUMNS},
                "runs": panel.protocol,
            }


if __name__ == "__main__":
    search(judged_changes).to_csv(TABLE, index=False, float_format="%.4f", lineterminator="\n")
