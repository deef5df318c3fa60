"""PIE (RFC 8033): drop arrivals by a chance that a controller steers to a target delay."""

from gpqm.engines.frame.compiled import compiled, inlined
from gpqm.engines.frame.draws import Generator, uniform

# A burst is spared once, and again only after a calm of this long.
_CALM_NS = 1_500_000_000
_UNUSED, _SPARING, _USED = range(3)


class Pie:
    """Sizes are in packets, or in bytes if `in_bytes`. The fields up to `chance` are settings."""

    in_bytes: bool
    mean_packet_bytes: int
    alpha: float
    beta: float
    target_ns: int
    update_every_ns: int
    burst_ns: int
    caps_steps: bool
    chance: float
    delay_ns: int
    earlier_delay_ns: int
    next_update_ns: int
    burst: int
    burst_left_ns: int
    calm_updates: int


@compiled
def admits(pie: Pie, queued: int, size_bytes: int, now_ns: int, generator: Generator) -> bool:
    _catch_up(pie, now_ns)
    if pie.burst_left_ns > 0:
        return True
    if pie.burst == _UNUSED:
        pie.burst, pie.burst_left_ns = _SPARING, pie.burst_ns
    is_light = 2 * pie.earlier_delay_ns < pie.target_ns and pie.chance < 0.2
    if is_light or queued <= 2 * (pie.mean_packet_bytes if pie.in_bytes else 1):
        return True
    scale = size_bytes / pie.mean_packet_bytes if pie.in_bytes else 1.0
    return uniform(generator) > pie.chance * scale


@inlined
def note_dequeue(pie: Pie, waited_ns: int, is_last: bool, now_ns: int) -> None:
    _catch_up(pie, now_ns)
    pie.delay_ns = 0 if is_last else waited_ns


@inlined
def _catch_up(pie: Pie, now_ns: int) -> None:
    while pie.next_update_ns <= now_ns:
        _update_chance(pie)
        _update_burst(pie)
        pie.earlier_delay_ns = pie.delay_ns
        pie.next_update_ns += pie.update_every_ns


@compiled
def _update_chance(pie: Pie) -> None:
    if pie.burst_left_ns > 0:
        pie.chance = 0.0
        return
    error_ns, trend_ns = pie.delay_ns - pie.target_ns, pie.delay_ns - pie.earlier_delay_ns
    step = (pie.alpha * error_ns + pie.beta * trend_ns) / 1e9
    # The smaller the chance, the finer its steps.
    for below, divisor in ((0.1, 2), (0.01, 4), (1e-3, 4), (1e-4, 4), (1e-5, 4), (1e-6, 4)):
        if pie.chance < below:
            step /= divisor
    if pie.caps_steps and pie.chance >= 0.1:
        step = min(step, 0.02)
    decay = 0.98 if pie.delay_ns == pie.earlier_delay_ns == 0 else 1.0
    pie.chance = min(max(decay * (pie.chance + step), 0.0), 1.0)


@compiled
def _update_burst(pie: Pie) -> None:
    pie.burst_left_ns = max(pie.burst_left_ns - pie.update_every_ns, 0)
    is_short = 2 * max(pie.delay_ns, pie.earlier_delay_ns) < pie.target_ns
    if not is_short or pie.chance > 0 or pie.burst_left_ns > 0:
        pie.calm_updates = 0
    elif pie.burst == _SPARING:
        pie.burst, pie.calm_updates = _USED, 0
    elif pie.burst == _USED:
        pie.calm_updates += 1
        if pie.calm_updates > _CALM_NS // pie.update_every_ns:
            pie.burst = _UNUSED
