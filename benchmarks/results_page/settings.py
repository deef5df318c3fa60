"""The tables of the study of what the paper leaves open."""

import pandas as pd

from benchmarks import closest_settings, open_settings
from gpqm.analysis.claims import MARKS
from gpqm.analysis.report.table import Table

_SETTING = ["setting", "baselines_power"]


def parts() -> dict[str, Table]:
    tried, closest = pd.read_csv(open_settings.TABLE), pd.read_csv(closest_settings.TABLE)
    is_held_out = closest.figure.isin(closest_settings.HELD_OUT)
    return {
        "closest": _chosen(tried, closest[~is_held_out]),
        "held_out": _held_out(closest[is_held_out]),
    }


def _chosen(tried: pd.DataFrame, confirmed: pd.DataFrame) -> Table:
    """Each setting's gains as they chose it, and then in both engines on one shorter run."""
    both = pd.concat([tried, confirmed])
    runs = dict(list(both.groupby([*_SETTING, "runs"], sort=False)))
    rows = [
        (*map(str, labels), *(f"{gain:+.0%}" for gain in gains.gain))
        for finalist in closest_settings.finalists(tried)
        for labels, gains in runs.items()
        if labels[:2] == finalist
    ]
    first = next(iter(runs.values()))
    return Table(
        f"The closest of the {tried.groupby(_SETTING).ngroups} settings, in Figs. 9-11.",
        ("setting", "baselines at", "runs", *(first.figure + " " + first.metric)),
        [("the paper's claim", "", "", *(f"{gain:+.0%}" for gain in first.claimed_gain)), *rows],
        text_columns=3,
    )


def _held_out(table: pd.DataFrame) -> Table:
    columns = {
        f"{setting}, baselines at {power}": [
            f"{MARKS[verdict]} {gain:+.0%}"
            for verdict, gain in zip(rows.verdict, rows.gain, strict=True)
        ]
        for (setting, power), rows in table.groupby(_SETTING, sort=False)
    }
    claims = (table.figure + ": " + table.claim).unique()
    return Table(
        f"The same settings in Figs. 12-16, which did not choose them: {table.runs.iloc[0]}.",
        ("claim", *columns),
        list(zip(claims, *columns.values(), strict=True)),
    )
