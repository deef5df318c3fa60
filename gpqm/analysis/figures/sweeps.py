"""A measure against a comparison's first swept key, once for each value of its other keys."""

import textwrap
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpqm.analysis.figures.points import Extras
from gpqm.analysis.figures.results import Styles, interval, labelled, least_value, reaches
from gpqm.analysis.figures.style import Picture, column_figure, finish
from gpqm.analysis.labels import key_name, metric_name
from gpqm.analysis.panels import Panel
from gpqm.arrays import Floats
from gpqm.models.intervals import Estimate, mean_of
from gpqm.names import printable, slug
from gpqm.scenario.keys.settings import TRAFFIC_NAMES

_MOST_OWN_TICKS = 8
_MOST_TICK_CHARACTERS = 36
_ASIDE_SHARE, _STEPS_IN_A_GAP = 0.014, 36


def sweep_figures(panels: list[Panel], metric: str, styles: Styles, stem: str) -> list[Picture]:
    """For the panels of one comparison, traffic type and mode. All share their vertical axis."""
    groups: dict[tuple[str, ...], list[Panel]] = defaultdict(list)
    for panel in panels:
        groups[(*panel.swept.values(),)[1:]].append(panel)
    drawn = [_draw(group, metric, styles) for group in groups.values()]
    limits = np.array([axes.get_ylim() for axes, *_ in drawn])
    pictures = []
    for number, (others, (axes, legend, ends)) in enumerate(
        zip(groups, drawn, strict=True), start=1
    ):
        axes.set_ylim(max(limits[:, 0].min(), least_value(panels, metric)), limits[:, 1].max())
        pictures.append(
            finish(axes, slug(f"{stem}-{metric}" + f"-{number}" * bool(others)), legend, ends)
        )
    return pictures


def _draw(
    panels: list[Panel], metric: str, styles: Styles
) -> tuple[Axes, dict[str, object], Extras]:
    first, comparison = panels[0], panels[0].comparison
    key, *others = comparison.sweep_keys
    runs = "/".join(map(str, sorted({panel.runs for panel in panels})))
    title = [comparison.name, TRAFFIC_NAMES[first.traffic]]
    title += [f"{key_name(comparison, other)} = {first.swept[other]}" for other in others]
    protocol = first.protocol.replace(str(first.runs), runs, 1)
    bars = f"Bars are 95% intervals over {'seeds' if metric == 'loss' else first.covers}"
    axes = column_figure(
        f"{', '.join(title)}\n{protocol}\n{bars}",
        key_name(comparison, key),
        metric_name(comparison, metric),
    )
    places, legend = _places(axes, [panel.swept[key] for panel in panels]), {}
    schemes, ends, least = (
        [*dict.fromkeys(s for panel in panels for s in panel.series)],
        {},
        least_value(panels, metric),
    )
    # Error bars at one value would hide each other, so each scheme stands a little aside.
    step = _ASIDE_SHARE * min(
        np.ptp(places) or 1,
        _STEPS_IN_A_GAP * np.diff(np.sort(places)).min(initial=np.inf) / len(schemes),
    )
    for place, scheme in enumerate(schemes):
        order = [index for index in places.argsort() if scheme in panels[index].series]
        means = [_mean(panels[index], metric, scheme) for index in order]
        beside = places[order] + step * (place - (len(schemes) - 1) / 2)
        heights = [each.value for each in means]
        legend[scheme] = axes.errorbar(
            beside, heights, reaches(means, least), elinewidth=0.8, **styles[scheme]
        ).lines[0]
        values = {axes.get_xlabel(): [panels[index].swept[key] for index in order]}
        ends[id(legend[scheme])] = values | interval(means, least=least)
    return axes, labelled(first, legend), ends


def _mean(panel: Panel, metric: str, scheme: str) -> Estimate:
    if metric == "loss":
        return mean_of(100 * panel.series[scheme].loss_ratio, panel.level)
    return panel.mean(metric, scheme)


def _places(axes: Axes, values: list[str]) -> Floats:
    """Where the values stand. Words stand evenly, and share the room for their ticks."""
    try:
        places = np.array(values, dtype=float)
    except ValueError:
        room = max(_MOST_TICK_CHARACTERS // len(values), 2)
        ticks = [textwrap.fill(printable(each[-3 * room :]), room) for each in values]
        axes.set_xticks(range(len(values)), ticks)
        return np.arange(len(values), dtype=float)
    if len(places) > 1 and np.diff(np.sort(places)).min() > np.ptp(places) / _MOST_OWN_TICKS:
        axes.set_xticks(places, [f"{place:g}" for place in places])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=not (places % 1).any()))
    return places
