"""Make the radios follow the plan: their positions, power and contention windows."""

from gpqm.engines.frame.compiled import NEVER, compiled
from gpqm.engines.frame.state import SECOND_NS, World
from ns3_scenarios.defaults import GAIN_STEPS_PER_S

_MOVE_EVERY_NS = 5_000_000  # at 10 m/s, a UAV is never more than 2.5 cm from its place
_GAIN_STEP_NS = SECOND_NS // GAIN_STEPS_PER_S


@compiled
def snapshot_at(world: World, now_ns: int) -> int:
    """The last that has begun. The first also holds before its time."""
    low, high = 0, len(world.times_ns)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if world.times_ns[middle] <= now_ns else (low, middle)
    return low


@compiled
def snapshot_end_ns(world: World, snapshot: int) -> int:
    return world.times_ns[snapshot + 1] if snapshot + 1 < len(world.times_ns) else NEVER


@compiled
def follow_plan(world: World, now_ns: int) -> None:
    """Set the radios for the time until `run.next_move_ns`."""
    snapshot = world.run.snapshot = snapshot_at(world, now_ns)
    start_ns, end_ns = world.times_ns[snapshot], snapshot_end_ns(world, snapshot)
    step = (now_ns - world.run.gains_from_ns) // _GAIN_STEP_NS
    world.run.gain_step = min(step, len(world.site_gains) - 1)
    world.run.next_move_ns = min(now_ns + _MOVE_EVERY_NS, end_ns)
    middle_ns = (now_ns + world.run.next_move_ns) // 2
    share = max(middle_ns - start_ns, 0) / (end_ns - start_ns)
    following = min(snapshot + 1, len(world.times_ns) - 1)
    for index in range(len(world.radios)):
        radio = world.radios[index]
        radio.x_m = _between(world, snapshot, following, share, radio.node, 0)
        radio.y_m = _between(world, snapshot, following, share, radio.node, 1)
        radio.z_m = _between(world, snapshot, following, share, radio.node, 2)
        radio.power_w = world.power_w[snapshot, index]
    for index in range(len(world.edcafs)):
        edcaf = world.edcafs[index]
        cw_min, cw_max = world.cw_min[snapshot, edcaf.radio], world.cw_max[snapshot, edcaf.radio]
        if edcaf.has_planned_windows and (cw_min != edcaf.cw_min or cw_max != edcaf.cw_max):
            edcaf.cw_min, edcaf.cw_max, edcaf.failures = cw_min, cw_max, 0


@compiled
def _between(world: World, before: int, after: int, share: float, node: int, axis: int) -> float:
    from_m = world.positions_m[before, node, axis]
    return float(from_m + share * (world.positions_m[after, node, axis] - from_m))
