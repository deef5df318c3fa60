"""Bursts at a constant rate, with exponential on and off times, whose mean rate is the demand."""

import math

from gpqm.engines.frame.compiled import NEVER, compiled, inlined
from gpqm.engines.frame.schedule import snapshot_at, snapshot_end_ns
from gpqm.engines.frame.sources.ns3_stream import next_uniform
from gpqm.engines.frame.state import SECOND_NS, Run, World


@compiled
def start(world: World, index: int, start_ns: int) -> None:
    """The bursts run from time 0 in their steady state, whenever the traffic begins."""
    source = world.sources[index]
    source.is_on = next_uniform(source.bursts) >= _duty_cycle(world.run)  # it switches at once
    _find_next(world, index, 0)
    while source.next_ns < start_ns:
        draw_next(world, index)


@inlined
def draw_next(world: World, index: int) -> None:
    source = world.sources[index]
    if source.next_ns + source.gap_ns < source.steady_until_ns:
        source.next_ns += int(source.gap_ns + 0.5)
    else:
        _find_next(world, index, source.next_ns)


@compiled
def _find_next(world: World, index: int, now_ns: int) -> None:
    """The wait is one gap of sending time, which carries over a pause or a change of rate."""
    run, source, gaps_left = world.run, world.sources[index], 1.0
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
            source.gap_ns = 8e3 * run.payload_bytes * _duty_cycle(run) / demand_mbps
            gaps_that_fit = (source.steady_until_ns - now_ns) / source.gap_ns
            if gaps_left < gaps_that_fit:
                source.next_ns = now_ns + int(gaps_left * source.gap_ns + 0.5)
                return
            gaps_left -= gaps_that_fit
        now_ns = source.steady_until_ns
    source.next_ns = NEVER


@inlined
def _duty_cycle(run: Run) -> float:
    return run.on_mean_s / (run.on_mean_s + run.off_mean_s)
