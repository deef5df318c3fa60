"""One link's log, and its one-second means, with free space taken out."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats, Ints, cut
from gpqm.models.propagation import distances_m

_NEAREST_M = 1.0


@dataclass(frozen=True)
class Log:
    """One link's rows, in order of time. Positions are east, north and up from its fixed end."""

    name: str
    sender: str
    times_s: Floats
    positions_m: Floats
    signal_db: Floats

    def where(self, rows: Flags) -> "Log":
        kept = self.times_s[rows], self.positions_m[rows], self.signal_db[rows]
        return Log(self.name, self.sender, *kept)


@dataclass(frozen=True)
class Seconds:
    """`at_1_m_db` is the signal as free space would have it at 1 m. `logs` says whose each is.

    Only seconds of one sender share their shadowing.
    """

    logs: Ints
    senders: Ints
    positions_m: Floats
    flown_m: Floats
    at_1_m_db: Floats

    def where(self, rows: Flags | Ints) -> "Seconds":
        return cut(self, np.arange(len(self.logs))[rows])


def at_1_m_db(log: Log) -> Floats:
    distances_m = np.maximum(np.linalg.norm(log.positions_m, axis=1), _NEAREST_M)
    return np.asarray(log.signal_db + 20 * np.log10(distances_m))


def seconds_of(logs: list[Log]) -> Seconds:
    """The mean is that of the power, which fading leaves as it is."""
    senders, parts = [*dict.fromkeys(log.sender for log in logs)], []
    for number, log in enumerate(logs):
        _, firsts, rows = np.unique(
            np.floor(log.times_s - log.times_s[0] + 1e-6), return_index=True, return_counts=True
        )
        levels_db = at_1_m_db(log)
        powers = 10 ** ((levels_db - levels_db.max()) / 10) + 1e-300
        means = np.add.reduceat(np.column_stack([log.positions_m, powers]), firsts) / rows[:, None]
        whose = np.full(len(rows), number), np.full(len(rows), senders.index(log.sender))
        at_m, mean_db = means[:, :3], levels_db.max() + 10 * np.log10(means[:, 3])
        parts.append(
            (*whose, at_m, np.append(0, distances_m(at_m[:-1], at_m[1:]).cumsum()), mean_db)
        )
    return Seconds(*map(np.concatenate, zip(*parts, strict=True)))
