"""What a campaign folder says about itself: its comparisons, versions and inputs."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from gpqm.campaign.definition import Claim, Traffic
from gpqm.campaign.store.keys import run_key

FORMAT_VERSION = 1
Mode = Literal["exact", "fast"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Cell(_Record):
    """One scenario, scheme, traffic type and sweep value. It is run once for each seed."""

    scenario: str
    scheme: str
    traffic: Traffic
    sweep_value: str
    plan: str
    network: str
    faps: int
    warmup_s: int
    duration_s: int
    max_delay_ms: float
    predicted_mbps: float
    predicted_delay_ms: float
    paper_delay_ms: float | None
    cost_s: float
    size_bytes: int


class Comparison(_Record):
    name: str
    title: str
    subject: str
    runs: int
    sweep_key: str
    claims: list[Claim]
    cells: list[Cell]

    def panels(self) -> dict[tuple[Traffic, str], dict[str, list[Cell]]]:
        """For each traffic type and sweep value, each scheme's cells, which are pooled."""
        panels: dict[tuple[Traffic, str], dict[str, list[Cell]]] = {}
        for cell in self.cells:
            panel = panels.setdefault((cell.traffic, cell.sweep_value), {})
            panel.setdefault(cell.scheme, []).append(cell)
        return panels


class Manifest(_Record):
    format_version: int = FORMAT_VERSION
    name: str
    title: str
    command: str
    seed: int
    mode: Mode
    precision: float | None
    timeout_s: float | None
    model_figures: bool
    versions: dict[str, str]
    inputs: dict[str, str]
    comparisons: list[Comparison]

    def key(self, cell: Cell, run: int) -> str:
        code, ns3 = self.versions["scenario code"], self.versions["ns3"]
        return run_key(cell.network, cell.traffic, self.mode, self.seed, run, code, ns3)
