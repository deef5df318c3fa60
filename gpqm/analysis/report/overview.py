"""Who won, by how much, and how sure that is: the report's first screen."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.fairness import caveats
from gpqm.analysis.panels import CAPACITY, Panel
from gpqm.analysis.report.table import count_needed, number
from gpqm.models.intervals import Estimate, lowest
from gpqm.models.readings import METRICS
from gpqm.running.shortfall import MOST_LOSS
from gpqm.words import counted, plural

_LEVEL_WITHIN = 0.01
_MOST_ROWS = 16
_MOST_NAMED = 4
_MOST_CHANGE = 2.0
RULE = (
    "A scheme wins a comparison if, against every other, it is better in mean throughput or mean "
    "delay and worse in neither. A difference counts if it is over 1% and its 95% interval "
    "excludes zero. That interval is over the layouts if there are several, and otherwise over the "
    "seeds. Where the capacity is measured, it alone decides. With classes, the throughput "
    "decides among the schemes that keep every bound in most runs."
)


@dataclass(frozen=True)
class Bar:
    """A change and its interval. Places are in percent of the chart's width."""

    gain: Estimate
    against: str
    zero: float
    end: float
    low: float
    high: float
    edge: int  # 1 if surely better, -1 if surely worse


@dataclass(frozen=True)
class Row:
    panel: Panel
    bars: list[Bar]


def winner(panel: Panel) -> str | None:
    def beats(ours: str, theirs: str) -> bool:
        edges = [_edge(metric, panel.gain(metric, ours, theirs)) for metric in panel.metrics]
        return max(edges) > 0 <= min(edges)

    unbeaten = (
        s
        for s in panel.contenders
        if all(beats(s, other) for other in panel.contenders if other != s)
    )
    return next(unbeaten, None) if len(panel.series) > 1 else None


def contests(panels: Sequence[Panel]) -> list[Panel]:
    """Those in which the subject has a rival, each in the first engine that has run it."""
    first: dict[str, Panel] = {}
    for panel in panels:
        if panel.comparison.subject in panel.series and len(panel.series) > 1:
            first.setdefault(panel.label, panel)
    return list(first.values())


def chart_rows(panels: Sequence[Panel]) -> list[Row]:
    """A row for each rival if they fit, or else for each comparison, with its best rivals."""
    shown = [panel for panel in contests(panels) if panel.metrics == METRICS][:_MOST_ROWS]
    pairs = [(p, [rival] * 2) for p in shown for rival in p.series if rival != p.comparison.subject]
    if len(pairs) > _MOST_ROWS * 2 // 3:
        pairs = [(panel, [_best_rival(panel, metric) for metric in METRICS]) for panel in shown]
    columns = [
        _bars(
            metric,
            [(_gain(p, metric, rivals[place]), p.name_of(rivals[place])) for p, rivals in pairs],
        )
        for place, metric in enumerate(METRICS)
    ]
    return [Row(panel, bars) for (panel, _), *bars in zip(pairs, *columns, strict=True)]


def headline(panels: Sequence[Panel]) -> list[str]:
    """Who won and by how much, how sure that is, and where the terms were not equal."""
    if not (shown := contests(panels)):
        return [finding(panel) + f" ({panel.basis})" for panel in panels[:2]]
    sentences = []
    for metrics in dict.fromkeys(panel.metrics for panel in shown):
        alike = [panel for panel in shown if panel.metrics == metrics]
        gains = [[_gain(panel, m, _best_rival(panel, m)) for panel in alike] for m in metrics]
        subjects = {panel.name_of(panel.comparison.subject) for panel in alike}
        whose = f"{next(iter(subjects))}'s" if len(subjects) == 1 else "the subject's"
        first, *others = (_span([gain.value for gain in each]) for each in gains)
        mean = "mean " * (CAPACITY not in metrics)
        rest = "".join(
            f", and its {mean}{m} {span}" for m, span in zip(metrics[1:], others, strict=True)
        )
        repeated = _confirmation([panel for panel in panels if panel.metrics == metrics])
        sentences += [
            f"{_tally(alike)}; against the best rival, {whose} {mean}{metrics[0]} is "
            f"{first}{rest}.",
            _sureness(dict(zip(metrics, gains, strict=True)), alike),
            f"That is from {_bases(alike)}{repeated}.",
        ]
    return [*sentences, *_broken_bounds(shown), *_missed_demands(shown), *_caveats(shown)]


