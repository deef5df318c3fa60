"""The shared channel: what each FAP carries and how long its packets wait. See docs/airtime.md.

Time passes in contention slots, idle or busy. A FAP gets a frame through once per cycle, and sends
what has arrived since, up to a full A-MPDU. Longer frames mean longer slots and so longer cycles:
the mean slot length is a fixed point, found by bisection for all snapshots together.
"""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.fitted import FITTED
from gpqm.models.link import PREAMBLE_S, Link

_IDLE_SLOT_S = 9e-6
_AIFS_S = 43e-6
_REPLY_S = 48e-6  # SIFS and a block ack
_REQUEST_S = 32e-6  # the block-ack request that follows a lost frame
FRAME_OVERHEAD_S = PREAMBLE_S + _REPLY_S + _AIFS_S
_LIFETIME_S = 0.5
_BACKOFF_STAGES = 6


@dataclass(frozen=True)
class Load:
    """Arrays of shape (..., FAPs). With `drop_oldest`, the backlog leaves out packets once sent."""

    packets_per_s: Floats
    backlog_packets: Floats
    mac_packets: Floats
    cw_min: Floats
    cw_max: Floats
    drop_oldest: bool = False
    downlink: bool = False


@dataclass(frozen=True)
class Outcome:
    """`carried` is the share of the offered packets that arrives."""

    carried: Floats
    delay_s: Floats
    frames_per_s: Floats


@dataclass(frozen=True)
class _Access:
    """Per data frame: the slots that it takes, and the requests that follow it."""

    slots: Floats
    requests: Floats
    through: Floats
    cycle_spread: Floats


def share_channel(link: Link, load: Load) -> Outcome:
    """Solve three coupled fixed points, the slowest outermost.

    - How often each FAP has something to send (`active`), by damped iteration.
    - The chance that its frame collides, given the others' attempts, likewise.
    - The mean slot, at which the packets that arrive in a cycle just fill it, by bisection.

    The rounds are fixed in number, so that all snapshots go through the same array operations.
    """
    arrivals = np.maximum(load.packets_per_s, 1e-3)
    shape = np.broadcast_shapes(arrivals.shape, load.backlog_packets.shape, load.cw_min.shape)
    active, collides = np.ones(shape), np.zeros(shape)
    for _ in range(4):
        for _ in range(4):
            access = _access(link, load, active, collides)
            frames = active / access.slots
            silent = 1 - np.minimum(frames * (1 + FITTED["request_harm"] * access.requests), 0.99)
            if not load.downlink:
                collides = (collides + 3 * (1 - silent.prod(axis=-1, keepdims=True) / silent)) / 4
        frame, backlog, sharpness = _limits(link, load, access)
        overhead_s = _overhead_s(frames, access.requests, collides)
        airtime_s = link.packet_s * (1 - FITTED["overlap"] * collides) / access.slots
        per_slot_s = arrivals * access.slots / access.through
        low_s, high_s = overhead_s, overhead_s + (frame * airtime_s).sum(axis=-1, keepdims=True)
        for _ in range(11):
            slot_s = np.sqrt(low_s * high_s)
            sent = _soft_min(per_slot_s * slot_s, frame, sharpness)
            short = slot_s < overhead_s + (sent * airtime_s).sum(axis=-1, keepdims=True)
            low_s, high_s = np.where(short, slot_s, low_s), np.where(short, high_s, slot_s)
        # Below a packet per cycle, a FAP sits some contentions out.
        active = np.sqrt(active * sent / (sent + np.exp(-sent)))
    offered = per_slot_s * slot_s
    waiting = _waiting_packets(load, access, offered, sent, frame, backlog)
    delay_s = waiting / arrivals + PREAMBLE_S + (sent + 1) / 2 * link.packet_s
    if load.drop_oldest:
        delay_s += (
            FITTED["retry_wait"] * (1 - access.through) * (1 - sent / offered) * offered / arrivals
        )
    return Outcome(sent / offered, np.minimum(delay_s, _LIFETIME_S), active / access.slots / slot_s)


