"""CoDel (RFC 8289): drop at the head, ever faster, while packets wait longer than a target."""

import math

from gpqm.engines.frame.compiled import NEVER, compiled, inlined

# Linux and ns-3 keep 1 / sqrt(count) in 16 bits. Against UDP the count reaches tens of thousands,
# where that rounding sets the drop rate.
_ONE = 65536.0


class CoDel:
    """The fields up to `is_dropping` are settings."""

    target_ns: int
    interval_ns: int
    least_bytes: int
    is_dropping: bool
    may_drop_ns: int
    next_drop_ns: int
    count: int
    count_at_entry: int
    inverse_root: float
    just_entered: bool
    just_dropped: bool


@inlined
def drops(codel: CoDel, waited_ns: int, bytes_left: int, now_ns: int) -> bool:
    """Judge the packet at the head. After a drop, ask again at once about the next."""
    is_late = _is_late(codel, waited_ns, bytes_left, now_ns)
    follows_entry, follows_drop = codel.just_entered, codel.just_dropped
    codel.just_entered = codel.just_dropped = False
    if follows_entry:
        return False
    if not is_late:
        codel.is_dropping = False
        return False
    if not codel.is_dropping:
        _start_dropping(codel, now_ns)
        return True
    if follows_drop:
        codel.next_drop_ns += _drop_gap_ns(codel)
    if now_ns < codel.next_drop_ns:
        return False
    _set_count(codel, codel.count + 1)
    codel.just_dropped = True
    return True


@inlined
def note_empty(codel: CoDel) -> None:
    codel.is_dropping = codel.just_entered = codel.just_dropped = False


@inlined
def _is_late(codel: CoDel, waited_ns: int, bytes_left: int, now_ns: int) -> bool:
    """Whether the wait has been over the target for a whole interval."""
    if waited_ns < codel.target_ns or bytes_left < codel.least_bytes:
        codel.may_drop_ns = NEVER
    elif codel.may_drop_ns == NEVER:
        codel.may_drop_ns = now_ns + codel.interval_ns
    return now_ns > codel.may_drop_ns


@compiled
def _start_dropping(codel: CoDel, now_ns: int) -> None:
    """Soon after an earlier spell, go on near the rate at which that one ended."""
    last_spell = codel.count - codel.count_at_entry
    if last_spell > 1 and now_ns - codel.next_drop_ns < 16 * codel.interval_ns:
        _set_count(codel, last_spell)
    else:
        codel.count, codel.inverse_root = 1, (_ONE - 1) / _ONE
    codel.count_at_entry = codel.count
    codel.next_drop_ns = now_ns + _drop_gap_ns(codel)
    codel.is_dropping = codel.just_entered = True


@inlined
def _set_count(codel: CoDel, count: int) -> None:
    """One step of Newton's method towards 1 / sqrt(count)."""
    x = codel.inverse_root
    codel.count, codel.inverse_root = count, math.floor(_ONE * x * (3 - count * x * x) / 2) / _ONE


@inlined
def _drop_gap_ns(codel: CoDel) -> int:
    return int(codel.interval_ns * codel.inverse_root)
