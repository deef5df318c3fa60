"""Everything that a run changes, as tables of records. Rows refer to each other by index.

A node is a UAV, and owns radios. A radio is on one medium, and has an EDCA function (EDCAF) for
each access category that it uses. An EDCAF has queues, and a block-ack agreement with each
receiver. A link is a pair of radios, and holds what their rate control knows. A flow is one UDP
source or TCP connection, and passes a stop at each node that sends it. Times are whole nanoseconds
from the plan's time 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Floats, Ints
from gpqm.engines.frame.compiled import Table
from gpqm.engines.frame.draws import Generator
from gpqm.engines.frame.queues.codel import CoDel
from gpqm.engines.frame.queues.pie import Pie
from gpqm.engines.frame.queues.red import Red
from gpqm.engines.frame.sources.cubic import Cubic
from gpqm.engines.frame.sources.ns3_stream import Ns3Stream

SECOND_NS = 1_000_000_000
MOST_SUBFRAMES = 256  # of one frame, in any standard
MOST_CHANGES = 256  # of the interference during one frame

DATAGRAM, SEGMENT, TCP_ACK = range(3)  # a packet's kind
DATA, REQUEST, RTS, CF_END, ACK, BLOCK_ACK, CTS = range(7)  # a frame's kind
IDEAL, MINSTREL, THOMPSON, PLANNED = range(4)  # the rate control
# An EDCAF's access. Within a TXOP it is CONTINUING after a success, and RECOVERING after a failure.
IDLE, CONTENDING, EXCHANGING, CONTINUING, RECOVERING = range(5)
NO_REQUEST, REQUEST_DUE, REQUEST_WITH_DATA = range(3)  # the block-ack request that is owed
DROP_TAIL, BACKLOG, RED, CODEL, PIE = range(5)  # a queue's discipline
POISSON, ONOFF, REPLAYED = range(3)  # a UDP source's kind


class Packet:
    kind: int
    flow: int
    size_bytes: int  # with its IP header
    stamp_ns: int  # when it was sent; in an acknowledgement, the stamp that it echoes
    segment: int  # TCP's number; in an acknowledgement, the next that is expected
    sacked_from: int  # an acknowledgement's newest block out of order
    sacked_to: int
    queued_ns: int  # when it entered the queue that it is in
    turn: int  # its place among all that entered its MAC queue
    next_stop: int  # at its link's far end; NONE if that is its destination
    holders: int  # the two ends of a link may both hold it
    next: int


class Line:
    """Packets in order, linked by their `next`."""

    head: int
    tail: int
    packets: int


class Queue:
    """The queue disc of one lane at one hop."""

    edcaf: int
    agreement: int
    next_stop: int
    size_column: int  # of `queue_packets`
    discipline: int
    line: Line
    size_bytes: int
    limit: int
    limit_in_bytes: bool
    limit_until_ns: int  # NEVER unless the plan schedules it
    red: Red
    codel: CoDel
    pie: Pie
    # FqCoDel's turns:
    deficit_bytes: int
    is_new: bool
    rank: int


class Record:
    """What one link has learnt of one rate."""

    # Thompson's fading counts of packets:
    delivered: float
    lost: float
    faded_ns: int
    # Minstrel's, since it last ranked the rates:
    attempts: int
    successes: int
    # And what that gave:
    percent: float
    goodput: float
    has_succeeded: bool
    untried: int  # for so many rankings
    tries: int  # in the chain


class Minstrel:
    """Its chain of rates, and its sampling."""

    best: int
    second: int
    surest: int
    retries: int
    ranking_ns: int
    aggregates: int
    subframes: int
    mean_subframes: int
    is_sampling: bool
    sample_turn: int
    sample_wait: int  # in frames
    samples_due: int
    samples_left: int  # until the next ranking
    slow_samples: int


class Agreement:
    """An EDCAF's block-ack agreement with one receiver, and its packets in the MAC queue."""

    link: int
    edcaf: int
    unsent: Line
    oldest_number: int  # the first that is not yet acknowledged
    next_number: int
    request: int
    expected_number: int  # at the receiver


class Link:
    """One radio's way to another. All access categories share it."""

    sender: int
    receiver: int
    metered_flow: int  # whose frames these count as: only a FAP's own hop has one
    protected_until_ns: int  # the end of the TXOP in which the receiver last answered
    # Rate control:
    rate: int  # the next, or NONE until that is chosen
    sent_rate: int
    reported_snr: float
    scaled_snr: float  # to the whole channel
    outcome_ns: int
    minstrel: Minstrel