def covered(panels: Sequence[Panel]) -> str:
    """What their intervals are over."""
    kinds = {panel.covers for panel in panels}
    return kinds.pop() if len(kinds) == 1 else "layouts, or over seeds where there is one layout"


def finding(panel: Panel) -> str:
    """One panel in a sentence or two."""
    name = panel.comparison.subject
    name = name if name in panel.series else next(iter(panel.series))
    mbps, delay_ms = (number(panel.series[name].means(metric).mean()) for metric in METRICS)
    text = f"{panel.name_of(name)} carries {mbps} Mbit/s at a mean delay of {delay_ms} ms."
    if CAPACITY in panel.metrics:
        text += f" Its capacity is {panel.mean(CAPACITY, name).value:.2f} times the demand."
    if len(panel.series) == 1:
        return text
    verdict = f"{panel.name_of(won)} wins." if (won := winner(panel)) else "No scheme wins clearly."
    return " ".join([text, verdict, *caveats(panel)])


def shortfalls(panel: Panel) -> list[str]:
    """A sentence or two on each scheme that loses packets or misses its delay bound."""
    where = "In its worst scenario, " * (panel.layouts > 1)
    said = (
        series.shortfall.sentences(panel.name_of(scheme), series.remedy)
        for scheme, series in panel.series.items()
    )
    return [where + each for each in said if each]


def _broken_bounds(panels: list[Panel]) -> list[str]:
    """Name the schemes that cannot win, since they break a class's bounds in most runs."""
    names = [
        *dict.fromkeys(p.name_of(s) for p in panels for s in p.series if s not in p.contenders)
    ]
    return [f"In most runs, a class breaks its bounds under {'; '.join(names)}."] * bool(names)


def _missed_demands(panels: list[Panel]) -> list[str]:
    """Winning is not enough. Where the capacity decides, that says itself what is carried."""
    missed = [
        (panel.label, panel.name_of(won), panel.series[won])
        for panel in panels
        if panel.traffic != "tcp" and panel.metrics == METRICS and (won := winner(panel))
        if panel.series[won].loss_ratio.mean() > MOST_LOSS
    ]
    named = [
        f"{won} loses {own.loss_ratio.mean():.0%} of the packets, at a demand of "
        f"{own.demand_mbps:.0f} Mbit/s, in {label}"
        for label, won, own in missed[:_MOST_NAMED]
    ]
    named += ["and others"] * (len(missed) > _MOST_NAMED)
    return [f"The winner misses the demand: {'; '.join(named)}."] * bool(missed)


def _caveats(panels: list[Panel]) -> list[str]:
    if len(panels) == 1:
        return caveats(panels[0])
    labels = [panel.label for panel in panels if caveats(panel)]
    named = "; ".join(labels[:_MOST_NAMED]) + "; and others" * (len(labels) > _MOST_NAMED)
    return [f"The schemes are not on equal terms in: {named}."] * bool(labels)


def _gain(panel: Panel, metric: str, against: str) -> Estimate:
    return panel.gain(metric, panel.comparison.subject, against)


def _better(metric: str) -> int:
    return -1 if metric == "delay" else 1


def _edge(metric: str, gain: Estimate) -> int:
    """1 if surely better, -1 if surely worse, and otherwise 0."""
    is_sure = abs(gain.value) > _LEVEL_WITHIN and abs(gain.value) > gain.margin
    return _better(metric) * int(math.copysign(1, gain.value)) if is_sure else 0


def _best_rival(panel: Panel, metric: str) -> str:
    subject = panel.comparison.subject
    rivals = [each for each in panel.contenders if each != subject]
    rivals = rivals or [each for each in panel.series if each != subject]
    return lowest({rival: _better(metric) * _gain(panel, metric, rival).value for rival in rivals})


