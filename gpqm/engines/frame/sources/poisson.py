"""Poisson arrivals at the plan's demand.

The process has no memory, so it starts afresh each second from a stream of that second's own. Every
scheme is thereby offered the same packets, whenever its traffic begins.
"""

from gpqm.engines.frame.compiled import NEVER, compiled, inlined
from gpqm.engines.frame.draws import start_substream, uniform
from gpqm.engines.frame.schedule import snapshot_at, snapshot_end_ns
from gpqm.engines.frame.state import SECOND_NS, Source, World
from gpqm.engines.frame.steps import step_of

# -ln(u) is tabulated for steps of u that are 0.1-0.2% wide: a logarithm would cost more than all
# else that happens to a packet.
GAP_BITS, GAP_LEAST_OCTAVE = 9, -53


@compiled
def start(world: World, index: int, from_ns: int) -> None:
    """Find the first arrival from a time at which the rate may change."""
    source = world.sources[index]
    while from_ns < world.run.end_ns:
        if from_ns % SECOND_NS == 0:
            start_substream(source.gaps, source.key, from_ns // SECOND_NS)
            _draw_gaps(world, source)
        snapshot = snapshot_at(world, from_ns)
        next_second_ns = from_ns - from_ns % SECOND_NS + SECOND_NS
        source.steady_until_ns = min(snapshot_end_ns(world, snapshot), next_second_ns)
        demand_mbps = world.demand_mbps[snapshot, index]
        if demand_mbps > 0:
            source.gap_ns = 8e3 * source.mean_bytes / demand_mbps
            source.next_ns = from_ns + int(
                min(source.gap_ns * _draw_gaps(world, source), SECOND_NS)
            )
            if source.next_ns < source.steady_until_ns:
                return
        from_ns = source.steady_until_ns
    source.next_ns = NEVER


@inlined
def draw_next(world: World, index: int) -> None:
    source = world.sources[index]
    source.next_ns += int(min(source.gap_ns * _draw_gaps(world, source) + 0.5, SECOND_NS))
    if source.next_ns >= source.steady_until_ns:
        start(world, index, source.steady_until_ns)


@inlined
def _draw_gaps(world: World, source: Source) -> float:
    """Exponential, of mean 1. Each is drawn one call ahead, so that nothing waits for the table."""
    gaps = source.drawn_gaps
    source.drawn_gaps = world.gaps[step_of(uniform(source.gaps), GAP_BITS, GAP_LEAST_OCTAVE)]
    return gaps
