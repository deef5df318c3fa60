"""What a campaign folder says about itself: its comparisons, versions and inputs."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from gpqm.campaign.define.definition import Claim
from gpqm.campaign.store.keys import digest
from gpqm.engines.job import Mode
from gpqm.engines.protocol import Cost
from gpqm.formats import NEWEST
from gpqm.plan.analysis.resources import Resources
from gpqm.scenario.keys.settings import Direction, Traffic


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class TriedLoad(_Record):
    """A load that a search tried, with the `plan` and `network` that its cell has there."""

    load: float
    plan: str
    network: str
    runs: int


class FoundCapacity(_Record):
    """A capacity, half of its 95% interval over seeds, and its ceiling: all times the demand."""

    load: float
    margin: float | None
    ceiling: float
    runs: int
    tried: list[TriedLoad] = []


class Cell(_Record):
    """One scenario, scheme, traffic type and sweep value. It is run once for each seed."""

    scenario: str
    scheme: str
    traffic: Traffic
    sweep_value: str
    plan: str
    network: str
    fap_ids: list[int]
    direction: Direction | None = None  # earlier folders do not say
    warmup_s: int
    duration_s: int
    max_delay_ms: float
    predicted_mbps: float
    predicted_delay_ms: float
    paper_delay_ms: float | None
    energy_wh: float | None = None  # earlier folders do not say
    resources: Resources | None = None  # earlier folders do not say
    costs: dict[Mode, Cost]
    sweep_values: list[str] = []  # earlier folders sweep one key at most
    capacities: dict[Mode, FoundCapacity] = {}
    uav_names: list[str] = []  # earlier folders do not say, and their runs count no links
    failed_uavs: dict[int, float] = {}
    fixed_mcs: int | None = None
    has_hook: bool = False


class Comparison(_Record):
    """`caveats` says, for a scheme that is a plan file, how that differs from the scenario.

    `sweep_key`, and each cell's `sweep_value`, join those of several keys with commas.
    """

    name: str
    title: str
    subject: str
    runs: int
    sweep_key: str
    claims: list[Claim]
    cells: list[Cell]
    caveats: dict[str, str] = {}
    labels: dict[str, str] = {}

    @property
    def sweep_keys(self) -> list[str]:
        return self.sweep_key.split(", ") if self.sweep_key else []

    def panels(self) -> dict[tuple[Traffic, str], dict[str, list[Cell]]]:
        """For each traffic type and sweep value, each scheme's cells, which are pooled."""
        panels: dict[tuple[Traffic, str], dict[str, list[Cell]]] = {}
        for cell in self.cells:
            panel = panels.setdefault((cell.traffic, cell.sweep_value), {})
            panel.setdefault(cell.scheme, []).append(cell)
        return panels


class Model(_Record):
    """What one mode's runs were simulated with, and the most seeds that it was ever asked for."""

    name: str
    simulator: str
    runs: int


class FormerKey(_Record):
    """How an earlier release named a cell's runs. `model_names` are its names for the models."""

    network: str
    model_names: dict[str, str] = {}


class Manifest(_Record):
    """`mode` is the one last asked for, and `models` has every mode that the folder holds.
    `confirm` gives the seeds that are run again in another mode.

    `former_keys` says, for a cell's `network`, where an earlier release stored its runs.

    `inputs` has the checksum of each file in `inputs/`. To run the campaign again, `campaign_file`
    is read with `options`, from `working_folder`. A campaign with plain functions has no file.
    """

    format_version: int = NEWEST["campaign folder"]
    name: str
    title: str
    command: str
    seed: int
    mode: Mode
    confirm: dict[Mode, int] = {}
    models: dict[Mode, Model]
    precision: float | None
    stops_on: Literal["readings", "means"] = "readings"
    timeout_s: float | None
    model_figures: bool
    versions: dict[str, str]
    inputs: dict[str, str]
    campaign_file: str | None = None
    working_folder: str = "."
    options: dict[str, Any] = {}
    comparisons: list[Comparison]
    former_keys: dict[str, list[FormerKey]] = {}

    @property
    def modes(self) -> list[Mode]:
        return [self.mode, *(mode for mode in self.models if mode != self.mode)]

    def keys(self, cell: Cell, run: int, mode: Mode) -> list[str]:
        """The run's key, and then any that an earlier release gave it."""
        model, names = self.models[mode].name, [FormerKey(network=cell.network)]
        return [
            self._key(each.network, cell, run, mode, each.model_names.get(model, model))
            for each in names + self.former_keys.get(cell.network, [])
        ]

    def _key(self, network: str, cell: Cell, run: int, mode: Mode, model: str) -> str:
        simulator = self.models[mode].simulator
        return digest(network, cell.traffic, mode, self.seed, run, model, simulator)
