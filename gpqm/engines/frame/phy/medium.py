"""The signals on one channel, and what each radio makes of them. Each senses for itself.

A free radio locks on the strongest preamble of those that begin together, if that is loud and clear
enough. Whatever it cannot lock on still interferes, and keeps it quiet while the sum is loud.
All radios hear a signal at once. Its flight only delays the reply, by the round trip.
"""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.mac import nav
from gpqm.engines.frame.mac.access import hold_off
from gpqm.engines.frame.phy.decoding import note_snr
from gpqm.engines.frame.phy.link import draw_signal_w
from gpqm.engines.frame.phy.timing import SENSING_NS
from gpqm.engines.frame.state import DATA, MOST_SUBFRAMES, Medium, World
from gpqm.models.propagation import PREAMBLE_DBM

_PREAMBLE_W = 1e-3 * 10 ** (PREAMBLE_DBM / 10)
_PREAMBLE_SNR = 10 ** (4 / 10)
_ENERGY_W = 1e-3 * 10 ** (-62 / 10)  # what counts as busy without a preamble
_METERED_MOST_W = 1e-3


@compiled
def put_on_air(world: World, sender: int) -> None:
    """Start the frame that this radio has filled in. It gives up whatever it was receiving."""
    radio = world.radios[sender]
    frame, medium = radio.frame, world.media[radio.medium]
    hold_off(world, radio, frame.start_ns, frame.end_ns)
    radio.locked_on, radio.eifs_until_ns, frame.is_sensed = NONE, 0, False
    radio.take_ns = NEVER
    meter.note_start(world, medium, frame)
    row = medium.first_radio + medium.on_air
    while row > medium.first_radio and _end_ns(world, row - 1) > frame.end_ns:
        world.on_air[row] = world.on_air[row - 1]
        row -= 1
    world.on_air[row] = sender
    medium.on_air += 1
    medium.sensing_ns = min(medium.sensing_ns, frame.start_ns + SENSING_NS)


@inlined
def next_end_ns(world: World, medium: Medium) -> int:
    return _end_ns(world, medium.first_radio) if medium.on_air else NEVER


@compiled
def take_off_air(world: World, medium: Medium) -> None:
    """Remove the frame that ends first, once its receivers have dealt with it.

    Of two that end together, the one that a radio can decode is the nearer, and so is over first.
    Its last SNR, which picks its sender's next MCS, thus still includes the other.
    """
    now_ns = _end_ns(world, medium.first_radio)
    medium.on_air -= 1
    for row in range(medium.first_radio, medium.first_radio + medium.on_air):
        world.on_air[row] = world.on_air[row + 1]
    if medium.on_air:
        for receiver in range(medium.first_radio, medium.first_radio + medium.radios):
            sender = world.radios[receiver].locked_on
            if sender != NONE and world.radios[sender].frame.end_ns > now_ns:
                note_snr(world, receiver, _snr(world, medium, sender, receiver), now_ns)


@compiled
def sense(world: World, medium: Medium) -> None:
    """Every radio notices the frames that have begun in the last few microseconds."""
    now_ns, medium.sensing_ns = medium.sensing_ns, NEVER
    rows = range(medium.first_radio, medium.first_radio + medium.on_air)
    for row in rows:
        if not world.radios[world.on_air[row]].frame.is_sensed:
            _draw_signals(world, medium, world.on_air[row])
    for receiver in range(medium.first_radio, medium.first_radio + medium.radios):
        if medium.on_air == 1:
            _sense_alone(world, world.on_air[medium.first_radio], receiver, now_ns)
        else:
            _sense_among_others(world, medium, receiver, now_ns)
    for row in rows:
        world.radios[world.on_air[row]].frame.is_sensed = True