class Slot:
    """One place of an agreement's window, for the numbers that are equal modulo its size."""

    unacknowledged: int
    is_in_flight: bool
    received: int  # a packet that waits at the receiver for an earlier one


class Frame:
    kind: int
    link: int
    agreement: int
    addressee: int
    mcs: int
    subframes: int
    start_ns: int
    header_end_ns: int
    payload_ns: int
    end_ns: int
    reserves_ns: int  # how long after its end others must keep quiet
    bits_per_ns: float
    noise_w: float
    sensitivity_w: float
    reported_snr: float
    is_sensed: bool
    # For the meter:
    decoded: int
    loss_cause: int


class Subframe:
    number: int
    end_ns: int


class Change:
    """From this time, the frame that a radio receives has this SNR."""

    from_ns: int
    snr: float


class Radio:
    node: int
    medium: int
    x_m: float
    y_m: float
    z_m: float
    power_w: float
    # Receiving:
    locked_on: int
    changes: int
    # A relay passes each packet on as it arrives, while the rest of its frame is still to come:
    forwards: bool
    subframes_taken: int
    has_header: bool
    has_decoded: bool
    take_ns: int
    # The medium as this radio senses it:
    busy_until_ns: int  # by the carrier or by the NAV
    carrier_until_ns: int
    eifs_until_ns: int
    nav_until_ns: int
    announced_ns: int  # by an RTS, which lapses unless a frame follows
    lapses_ns: int
    timeout_ns: int  # for a reply, or for the next step of its TXOP
    # The TXOP that it holds. Without a TXOP limit, `txop_end_ns` is 0.
    txop_end_ns: int
    is_initial_exchange: bool
    reserved_until_ns: int  # by its own frames
    widest_rate: int  # MCS 0 at the width of its narrowest frame, which no later one may exceed
    # The frame that it sends or sent last, the exchange that it began, and a reply that it owes.
    # Its data after a CTS is such a reply too.
    frame: Frame
    exchange_agreement: int
    exchange_subframes: int
    exchange_noise_w: float
    exchange_kind: int
    awaited_kind: int
    reply_ns: int
    reply_agreement: int
    reply_kind: int
    reply_mcs: int
    reply_reserves_ns: int
    reply_snr: float
    # Its EDCAFs are consecutive rows, from the highest priority down:
    first_edcaf: int
    edcafs: int


class Edcaf:
    """One access category of one radio: its back-off, its queue discs and its MAC queue."""

    radio: int
    access: int
    backoff_slots: int
    backoff_from_ns: int
    aifs_ns: int
    next_arrival_ns: int
    first_source: int
    cw_min: int
    cw_max: int
    has_planned_windows: bool
    failures: int
    txop_limit_ns: int
    most_ampdu_bytes: int
    # Its queues and agreements are consecutive rows:
    first_queue: int
    queues: int
    first_agreement: int
    agreements: int
    disc_packets: int
    uses_deficits: bool
    last_turn: int
    front_queue: int  # NONE until it is looked for
    held_back: int  # a packet taken from the disc while the MAC queue was full
    held_back_agreement: int
    mac_packets: int
    mac_limit: int
    mac_turns: int
    requests: int


class Medium:
    """One channel. Its radios are consecutive rows."""

    first_radio: int
    radios: int
    gain_at_1_m: float
    data_noise_w: float
    first_rate: int
    rates: int
    on_air: int
    sensing_ns: int


class Source:
    """A flow's UDP datagrams while they take one first hop. At other times its demand is 0."""

    kind: int
    flow: int
    queue: int
    next_source: int  # of the same EDCAF, or NONE
    next_ns: int
    payload_bytes: int  # of the next packet
    mean_bytes: float
    duty_cycle: float
    gap_ns: float  # the mean
    steady_until_ns: int
    key: np.uint64
    gaps: Generator
    drawn_gaps: float
    is_on: bool
    switch_ns: int
    bursts: Ns3Stream
    # A replayed source's pattern is consecutive rows:
    first_step: int
    steps: int
    step: int
    first_gaps: float
    # The arrivals before the latest pause that its EDCAF has not yet looked at:
    undrawn_packets: int
    undrawn_bytes: int


class PatternStep:
    gaps: float
    payload_bytes: int


class Segment:
    """What the two ends of a TCP connection know of one segment."""

    first_sent_ns: int
    is_sacked: bool
    is_lost: bool
    is_resent: bool
    is_received: bool  # out of order
    block_from: int


