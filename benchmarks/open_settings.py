"""Judge each setting of the `open-settings` campaign against the six claims of Figs. 9-11.

`python -m benchmarks.open_settings` runs it into runs/, and writes results/open-settings.csv.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gpqm.analysis.claims import claim_rows
from gpqm.analysis.panels import Panel, load_panels
from gpqm.campaign.definition import read_campaign
from gpqm.campaign.driver import all_cores, prepare, run_prepared

TABLE = Path(__file__).parents[1] / "results" / "open-settings.csv"
FIGURES = ("fig09", "fig10", "fig11")
AT_GPQMS_POWER = "GPQM's power"
CLAIM_COLUMNS = ("metric", "claimed_gain", "gain", "gain_margin", "verdict")


def power_of(scheme: str) -> str:
    return scheme.partition(", ")[2] or AT_GPQMS_POWER


def judged(panels: list[Panel]) -> Iterator[dict[str, Any]]:
    """The paper's own rule and claims, with the four baselines of one power at a time."""
    figures = [each for each in read_campaign("paper", {})[0].comparison if each.name in FIGURES]
    paper = {str(figure.traffic[0]): figure for figure in figures}
    for panel in panels:
        comparison = panel.comparison.model_copy(update={"claims": paper[panel.traffic].claims})
        swept = f"{comparison.sweep_key} = {panel.sweep_value}"
        for power in dict.fromkeys(map(power_of, panel.series)):
            series = {k: v for k, v in panel.series.items() if k == "gpqm" or power_of(k) == power}
            for row in claim_rows(replace(panel, comparison=comparison, series=series)):
                yield {
                    "setting": swept if comparison.sweep_key else comparison.name,
                    "baselines_power": power,
                    "figure": paper[panel.traffic].name,
                    **{key: row[key] for key in CLAIM_COLUMNS},
                    "runs": panel.protocol,
                }


def closest_first(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Each setting's rows, by the root mean square of how far its gains lie from the paper's."""
    settings = [rows for _, rows in table.groupby(["setting", "baselines_power"], sort=False)]
    return sorted(settings, key=lambda rows: float(((rows.gain - rows.claimed_gain) ** 2).mean()))


if __name__ == "__main__":
    prepared = prepare("open-settings", None, {}, (), "gpqm campaign open-settings")
    run_prepared(prepared, all_cores())
    table = pd.DataFrame(judged(load_panels(prepared.ledger)))
    table.to_csv(TABLE, index=False, float_format="%.4f", lineterminator="\n")
