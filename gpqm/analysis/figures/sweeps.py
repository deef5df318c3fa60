"""A measure against a comparison's first swept key, once for each value of its other keys."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpqm.analysis.figures.results import Styles, labelled
from gpqm.analysis.figures.style import Picture, column_figure, finish
from gpqm.analysis.labels import METRIC_NAMES, key_name
from gpqm.analysis.panels import Panel
from gpqm.arrays import Floats
from gpqm.models.intervals import Estimate, mean_of
from gpqm.names import slug
from gpqm.scenario.keys.settings import TRAFFIC_NAMES

_MOST_OWN_TICKS = 8
_MOST_TICK_CHARACTERS = 48


def sweep_figures(panels: list[Panel], metric: str, styles: Styles, stem: str) -> list[Picture]:
    """For the panels of one comparison, traffic type and mode. All share their vertical axis."""
    groups: dict[tuple[str, ...], list[Panel]] = defaultdict(list)
    for panel in panels:
        groups[(*panel.swept.values(),)[1:]].append(panel)
    drawn = [_draw(group, metric, styles) for group in groups.values()]
    limits = np.array([axes.get_ylim() for axes, _ in drawn])
    pictures = []
    for number, (others, (axes, legend)) in enumerate(zip(groups, drawn, strict=True), start=1):
        axes.set_ylim(max(limits[:, 0].min(), 0), limits[:, 1].max())
        pictures.append(
            finish(axes, slug(f"{stem}-{metric}" + f"-{number}" * bool(others)), legend)
        )
    return pictures


def _draw(panels: list[Panel], metric: str, styles: Styles) -> tuple[Axes, dict[str, object]]:
    first, comparison = panels[0], panels[0].comparison
    key, *others = comparison.sweep_keys
    runs = "/".join(map(str, sorted({panel.runs for panel in panels})))
    title = [comparison.name, TRAFFIC_NAMES[first.traffic]]
    title += [f"{key_name(comparison, other)} = {first.swept[other]}" for other in others]
    protocol = first.protocol.replace(str(first.runs), runs, 1)
    bars = f"Bars are 95% intervals over {'seeds' if metric == 'loss' else first.covers}"
    axes = column_figure(
        f"{', '.join(title)}\n{protocol}\n{bars}", key_name(comparison, key), METRIC_NAMES[metric]
    )
    places, legend = _places(axes, [panel.swept[key] for panel in panels]), {}
    for scheme in dict.fromkeys(scheme for panel in panels for scheme in panel.series):
        order = [index for index in places.argsort() if scheme in panels[index].series]
        means = [_mean(panels[index], metric, scheme) for index in order]
        heights, margins = [m.value for m in means], np.nan_to_num([m.margin for m in means])
        legend[scheme] = axes.errorbar(
            places[order], heights, margins, elinewidth=0.8, **styles[scheme]
        ).lines[0]
    return axes, labelled(first, legend)


def _mean(panel: Panel, metric: str, scheme: str) -> Estimate:
    if metric == "loss":
        return mean_of(100 * panel.series[scheme].loss_ratio, panel.level)
    return panel.mean(metric, scheme)


def _places(axes: Axes, values: list[str]) -> Floats:
    """Where the values stand. Words stand evenly, and share the room for their ticks."""
    try:
        places = np.array(values, dtype=float)
    except ValueError:
        room = max(_MOST_TICK_CHARACTERS // len(values), 4)
        ticks = [each if len(each) <= room else "…" + each[1 - room :] for each in values]
        axes.set_xticks(range(len(values)), ticks)
        return np.arange(len(values), dtype=float)
    if len(places) > 1 and np.diff(np.sort(places)).min() > np.ptp(places) / _MOST_OWN_TICKS:
        axes.set_xticks(places, [f"{place:g}" for place in places])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=not (places % 1).any()))
    return places