class Connection:
    """One TCP flow. Segments are numbered from 0, and the handshake's is -1."""

    phase: int
    cubic: Cubic
    unacknowledged: int
    earlier_unacknowledged: int  # before the latest acknowledgement
    next_new: int
    is_window_limited: bool
    duplicate_acks: int
    recover_at: int
    # The scoreboard:
    sacked: int
    lost: int
    resent: int
    highest_sacked: int
    second_sacked: int
    third_sacked: int
    judged_up_to: int
    resend_from: int
    # Proportional rate reduction:
    recovery_flight: int
    recovery_delivered: int
    recovery_sent: int
    had_partial_ack: bool
    # The retransmission timer:
    smoothed_rtt_ns: int
    rtt_variation_ns: int
    timed_from: int
    rto_ns: int
    timeout_ns: int
    timeouts: int
    # The receiver:
    expected: int
    out_of_order: int
    unanswered: int
    delayed_ack_ns: int
    echo_ns: int


class Stop:
    """The queue that one node has, for now, for one lane."""

    queue: int
    until_ns: int


class FlowState:
    traffic_class: int
    data_stop: int
    ack_stop: int
    connection: Connection


class Run:
    """The settings of the run, and the state that belongs to no row."""

    segment_bytes: int
    first_second: int
    metered_second: int  # the one that was counted into last
    metered_from_ns: int
    metered_until_ns: int
    window_ns: int
    end_ns: int
    on_mean_s: float
    off_mean_s: float
    tcp_buffer_segments: int
    tcp_ring: int  # a power of two, above the buffer
    control_noise_w: float
    control_sensitivity_w: float
    # The standard:
    mcs_count: int
    window: int  # of a block-ack agreement, in packets
    block_ack_bytes: int
    symbol_ns: int
    header_end_ns: int
    preamble_ns: int
    lone_delimiter_bytes: int  # 802.11n sends a lone packet without the delimiter of an A-MPDU
    rate_control: int
    uses_rts: bool
    snapshot: int
    gains_from_ns: int
    gain_step: int
    draws_all_arrivals: bool  # before the next pause
    generator: Generator
    hazard_left: float
    next_move_ns: int
    next_timer_ns: int
    free_packet: int
    used_packets: int


class Rate:
    """One MCS at one width."""

    exists: bool
    mcs: int
    noise_w: float
    sensitivity_w: float
    rts_bits_per_symbol: int  # of MCS 0 at this width
    probe_ns: float  # how long the packet lasts by which Minstrel compares rates
    least_snr: float
    bits_per_symbol: int
    tail_bits: int
    control_mcs: int


class World(NamedTuple):
    run: Run
    radios: Table[Radio]
    edcafs: Table[Edcaf]
    media: Table[Medium]
    agreements: Table[Agreement]
    links: Table[Link]
    queues: Table[Queue]
    flows: Table[FlowState]
    sources: Table[Source]
    spare_source: Table[Source]
    patterns: Table[PatternStep]
    stops: Table[Stop]
    packets: Table[Packet]
    slots: Table[Slot]  # `run.window` for each agreement
    subframes: Table[Subframe]  # MOST_SUBFRAMES for each radio
    changes: Table[Change]  # MOST_CHANGES for each radio
    segments: Table[Segment]  # `run.tcp_ring` for each flow
    records: Table[Record]  # MOST_RATES for each link
    sample_orders: Ints  # (links, turns)
    on_air: Ints  # each medium's senders, from its first radio's row, by their frames' ends
    heard_w: Floats  # (senders, receivers)
    site_gains: Floats  # (steps from `run.gains_from_ns`, media, nodes, nodes); the last holds on
    # The models, as tables:
    rates: Table[Rate]
    hazards: NDArray[np.float32]  # (short or long, MCS, SNR step)
    fades: NDArray[np.float32]
    gaps: NDArray[np.float32]
    # The plan, by snapshot:
    times_ns: Ints
    positions_m: Floats  # (snapshots, nodes, 3)
    power_w: Floats  # (snapshots, radios), as are the windows
    cw_min: Ints
    cw_max: Ints
    planned_mcs: Ints  # (snapshots, links)
    demand_mbps: Floats  # (snapshots, sources)
    queue_packets: Ints  # (snapshots, queues with a planned size)
    stop_queues: Ints  # (snapshots, stops)
    # What is measured:
    counts: Ints  # (flows, seconds, counters)
    link_counts: Ints  # (links, seconds, counters)
    air_counts: Ints  # (links, counters and then MCSs), within the window
    delay_steps: Ints  # packets by class, and by the logarithmic step of their delay