def _bars(metric: str, gains: list[tuple[Estimate, str]]) -> list[Bar]:
    def ends(gain: Estimate) -> list[float]:
        value = 0.0 if math.isnan(gain.value) else gain.value
        margin = gain.margin if math.isfinite(gain.margin) else 0.0
        return [max(min(value + side * margin, _MOST_CHANGE), -1) for side in (0, -1, 1)]

    reach = [0.0, *(end for gain, _ in gains for end in ends(gain))]
    least, width = min(reach), max(max(reach) - min(reach), 0.05)

    def bar(gain: Estimate, against: str) -> Bar:
        zero, end, low, high = (round(2 + 96 * (at - least) / width, 1) for at in (0, *ends(gain)))
        return Bar(gain, against, zero, end, low, high, _edge(metric, gain))

    return [bar(*each) for each in gains]


def _tally(panels: list[Panel]) -> str:
    wins = Counter((won := winner(panel)) and panel.name_of(won) for panel in panels)
    if len(wins) == 1:
        where = {1: "", 2: " both comparisons"}.get(len(panels), f" all {len(panels)} comparisons")
        only = next(iter(wins))
        return f"{only} wins{where}" if only else "No scheme wins clearly"
    unclear = wins.pop(None, 0)
    (first, count), *others = sorted(wins.items(), key=lambda each: (-each[1], each[0]))
    parts = [f"{first} wins {count} of the {len(panels)} comparisons"]
    parts += [f"{scheme} wins {count} of them" for scheme, count in others]
    parts += [f"no scheme wins the other {unclear if unclear > 1 else 'one'}"] * bool(unclear)
    return f"{', '.join(parts[:-1])}, and {parts[-1]}"


def _span(changes: list[float]) -> str:
    """As in `4% to 18% higher`."""
    percents = sorted(round(100 * change) for change in changes if math.isfinite(change))
    if not percents:
        return "endlessly higher" if math.inf in changes else "unknown"
    low, high = percents[0], percents[-1]
    if low < 0 < high:
        return f"from {-low}% lower to {high}% higher"
    sizes = " to ".join(f"{size}%" for size in sorted({abs(low), abs(high)}))
    return "the same" if low == high == 0 else f"{sizes} {'higher' if high > 0 else 'lower'}"


def _sureness(gains: dict[str, list[Estimate]], panels: list[Panel]) -> str:
    if not all(any(math.isfinite(g.margin) for g in each) for each in gains.values()):
        return "There are too few runs to say how sure that is: 3 would give a first interval."
    widest, too_few = [], []
    for metric, each in gains.items():
        needed, unit = max(
            (count_needed(g, p.sampled[0]), p.sampled[1]) for g, p in zip(each, panels, strict=True)
        )
        if needed:
            too_few.append(
                f"There are too few {unit} to be sure of the {metric}: about {needed} would do."
            )
        else:
            margin = max(g.margin for g in each if math.isfinite(g.margin))
            widest.append(f"±{100 * margin:.1f} points for the {metric}")
    sure = [f"The widest 95% interval over {covered(panels)} is {', and '.join(widest)}."]
    return " ".join(sure * bool(widest) + too_few)


def _bases(panels: list[Panel]) -> str:
    runs = sorted({panel.runs for panel in panels})
    windows = sorted({int(each) for panel in panels for each in panel.window.split("/")})
    count, window = (" to ".join(map(str, sorted({s[0], s[-1]}))) for s in (runs, windows))
    engines = " and ".join(dict.fromkeys(panel.engine for panel in panels))
    return f"{count} {plural('run', runs[-1])} of {window} s in {engines}"


def _confirmation(panels: Sequence[Panel]) -> str:
    if not (pairs := engine_pairs(panels)):
        return ""
    metric = pairs[0].frame.metrics[0]
    means = [pair.means(scheme, metric) for pair in pairs for scheme in pair.schemes]
    worst = max((abs(frame / ns3 - 1) for frame, ns3 in means if ns3), default=0.0)
    repeated, what = (
        counted(len(pairs), "comparison"),
        "capacities" if metric == CAPACITY else "throughputs",
    )
    return f"; ns-3 has repeated {repeated}, and its {what} are within {worst:.1%}"
