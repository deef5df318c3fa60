"""Which published results today's code would no longer give."""

from collections.abc import Iterator

import pandas as pd

from gpqm.analysis.report.table import Table
from gpqm.campaign.store.folder import open_folder
from gpqm.engines.registry import ENGINES
from gpqm.planning.version import PLANNER
from scripts.studies.tables import RESULTS, STUDIES, Row, made_with


def older() -> Table:
    names: dict[str, list[str]] = {}
    for name, made in pd.DataFrame(_published()).groupby("name"):
        stale = [m for mode, m in made[["mode", "model"]].to_numpy() if ENGINES[mode].model() != m]
        stale += [f"planner {each}" for each in made.planner if each != PLANNER]
        if stale:
            names.setdefault(" and ".join(dict.fromkeys(stale)), []).append(str(name))
    caption = f"Results of older code. All others are of today's: {_today()}."
    rows = [(made_by, ", ".join(each)) for made_by, each in names.items()]
    return Table(caption, ("made with", "in results/"), rows, text_columns=2)


def statement() -> str:
    table = older()
    return table.markdown() if table.rows else f"All of them are of today's code: {_today()}."


def _today() -> str:
    engines = ", ".join(ENGINES[mode].model() for mode in ("exact", "frame"))
    return f"{engines} and planner {PLANNER}"


def _published() -> Iterator[Row]:
    for path in RESULTS.glob("*/inputs"):
        manifest = open_folder(path.parent).manifest
        yield from ({"name": path.parent.name} | made_with(manifest, m) for m in manifest.modes)
    for path in STUDIES.glob("*.csv"):
        for mode, model, planner in pd.read_csv(path)[["mode", "model", "planner"]].to_numpy():
            yield {"name": f"studies/{path.name}", "mode": mode, "model": model, "planner": planner}
