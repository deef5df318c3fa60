"""Count what happens to each flow, second by second, as ns-3's script does."""

from gpqm.engines.frame.compiled import NONE, inlined
from gpqm.engines.frame.packets import release
from gpqm.engines.frame.phy.timing import SLOT_NS
from gpqm.engines.frame.state import SECOND_NS, TCP_ACK, Frame, Medium, Packet, World
from gpqm.engines.frame.steps import step_of, whole_times
from ns3_scenarios.samples import AIR_COUNTERS, COUNTERS

OFFERED_PACKETS, RECEIVED_PACKETS, DELAY_SUM_NS, PEAK_QUEUE_PACKETS = map(
    COUNTERS.index, ("offered_packets", "received_packets", "delay_sum_ns", "peak_queue_packets")
)
OFFERED_BYTES, RECEIVED_BYTES = map(COUNTERS.index, ("offered_bytes", "received_bytes"))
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
def note_offered(world: World, flow: int, payload_bytes: int, now_ns: int) -> None:
    second = _second(world, now_ns)
    world.counts[flow, second, OFFERED_PACKETS] += 1
    world.counts[flow, second, OFFERED_BYTES] += payload_bytes


@inlined
def note_received(world: World, flow: int, payload_bytes: int, sent_ns: int, now_ns: int) -> None:
    second = _second(world, now_ns)
    world.counts[flow, second, RECEIVED_PACKETS] += 1
    world.counts[flow, second, RECEIVED_BYTES] += payload_bytes
    world.counts[flow, second, DELAY_SUM_NS] += now_ns - sent_ns
    if now_ns >= world.run.window_ns:
        step = step_of(now_ns - sent_ns, DELAY_BITS, DELAY_LEAST_OCTAVE)
        world.delay_steps[world.flows[flow].traffic_class, step] += 1


@inlined
def note_queued(world: World, packet: Packet, packets: int, now_ns: int) -> None:
    """Record the length of the queue that a packet of data has just joined."""
    if packet.kind != TCP_ACK:
        cell = packet.flow, _second(world, now_ns), PEAK_QUEUE_PACKETS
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
def drop(world: World, index: int, agreement: int, cause: int, now_ns: int) -> None:
    """Count a packet as dropped, and free it. Lost TCP acknowledgements are not counted."""
    packet = world.packets[index]
    if packet.kind != TCP_ACK:
        second = _second(world, now_ns)
        world.counts[packet.flow, second, cause] += 1
        world.link_counts[world.agreements[agreement].link, second, cause] += 1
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
