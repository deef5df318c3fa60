"""What a plan must remember to be flown: its place on Earth, its speed limit and its craft."""

from gpqm.scenario.checked import Section
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import CraftSettings, Origin


class Flight(Section):
    """A fixed gateway is a ground station: it has no mission and no battery."""

    origin: Origin | None = None
    max_speed_m_s: float | None = None
    has_fixed_gateway: bool = False
    craft: CraftSettings = CraftSettings()


def flight_of(scenario: Scenario) -> Flight:
    settings = scenario.settings
    return Flight(
        origin=scenario.origin,
        max_speed_m_s=settings.planner.max_speed_m_s,
        has_fixed_gateway=settings.network.gateway_m is not None,
        craft=settings.craft,
    )
