"""The tail of each traffic class's delay, beside its bound."""

from gpqm.analysis.figures.results import Styles, labelled
from gpqm.analysis.figures.style import Picture, column_figure, finish, log_scale
from gpqm.analysis.panels import Panel
from gpqm.engines.delays import delay_tail
from gpqm.names import slug

_LEAST_SHARE, _BOUNDED_SHARE = 1e-4, 0.01
_SHOWN_FROM_SHARE = 0.9


def delay_tails(panel: Panel, styles: Styles) -> list[Picture]:
    """Draw a figure for each class. A curve that passes below the cross keeps the bound."""
    names = dict.fromkeys(name for series in panel.series.values() for name in series.classes)
    return [_delay_tail(panel, index, name, styles) for index, name in enumerate(names)]


def _delay_tail(panel: Panel, index: int, name: str, styles: Styles) -> Picture:
    title = f"{panel.label}: {name}\n{panel.protocol}"
    axes = column_figure(title, f"Packet delay of {name} (ms)", "CCDF (share of packets)")
    legend, shown_ms, bounds_ms = {}, [], set()
    for scheme, series in panel.series.items():
        if (own := series.classes.get(name)) and own.delay_histogram:
            delays_ms, above = delay_tail(own.delay_histogram)
            mark = int((above > _BOUNDED_SHARE).sum())
            (legend[scheme],) = axes.plot(delays_ms, above, markevery=[mark], **styles[scheme])
            shown_ms += [
                delays_ms[above > _SHOWN_FROM_SHARE][-1],
                delays_ms[above < _LEAST_SHARE][0],
            ]
            bounds_ms |= {own.max_delay_ms}
    legend = labelled(panel, legend)
    for bound_ms in filter(None, bounds_ms):
        axes.axvline(bound_ms, color="0.35", linewidth=0.6, zorder=1)
        (legend[f"bound: {bound_ms:g} ms"],) = axes.plot(
            bound_ms, _BOUNDED_SHARE, "X", color="0.2", markersize=6
        )
        shown_ms.append(bound_ms)
    axes.axhline(_BOUNDED_SHARE, color="0.35", linewidth=0.6, zorder=1)
    axes.set(
        xlim=(min(shown_ms, default=1) / 1.2, 1.3 * max(shown_ms, default=10)),
        ylim=(_LEAST_SHARE, 1.3),
    )
    log_scale(axes, "x")
    log_scale(axes, "y")
    return finish(axes, f"{panel.stem}-class-{index}-{slug(name)}", legend)