def _access(link: Link, load: Load, active: Floats, collides: Floats) -> _Access:
    """A lost frame is followed by requests, each after a doubled window, until one is answered."""
    through = np.maximum((1 - collides) * link.success, 1e-6)
    lost = 1 - through
    recovery = recovery_squared = so_far = np.zeros(1)
    reached = np.ones(1)
    for stage in range(1, _BACKOFF_STAGES + 1):
        window = np.minimum((load.cw_min + 1) * 2**stage - 1, load.cw_max)
        mean = 1 + window / 2
        recovery = recovery + reached * mean
        recovery_squared = recovery_squared + reached * (
            2 * so_far * mean + mean**2 + window**2 / 12
        )
        so_far, reached = so_far + mean, reached * collides
    first = 1 + load.cw_min / 2
    slots = first + lost * recovery
    # A cycle is a geometric number of lost frames with their recoveries, then one that arrives.
    cycle = slots / through
    failure_variance = load.cw_min**2 / 12 + recovery_squared - recovery**2
    variance = load.cw_min**2 / 12 + lost / through * (
        failure_variance + (first + recovery) ** 2 / through
    )
    if load.downlink:  # one sender takes the FAPs in turn
        turns = np.maximum(active.sum(axis=-1, keepdims=True), 1)
        slots, cycle, variance = slots * turns, cycle * turns, variance * turns
    busy_slots = cycle * (active / slots).sum(axis=-1, keepdims=True)
    spread = variance / cycle**2 + FITTED["slot_spread"] / (1 + busy_slots)
    return _Access(slots, lost / (1 - collides), through, spread)


def _limits(link: Link, load: Load, access: _Access) -> tuple[Floats, Floats, Floats]:
    """The most packets in a frame and in the backlog, and how sharply a cycle meets them."""
    backlog = load.backlog_packets
    if load.drop_oldest:
        backlog = backlog * (1 + FITTED["retry_room"] * (1 / access.through - 1))
    frame = np.minimum(np.minimum(link.most_packets, load.mac_packets), backlog)
    extra = FITTED["cap_sharpness"] + FITTED["buffer_sharpness"] * (backlog / frame - 1)
    return frame, backlog, 1 + extra / access.cycle_spread


def _overhead_s(frames: Floats, requests: Floats, collides: Floats) -> Floats:
    """The mean slot, less the packets in it. Frames that collide share a slot."""
    own = frames * (1 - collides / 2)
    busy_s = own * (FRAME_OVERHEAD_S + requests * (_REQUEST_S + _REPLY_S + _AIFS_S))
    idle = np.maximum(1 - (own * (1 + requests)).sum(axis=-1, keepdims=True), 0)
    overhead_s: Floats = idle * _IDLE_SLOT_S + busy_s.sum(axis=-1, keepdims=True)
    return overhead_s


def _soft_min(a: Floats, b: Floats, sharpness: Floats) -> Floats:
    low, high = np.minimum(a, b), np.maximum(a, b)
    soft: Floats = low * (1 + (low / high) ** sharpness) ** (-1 / sharpness)
    return soft


def _waiting_packets(
    load: Load, access: _Access, offered: Floats, sent: Floats, frame: Floats, backlog: Floats
) -> Floats:
    """The packets that arrive while one waits: the standing queue, and then its own cycle."""
    room, carried, spread = backlog - frame, sent / offered, access.cycle_spread
    # What a frame leaves behind is a random walk between two walls, so exponentially distributed.
    slope = 2 * np.log(frame / offered) / (spread * np.sqrt(offered * frame))
    x = np.clip(slope * room, -200, 200) + 1e-4
    standing = room * (1 / x - 1 / np.expm1(x))
    standing *= np.minimum(offered / frame, 1) ** FITTED["standing_power"]
    if load.drop_oldest:
        return np.asarray(standing + sent * (1 + spread * carried) / 2)
    return np.asarray(standing / carried + offered * (carried * (1 + spread) / 2 + 1 - carried))
