"""Which figures a report has, and the workers that draw them."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

from gpqm.analysis.figures import results as figures
from gpqm.analysis.figures.airtime import channel_time
from gpqm.analysis.figures.classes import delay_tails
from gpqm.analysis.figures.style import Picture, emphasised, house_style
from gpqm.analysis.figures.sweeps import sweep_figures
from gpqm.analysis.panels import Panel
from gpqm.arrays import Floats
from gpqm.models.readings import METRICS, Metric

# A worker takes seconds to start, which fewer panels would not win back.
_LEAST_PANELS_FOR_A_WORKER = 3
Drawn = TypeVar("Drawn")


@dataclass(frozen=True)
class PanelPictures:
    distributions: dict[Metric, Picture]
    classes: list[Picture]
    others: list[Picture]


def of_panel(
    panel: Panel, styles: figures.Styles, in_detail: bool, fap_positions_m: Floats | None
) -> PanelPictures:
    """Given the FAPs' positions, it also has the gateways' tracks among them."""
    others, styles = [], emphasised(styles, panel.comparison.subject, panel.series)
    if in_detail:
        measures = enumerate(panel.measures.values())
        others += [figures.hook_measure(panel, *each, styles) for each in measures]
        others += [figures.tradeoff(panel, styles), figures.per_fap(panel, styles)]
        others += [figures.time_series(panel, metric, styles) for metric in METRICS]
        others += channel_time(panel)
    if fap_positions_m is not None:
        others.append(figures.gateway_track(panel, fap_positions_m, styles))
    return PanelPictures(
        {m: figures.distribution(panel, m, styles) for m in METRICS},
        delay_tails(panel, styles),
        others,
    )


def of_sweep(panels: list[Panel], styles: figures.Styles, stem: str) -> list[Picture]:
    styles = emphasised(styles, panels[0].comparison.subject, [s for p in panels for s in p.series])
    metrics = dict.fromkeys((*panels[0].metrics, *METRICS, "loss", *panels[0].measures.values()))
    return [each for metric in metrics for each in sweep_figures(panels, metric, styles, stem)]


@dataclass(frozen=True)
class Studio:
    """Draws in its workers while the caller works out the tables, or at once if it has none."""

    executor: Any = None

    def draw(self, function: Callable[..., Drawn], *arguments: Any) -> Future[Drawn]:
        if self.executor:
            drawing: Future[Drawn] = self.executor.submit(_in_style, function, *arguments)
        else:
            drawing = Future()
            drawing.set_result(_in_style(function, *arguments))
        return drawing


@contextlib.contextmanager
def open_studio(panels: int, most_workers: int) -> Iterator[Studio]:
    if (workers := min(most_workers, panels // _LEAST_PANELS_FOR_A_WORKER)) < 2:
        yield Studio()
        return
    import loky

    executor = loky.ProcessPoolExecutor(workers)
    try:
        yield Studio(executor)
    finally:
        executor.shutdown(kill_workers=True)


def _in_style(function: Callable[..., Drawn], *arguments: Any) -> Drawn:
    with house_style():
        return function(*arguments)
