"""Random Early Detection (Floyd and Jacobson, 1993), with its gentle and adaptive forms."""

from gpqm.engines.frame.compiled import compiled
from gpqm.engines.frame.draws import Generator, uniform


class Red:
    """Sizes are in packets, or in bytes if `in_bytes`. The fields up to `average` are settings."""

    in_bytes: bool
    mean_packet_bytes: int
    low: float
    high: float
    weight: float
    link_packets_per_ns: float
    gentle: bool
    spaces_drops: bool
    adapts: bool
    adapt_every_ns: int
    least_top_chance: float
    gentle_from_chance: float
    top_chance: float
    average: float
    was_above: bool
    since_drop: int
    is_idle: bool
    idle_since_ns: int
    adapted_ns: int


@compiled
def admits(red: Red, queued: int, size_bytes: int, now_ns: int, generator: Generator) -> bool:
    _update_average(red, queued, now_ns)
    size = size_bytes if red.in_bytes else 1
    red.since_drop += size
    if red.average < red.low or queued <= 1:
        red.was_above = False
        return True
    if red.average >= (2 * red.high if red.gentle else red.high):
        return False
    if not red.was_above:
        red.was_above, red.since_drop = True, size
        return True
    if uniform(generator) > _drop_chance(red, size_bytes):
        return True
    red.since_drop = 0
    return False


@compiled
def note_dequeue(red: Red, found_none: bool, now_ns: int) -> None:
    red.is_idle, red.idle_since_ns = found_none, now_ns


@compiled
def _update_average(red: Red, queued: int, now_ns: int) -> None:
    """While the queue was idle, the average decays as if the link had sent packets."""
    if red.is_idle:
        red.is_idle = False
        unsent = int(red.link_packets_per_ns * (now_ns - red.idle_since_ns))
        red.average *= (1 - red.weight) ** unsent
    red.average += red.weight * (queued - red.average)
    if red.adapts and now_ns > red.adapted_ns + red.adapt_every_ns:
        _adapt(red, now_ns)


@compiled
def _adapt(red: Red, now_ns: int) -> None:
    """Floyd, Gummadi and Shenker (2001): steer the average to the middle fifth of its range."""
    margin = 0.4 * (red.high - red.low)
    if red.average < red.low + margin and red.top_chance > red.least_top_chance:
        red.top_chance, red.adapted_ns = 0.9 * red.top_chance, now_ns
    elif red.average > red.high - margin and red.top_chance < 0.5:
        red.top_chance, red.adapted_ns = red.top_chance + min(0.01, red.top_chance / 4), now_ns


@compiled
def _drop_chance(red: Red, size_bytes: int) -> float:
    """The chance that the average asks for, raised with each packet since the last drop."""
    if red.average >= red.high:
        chance = red.gentle_from_chance + (1 - red.gentle_from_chance) * (
            red.average / red.high - 1
        )
    else:
        chance = red.top_chance * (red.average - red.low) / (red.high - red.low)
    owed = chance * (red.since_drop // red.mean_packet_bytes if red.in_bytes else red.since_drop)
    if red.spaces_drops:
        if owed < 1:
            return 0.0
        owed -= 1
    if owed + chance >= 1:
        return 1.0
    return chance / (1 - owed) * (size_bytes / red.mean_packet_bytes if red.in_bytes else 1.0)