@inlined
def _draw_signals(world: World, medium: Medium, sender: int) -> None:
    radio = world.radios[sender]
    frame, addressed_w = radio.frame, 0.0
    for receiver in range(medium.first_radio, medium.first_radio + medium.radios):
        signal_w = draw_signal_w(world, radio, world.radios[receiver])
        world.heard_w[sender, receiver] = signal_w if signal_w >= frame.sensitivity_w else 0.0
        addressed_w = signal_w if receiver == frame.addressee else addressed_w
    world.heard_w[sender, sender] = 0.0
    if frame.kind == DATA:
        signal_fw = int(1e15 * min(addressed_w, _METERED_MOST_W) + 0.5)
        meter.count_sent(world, frame.link, meter.SIGNAL_SUM_FW, signal_fw, frame.start_ns)


@inlined
def _sense_alone(world: World, sender: int, receiver: int, now_ns: int) -> None:
    """The common case, of one frame on a quiet channel."""
    signal_w, frame = world.heard_w[sender, receiver], world.radios[sender].frame
    if signal_w >= _PREAMBLE_W:
        hold_off(world, world.radios[receiver], now_ns, frame.end_ns)
        _try_to_lock(world, sender, receiver, signal_w / frame.noise_w)


@inlined
def _sense_among_others(world: World, medium: Medium, receiver: int, now_ns: int) -> None:
    radio = world.radios[receiver]
    strongest, strongest_w, latest_start_ns = NONE, 0.0, 0
    for row in range(medium.first_radio, medium.first_radio + medium.on_air):
        sender = world.on_air[row]
        frame, signal_w = world.radios[sender].frame, world.heard_w[sender, receiver]
        if not frame.is_sensed and signal_w > 0:
            latest_start_ns = max(latest_start_ns, frame.start_ns)
            if signal_w > strongest_w:
                strongest, strongest_w = sender, signal_w
    is_sending = radio.frame.end_ns > now_ns
    if strongest == NONE and not is_sending:
        return
    # A sender has forgotten the preambles from before its own, and knows only their energy.
    loud_w = _ENERGY_W if is_sending and latest_start_ns < radio.frame.start_ns else _PREAMBLE_W
    until_ns = _loud_until_ns(world, medium, receiver, loud_w)
    if until_ns > now_ns:
        hold_off(world, radio, now_ns, until_ns)
    if radio.locked_on != NONE:
        snr = _snr(world, medium, radio.locked_on, receiver)
        note_snr(world, receiver, snr, latest_start_ns)
    elif not is_sending and strongest_w >= _PREAMBLE_W:
        _try_to_lock(world, strongest, receiver, _snr(world, medium, strongest, receiver))


@inlined
def _try_to_lock(world: World, sender: int, receiver: int, snr: float) -> None:
    if snr >= _PREAMBLE_SNR:
        radio = world.radios[receiver]
        radio.locked_on, radio.changes, radio.subframes_taken = sender, 0, 0
        frame = world.radios[sender].frame
        nav.note_header(radio, frame)
        if radio.forwards and frame.addressee == receiver and frame.subframes > 1:
            radio.take_ns = world.subframes[sender * MOST_SUBFRAMES].end_ns
        note_snr(world, receiver, snr, 0)


@inlined
def _snr(world: World, medium: Medium, sender: int, receiver: int) -> float:
    """Over the noise and all other signals."""
    unwanted_w = world.radios[sender].frame.noise_w
    for row in range(medium.first_radio, medium.first_radio + medium.on_air):
        other = world.on_air[row]
        if other != sender and (world.radios[other].frame.is_sensed or medium.sensing_ns == NEVER):
            unwanted_w += world.heard_w[other, receiver]
    return float(world.heard_w[sender, receiver] / unwanted_w)


@inlined
def _loud_until_ns(world: World, medium: Medium, receiver: int, loud_w: float) -> int:
    """When the signals now on the air will, together, have fallen below this."""
    total_w = 0.0
    for row in range(medium.first_radio + medium.on_air - 1, medium.first_radio - 1, -1):
        total_w += world.heard_w[world.on_air[row], receiver]
        if total_w >= loud_w:
            return _end_ns(world, row)
    return 0


@inlined
def _end_ns(world: World, row: int) -> int:
    return world.radios[world.on_air[row]].frame.end_ns
