"""The tables of the study of what the paper leaves open."""

from string import ascii_uppercase

import pandas as pd

from gpqm.analysis.report.table import Table
from scripts.studies import closest_settings, open_settings
from scripts.studies.open_settings import SETTING_COLUMNS


def parts() -> dict[str, Table]:
    tried, closest = pd.read_csv(open_settings.TABLE), pd.read_csv(closest_settings.TABLE)
    finalists = closest[SETTING_COLUMNS].drop_duplicates()
    finalists["letter"] = list(ascii_uppercase[: len(finalists)])
    lettered = finalists.merge(closest, on=SETTING_COLUMNS)
    return {
        "finalists": Table(
            f"The finalists among the {tried.groupby(SETTING_COLUMNS).ngroups} settings tried.",
            ("setting", "keys", "baselines at"),
            finalists[["letter", *SETTING_COLUMNS]].to_numpy().tolist(),
            text_columns=3,
        ),
        "closest": _chosen(lettered[~lettered.figure.isin(closest_settings.HELD_OUT)]),
    }


def _chosen(table: pd.DataFrame) -> Table:
    """Tabulate GPQM's gains under each of the settings that came closest to the paper's claims.

    The gains are first on new seeds, and then on one shorter run in both engines.
    """
    runs = dict(list(table.groupby(["letter", "runs"], sort=False)))
    rows = [
        (
            *map(str, labels),
            *(f"{gain:+.0%}" for gain in gains.gain),
            f"{100 * open_settings.distance(gains):.0f}",
        )
        for labels, gains in runs.items()
    ]
    first = next(iter(runs.values()))
    return Table(
        "Their gains in Figs. 9-11.",
        ("setting", "runs", *(first.figure + " " + first.metric), "distance (points)"),
        [("the paper's claim", "", *(f"{gain:+.0%}" for gain in first.claimed_gain), ""), *rows],
        text_columns=2,
    )
