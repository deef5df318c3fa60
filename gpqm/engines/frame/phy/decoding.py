"""Which parts of a frame survive the noise and the interference that lasted into them.

A stretch survives with probability exp(-H), where H sums each bit's hazard. Rather than draw for
each stretch, the run spends one exponentially distributed allowance until a stretch overdraws it.
"""

from gpqm.engines.frame.compiled import compiled, inlined
from gpqm.engines.frame.draws import exponential
from gpqm.engines.frame.phy.timing import SYMBOL_NS, TRAINING_NS, control_bits_per_symbol
from gpqm.engines.frame.state import MOST_CHANGES, MOST_SUBFRAMES, World
from gpqm.engines.frame.steps import step_of
from gpqm.models.error_rate import SHORT_BITS

# Hazards are tabulated in steps of about 0.02 dB, from -12 to 42 dB.
SNR_BITS, SNR_LEAST_OCTAVE, SNR_OCTAVES = 7, -4, 18
_HOPELESS = 15.0  # one in three million would survive


@inlined
def note_snr(world: World, receiver: int, snr: float, now_ns: int) -> None:
    """Once the list is full, its last entry keeps the worst of the rest."""
    radio = world.radios[receiver]
    if radio.changes < MOST_CHANGES:
        change = world.changes[receiver * MOST_CHANGES + radio.changes]
        change.from_ns, change.snr = now_ns, snr
        radio.changes += 1
    else:
        change = world.changes[(receiver + 1) * MOST_CHANGES - 1]
        change.snr = min(change.snr, snr)


@inlined
def last_snr(world: World, receiver: int) -> float:
    return world.changes[receiver * MOST_CHANGES + world.radios[receiver].changes - 1].snr


@inlined
def header_survives(world: World, sender: int, receiver: int) -> bool:
    """It is sent so robustly that only a signal which begins during it can harm it."""
    frame = world.radios[sender].frame
    if world.radios[receiver].changes == 1:
        return True
    bits_per_ns = control_bits_per_symbol(0) / SYMBOL_NS
    from_ns = frame.start_ns + TRAINING_NS
    return _survives(world, _hazard(world, receiver, 0, bits_per_ns, from_ns, frame.header_end_ns))


@inlined
def subframe_survives(world: World, sender: int, receiver: int, place: int) -> bool:
    return _survives(world, _subframe_hazard(world, sender, receiver, place))


@inlined
def any_subframe_survives(world: World, sender: int, receiver: int) -> bool:
    """All that matters of a frame for somebody else."""
    hazard = _subframe_hazard(world, sender, receiver, 0)
    if _survives(world, hazard):
        return True
    if hazard > 2 * _HOPELESS and world.radios[receiver].changes == 1:
        return False  # the others fare as the first, give or take their lengths
    for place in range(1, world.radios[sender].frame.subframes):
        if subframe_survives(world, sender, receiver, place):
            return True
    return False


@inlined
def _subframe_hazard(world: World, sender: int, receiver: int, place: int) -> float:
    frame, row = world.radios[sender].frame, sender * MOST_SUBFRAMES + place
    from_ns = world.subframes[row - 1].end_ns if place else frame.payload_ns
    to_ns = world.subframes[row].end_ns
    if world.radios[receiver].changes > 1:
        return _hazard(world, receiver, frame.mcs, frame.bits_per_ns, from_ns, to_ns)
    snr = world.changes[receiver * MOST_CHANGES].snr
    return _steady_hazard(world, frame.mcs, snr, frame.bits_per_ns * (to_ns - from_ns))


@compiled
def _hazard(
    world: World, receiver: int, mcs: int, bits_per_ns: float, from_ns: int, to_ns: int
) -> float:
    total, first = 0.0, receiver * MOST_CHANGES
    for row in range(first + world.radios[receiver].changes - 1, first - 1, -1):
        change = world.changes[row]
        if change.from_ns < to_ns:
            bits = bits_per_ns * (to_ns - max(change.from_ns, from_ns))
            total += _steady_hazard(world, mcs, change.snr, bits)
            to_ns = change.from_ns
            if to_ns <= from_ns:
                break
    return total


@inlined
def _steady_hazard(world: World, mcs: int, snr: float, bits: float) -> float:
    step = min(max(step_of(snr, SNR_BITS, SNR_LEAST_OCTAVE), 0), (SNR_OCTAVES << SNR_BITS) - 1)
    return float(bits * world.hazards[int(bits >= SHORT_BITS), mcs, step])


@inlined
def _survives(world: World, hazard: float) -> bool:
    run = world.run
    if hazard < run.hazard_left:
        run.hazard_left -= hazard
        return True
    if hazard < _HOPELESS:  # beyond that, the failure says next to nothing of the allowance
        run.hazard_left = exponential(run.generator)
    return False
