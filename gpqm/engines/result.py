"""One run's samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpqm.arrays import Floats
from gpqm.plan.analysis.separation import CloseCall
from ns3_scenarios.samples import COUNTERS

DELIVERED_SHARE = 0.985  # A run keeps its promise only if it delivers this much of what is offered.
DROP_CAUSES = tuple(name for name in COUNTERS if name.startswith("dropped_"))


@dataclass(frozen=True)
class RunResult:
    """`counts` maps each counter of docs/files.md to an array of (measured seconds, FAPs).

    Where traffic goes both ways, the FAPs' downlinks follow their uplinks as further columns.
    `raw` is the whole result, with the seconds before the window.
    """

    counts: dict[str, Floats]
    raw: dict[str, Any]

    @property
    def seconds(self) -> Floats:
        return np.asarray(np.arange(self.raw["duration_s"]) + self.raw["warmup_s"])

    @property
    def throughput_mbps(self) -> float:
        return float(throughput_mbps(summed(self.counts)) / self.raw["duration_s"])

    @property
    def delay_ms(self) -> float:
        """The mean over packets; NaN if none arrived."""
        return float(delay_ms(summed(self.counts)))

    @property
    def loss_ratio(self) -> float:
        """Packets dropped over packets offered; 0 if none was offered."""
        return float(np.nan_to_num(loss_ratio(summed(self.counts))))

    def keeps_promise(self, max_delay_ms: float) -> bool:
        """Whether it delivers 98.5% of its packets, at a mean delay under this bound."""
        return bool(self.excess(max_delay_ms).max() < 1)

    def excess(self, max_delay_ms: float) -> Floats:
        """The packets that were not delivered, and the mean delay, as multiples of their bounds."""
        total = summed(self.counts)
        offered, received = float(total["offered_packets"]), float(total["received_packets"])
        undelivered = (offered - received) / max(offered, 1) / (1 - DELIVERED_SHARE)
        return np.array(
            [undelivered, total["delay_sum_ns"] / 1e6 / max(received, 1) / max_delay_ms]
        )

    @property
    def is_aggregated(self) -> bool:
        """Summed over the FAPs for publishing, so that `counts` has a single column."""
        return "fap_bytes" in self.raw

    def fap_bytes(self, which: Literal["offered", "received"]) -> Floats:
        """Each FAP's payload over the whole window. An aggregated run keeps that too."""
        if self.is_aggregated:
            return np.array(self.raw["fap_bytes"][which], dtype=float)
        return np.asarray(self.counts[f"{which}_bytes"].sum(axis=0))

    @property
    def hops(self) -> list[dict[str, int]]:
        """With relays or both directions, each hop's ends, drops and frames in the window."""
        return list(self.raw.get("hops", ()))

    @property
    def links(self) -> list[dict[str, Any]]:
        """What became of each link's data frames in the window. Older runs have none."""
        return list(self.raw.get("links", ()))

    @property
    def separation_breach(self) -> CloseCall | None:
        """The closest that a hub came to another UAV in the loop, if that was too close."""
        found = self.raw.get("separation_breach")
        return CloseCall(**found) if found else None

    @property
    def simulate_wall_s(self) -> float:
        return float(self.raw["simulate_wall_s"])


def summed(counts: Mapping[str, Floats], axis: int | None = None) -> dict[str, Floats]:
    """Over the seconds with axis 0, over the FAPs with 1, or else over both."""
    return {name: values.sum(axis=axis) for name, values in counts.items()}


def throughput_mbps(counts: Mapping[str, Floats]) -> Floats:
    """The counts must each cover one second."""
    return 8 * counts["received_bytes"] / 1e6


def delay_ms(counts: Mapping[str, Floats]) -> Floats:
    return ratio(counts["delay_sum_ns"], counts["received_packets"]) / 1e6


def loss_ratio(counts: Mapping[str, Floats]) -> Floats:
    return ratio(sum(counts[cause] for cause in DROP_CAUSES), counts["offered_packets"])


def ratio(top: Any, bottom: Any) -> Floats:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
