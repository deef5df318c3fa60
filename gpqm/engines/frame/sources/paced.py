"""Sources whose packets keep a set pace: OnOff bursts, and patterns that are replayed.

An OnOff source sends at a constant rate, with exponential on and off times. A replayed source is
always on. Each wait is counted in mean gaps, so the mean rate of both is the plan's demand.
"""

import math

from gpqm.engines.frame.compiled import NEVER, compiled, inlined
from gpqm.engines.frame.schedule import snapshot_at, snapshot_end_ns
from gpqm.engines.frame.sources.ns3_stream import next_uniform
from gpqm.engines.frame.state import ONOFF, SECOND_NS, World


@compiled
def start(world: World, index: int) -> None:
    """Find a source's first packet from time 0. The bursts start in their steady state."""
    source = world.sources[index]
    if source.kind == ONOFF:
        source.is_on = next_uniform(source.bursts) >= source.duty_cycle  # It switches at once.
    else:
        source.is_on, source.switch_ns = True, NEVER
        source.payload_bytes = world.patterns[source.first_step + source.step].payload_bytes
    _find_next(world, index, 0, source.first_gaps)


@inlined
def replay_next(world: World, index: int) -> None:
    source = world.sources[index]
    source.step = source.step + 1 if source.step + 1 < source.steps else 0
    step = world.patterns[source.first_step + source.step]
    source.payload_bytes = step.payload_bytes
    draw_next(world, index, step.gaps)


@inlined
def draw_next(world: World, index: int, gaps: float) -> None:
    source = world.sources[index]
    if source.next_ns + gaps * source.gap_ns < source.steady_until_ns:
        source.next_ns += int(gaps * source.gap_ns + 0.5)
    else:
        _find_next(world, index, source.next_ns, gaps)


@compiled
def _find_next(world: World, index: int, now_ns: int, gaps_left: float) -> None:
    """Wait for so many gaps of sending time, which carry over a pause or a change of rate."""
    run, source = world.run, world.sources[index]
    while now_ns < run.end_ns:
        while source.switch_ns <= now_ns:
            source.is_on = not source.is_on
            mean_s = run.on_mean_s if source.is_on else run.off_mean_s
            source.switch_ns += int(
                -math.log(next_uniform(source.bursts)) * mean_s * SECOND_NS + 0.5
            )
        snapshot = snapshot_at(world, now_ns)
        source.steady_until_ns = min(snapshot_end_ns(world, snapshot), source.switch_ns, run.end_ns)
        demand_mbps = world.demand_mbps[snapshot, index]
        if source.is_on and demand_mbps > 0:
            source.gap_ns = 8e3 * source.mean_bytes * source.duty_cycle / demand_mbps
            gaps_that_fit = (source.steady_until_ns - now_ns) / source.gap_ns
            if gaps_left < gaps_that_fit:
                source.next_ns = now_ns + int(gaps_left * source.gap_ns + 0.5)
                return
            gaps_left -= gaps_that_fit
        now_ns = source.steady_until_ns
    source.next_ns = NEVER
