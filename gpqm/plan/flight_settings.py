"""What a plan must remember to be flown: its place on Earth, its limits and its craft."""

from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.settings import MISSION_CEILING_M, CraftSettings, Origin
from gpqm.scenario.scenario import Scenario


class FlightSettings(Section):
    """A fixed gateway is a ground station: it has no mission and no battery."""

    origin: Origin | None = None
    max_speed_m_s: float | None = None
    max_climb_m_s: float | None = None
    separation_m: float | None = None
    mission_ceiling_m: float = MISSION_CEILING_M
    height_doubt: str = ""
    has_fixed_gateway: bool = False
    craft: CraftSettings = CraftSettings()


def flight_settings_of(scenario: Scenario) -> FlightSettings:
    settings = scenario.settings
    return FlightSettings(
        origin=scenario.origin,
        max_speed_m_s=settings.planner.max_speed_m_s,
        # Only a mission needs these, and that needs an origin.
        max_climb_m_s=scenario.origin and settings.planner.max_climb_m_s,
        separation_m=scenario.origin and settings.planner.separation_m,
        mission_ceiling_m=settings.planner.mission_ceiling_m,
        height_doubt=scenario.height_doubt,
        has_fixed_gateway=settings.network.gateway_m is not None,
        craft=settings.craft,
    )
