"""The slow part of a cell: making its plan, and searching for its capacities."""

from dataclasses import dataclass, replace

from gpqm.campaign.capacity import search_capacity
from gpqm.campaign.planning.stored_loads import StoredLoadRuns
from gpqm.campaign.planning.stored_plan import StoredPlan, described, with_costs
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.keys import digest
from gpqm.campaign.store.manifest import FoundCapacity
from gpqm.campaign.store.planned import PendingFiles
from gpqm.control.plans import make_plan
from gpqm.engines.job import EngineName, Mode
from gpqm.engines.registry import ENGINES
from gpqm.plan.analysis.prediction import modelled
from gpqm.plan.plan import Plan
from gpqm.planning.schemes import Scheme
from gpqm.running.prediction import predict
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario
from gpqm.user_inputs import UNKNOWN, UserInputs, changed_inputs


@dataclass(frozen=True)
class Search:
    """The engine and the seeds of one search for a cell's capacity."""

    mode: Mode
    seed: int
    runs: int

    @property
    def key(self) -> str:
        engine = ENGINES[self.mode]
        return digest(self.mode, self.seed, self.runs, engine.model(), engine.simulator())


@dataclass(frozen=True)
class Task:
    """The planning of one cell.

    A cell that names a plan in place of a scheme flies that plan unchanged. `earlier` is the record
    that the campaign folder already has under `key`.

    `command` is a token that no other command has.
    """

    key: str
    scenario: Scenario
    scheme: Scheme | Plan
    traffic: Traffic
    modes: tuple[Mode, ...]
    searches: tuple[Search, ...]
    folder: Folder
    command: str
    earlier: StoredPlan | None = None

    def on(self, pending: PendingFiles) -> "Task":
        earlier, inputs = StoredPlan.find(pending, self.key), self._user_inputs
        if (
            earlier
            and inputs
            and changed_inputs(earlier.planned.user_inputs, inputs.folder, self.command)
        ):
            earlier = None
        return replace(self, earlier=earlier)

    @property
    def _user_inputs(self) -> UserInputs | None:
        return self.scheme.inputs if isinstance(self.scheme, Scheme) else None

    @property
    def is_done(self) -> bool:
        held = self.earlier and self.earlier.planned
        has_costs = held and held.cell.costs.keys() >= {*self.modes}
        return bool(held and has_costs and all(each.key in held.searches for each in self.searches))

    @property
    def scheme_name(self) -> str:
        return self.scheme.name if isinstance(self.scheme, Scheme) else self.scheme.scheme

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.scheme, Scheme) and not self.scheme.has_user_code

    @property
    def is_slow(self) -> bool:
        """Whether planning this task runs trials or a researcher's code."""
        if not isinstance(self.scheme, Scheme):
            return False
        scheme = self.scheme
        return scheme.has_user_code or scheme.placement.needs_trials or scheme.queue.is_tuned

    def do(self) -> StoredPlan:
        """Make the plan, the costs and the searches that the stored plan still lacks."""
        made, searches = self.earlier, self.earlier.planned.searches if self.earlier else {}
        if made is None:
            plan = (
                self.scheme
                if isinstance(self.scheme, Plan)
                else make_plan(self.scenario, self.scheme)
            )
            # Tables show a prediction under Poisson traffic alone, so no trial is spent on another.
            prediction = (predict if self.traffic == "poisson" else modelled)(plan)
            made = described(plan, self.traffic, self.modes, self.folder.path, prediction)
        elif not made.planned.cell.costs.keys() >= {*self.modes}:
            made = with_costs(made, self.modes)
        searches = searches | {
            each.key: self._search(each) for each in self.searches if each.key not in searches
        }
        read = made.planned.user_inputs | (self._user_inputs.found if self._user_inputs else {})
        if UNKNOWN in read:
            read[UNKNOWN] = self.command
        found = {"searches": searches, "user_inputs": read}
        return StoredPlan(made.planned.model_copy(update=found), made.plan)

    def _search(self, search: Search) -> FoundCapacity:
        assert isinstance(self.scheme, Scheme)
        source = StoredLoadRuns(self.folder, self.key, self.command if self.scheme.files else "")
        engine: EngineName = "frame" if search.mode == "frame" else "ns3"
        found = search_capacity(
            self.scenario, self.scheme, search.runs, search.seed, engine, 1, source
        )
        margin = found.high - found.load if search.runs > 1 else None
        return FoundCapacity(
            load=found.load,
            margin=margin,
            ceiling=found.ceiling,
            runs=search.runs,
            tried=source.tried(search.mode),
        )
