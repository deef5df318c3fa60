"""What a plan for the loop must remember, so that each run can plan it anew in flight."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field

from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.settings import ControlSettings, PlannerSettings


class FailureEntry(Section):
    """`uav` counts the FAPs, the gateways and then the relays."""

    uav: int = Field(ge=0)
    at_s: float = Field(ge=0)


class Recipe(Section):
    """The arguments of `make_scheme`, and the SHA-256 of each file that they name.

    `folder` is absolute in memory. A plan file has it relative to the file's own folder.
    """

    placement: str
    queue: str
    power: str | None = None
    controller: str | None = None
    attributes: dict[str, str] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)
    folder: str = ""
    checksums: list[str] = Field(default_factory=list)


class Control(Section):
    """The power is that for `power_share` of the demand, so that a capacity's search can hold it.

    A scheme of Python functions has no recipe, and is kept as it is while the plan is in memory.
    """

    planner_version: int
    reports: ControlSettings
    planner: PlannerSettings
    failures: tuple[FailureEntry, ...] = ()
    power_share: Annotated[float, Field(gt=0)] = 1.0
    recipe: Recipe | None
    scheme: Any = Field(None, exclude=True)

    def with_folder(self, moved: Callable[[str], str]) -> Self:
        if not (self.recipe and self.recipe.folder):
            return self
        recipe = self.recipe.model_copy(update={"folder": moved(self.recipe.folder)})
        return self.model_copy(update={"recipe": recipe})
