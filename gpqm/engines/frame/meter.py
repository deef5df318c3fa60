"""Count what happens to each flow, second by second, as ns-3's script does."""

from gpqm.engines.frame.compiled import NONE, inlined
from gpqm.engines.frame.packets import release
from gpqm.engines.frame.phy.timing import SLOT_NS
from gpqm.engines.frame.state import SECOND_NS, TCP_ACK, Frame, Medium, World
from gpqm.engines.frame.steps import step_of, whole_times
from ns3_scenarios.samples import AIR_COUNTERS, COUNTERS

OFFERED_PACKETS, RECEIVED_PACKETS, DELAY_SUM_NS, PEAK_QUEUE_PACKETS = map(
    COUNTERS.index, ("offered_packets", "received_packets", "delay_sum_ns", "peak_queue_packets")
)
DROPPED_QUEUE, DROPPED_EXPIRED, DROPPED_RETRIES = map(
    COUNTERS.index, ("dropped_queue", "dropped_expired", "dropped_retries")
)
SENT_FRAMES, SENT_MPDUS, MCS_SUM, SIGNAL_SUM_FW = map(
    COUNTERS.index, ("sent_frames", "sent_mpdus", "mcs_sum", "signal_sum_fw")
)
FRAMES, AIRTIME_NS, FADED, COLLIDED, HIDDEN, FIRST_MCS = range(len(AIR_COUNTERS) + 1)
# Delays are counted in steps of under 0.4%, from 1 us, and binned when the run has ended.
DELAY_BITS, DELAY_LEAST_OCTAVE, DELAY_OCTAVES = 8, 10, 40


@inlined
def count(world: World, flow: int, counter: int, amount: int, now_ns: int) -> None:
    world.counts[flow, _second(world, now_ns), counter] += amount


@inlined
def note_received(world: World, flow: int, sent_ns: int, now_ns: int) -> None:
    second = _second(world, now_ns)
    world.counts[flow, second, RECEIVED_PACKETS] += 1
    world.counts[flow, second, DELAY_SUM_NS] += now_ns - sent_ns
    if now_ns >= world.run.window_ns:
        world.delay_steps[step_of(now_ns - sent_ns, DELAY_BITS, DELAY_LEAST_OCTAVE)] += 1


@inlined
def note_queued(world: World, flow: int, packets: int, now_ns: int) -> None:
    if flow != NONE:
        cell = flow, _second(world, now_ns), PEAK_QUEUE_PACKETS
        world.counts[cell] = max(world.counts[cell], packets)


@inlined
def count_sent(world: World, link: int, counter: int, amount: int, now_ns: int) -> None:
    """Count a data frame for its link, and for the flow whose own hop that link is."""
    second, flow = _second(world, now_ns), world.links[link].metered_flow
    world.link_counts[link, second, counter] += amount
    if flow != NONE:
        world.counts[flow, second, counter] += amount


@inlined
def note_start(world: World, medium: Medium, frame: Frame) -> None:
    """Whoever begins more than a slot after another has not heard it."""
    frame.decoded, frame.loss_cause = 0, FADED
    for row in range(medium.first_radio, medium.first_radio + medium.on_air):
        other = world.radios[world.on_air[row]].frame
        cause = HIDDEN if frame.start_ns - other.start_ns > SLOT_NS else COLLIDED
        frame.loss_cause = max(frame.loss_cause, cause)
        other.loss_cause = max(other.loss_cause, cause)


@inlined
def note_data_end(world: World, frame: Frame) -> None:
    if frame.start_ns >= world.run.window_ns:
        world.air_counts[frame.link, FRAMES] += 1
        world.air_counts[frame.link, AIRTIME_NS] += frame.end_ns - frame.start_ns
        world.air_counts[frame.link, frame.loss_cause] += frame.subframes - frame.decoded
        world.air_counts[frame.link, FIRST_MCS + frame.mcs] += frame.subframes


@inlined
def drop(world: World, index: int, link: int, cause: int, now_ns: int) -> None:
    """The losses of TCP's acknowledgements are not counted."""
    packet = world.packets[index]
    if packet.kind != TCP_ACK:
        count(world, packet.flow, cause, 1, now_ns)
        world.link_counts[link, _second(world, now_ns), cause] += 1
    release(world, index)


@inlined
def _second(world: World, now_ns: int) -> int:
    """The last answer is kept, so that the processor need not wait for a division to go on."""
    run = world.run
    if not run.metered_from_ns <= now_ns < run.metered_until_ns:
        second = whole_times(now_ns, SECOND_NS)
        run.metered_from_ns, run.metered_until_ns = second * SECOND_NS, (second + 1) * SECOND_NS
        run.metered_second = second - run.first_second
    return run.metered_second
