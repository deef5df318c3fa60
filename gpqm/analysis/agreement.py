"""Set the frame engine's panels beside ns-3's of the same comparison."""

from collections.abc import Sequence
from dataclasses import dataclass

from gpqm.analysis.panels import Panel


@dataclass(frozen=True)
class Pair:
    frame: Panel
    ns3: Panel

    @property
    def seeds(self) -> list[int]:
        """Those of both. Their bursts are the same, so OnOff compares only on these."""
        return sorted({*self.frame.seeds} & {*self.ns3.seeds})

    @property
    def schemes(self) -> list[str]:
        return [scheme for scheme in self.frame.series if scheme in self.ns3.series]

    def means(self, scheme: str, metric: str) -> tuple[float, float]:
        """The frame engine's and ns-3's."""
        frame, ns3 = (
            panel.on_seeds(self.seeds).seed_mean(metric, scheme).value
            for panel in (self.frame, self.ns3)
        )
        return frame, ns3


def engine_pairs(panels: Sequence[Panel]) -> list[Pair]:
    """Where ns-3 has both its modes, the exact one speaks for it."""

    def place(panel: Panel) -> tuple[str, str, str]:
        return panel.comparison.name, panel.traffic, panel.sweep_value

    ns3 = {place(p): p for mode in ("fast", "exact") for p in panels if p.mode == mode}
    pairs = [Pair(p, ns3[place(p)]) for p in panels if p.mode == "frame" and place(p) in ns3]
    return [pair for pair in pairs if pair.seeds]
