"""What a plan must remember to be flown: its place on Earth, its limits and its craft."""

from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.settings import MISSION_CEILING_M, CraftSettings, Origin
from gpqm.scenario.scenario import Scenario
from gpqm.site.buildings import CLEARANCE_M


class FlightSettings(Section):
    """A fixed gateway is a ground station: it has no mission and no battery.

    `clearance_m` and `min_altitude_m` are kept only for a plan over terrain.
    """

    origin: Origin | None = None
    max_speed_m_s: float | None = None
    max_climb_m_s: float | None = None
    separation_m: float | None = None
    mission_ceiling_m: float = MISSION_CEILING_M
    clearance_m: float = CLEARANCE_M
    min_altitude_m: float = 0.0
    launch_m: tuple[float, float] | None = None
    height_doubt: str = ""
    has_fixed_gateway: bool = False
    craft: CraftSettings = CraftSettings()


def flight_settings_of(scenario: Scenario) -> FlightSettings:
    settings, launch_m = scenario.settings, scenario.settings.network.launch_m
    return FlightSettings(
        origin=scenario.origin,
        max_speed_m_s=settings.planner.max_speed_m_s,
        # Only a mission needs these, and that needs an origin.
        max_climb_m_s=scenario.origin and settings.planner.max_climb_m_s,
        separation_m=scenario.origin and settings.planner.separation_m,
        mission_ceiling_m=settings.ceiling_m,
        clearance_m=settings.site.clearance_m if scenario.band else CLEARANCE_M,
        min_altitude_m=settings.planner.min_altitude_m if scenario.band else 0.0,
        launch_m=(launch_m[0], launch_m[1]) if launch_m else None,
        height_doubt=scenario.height_doubt,
        has_fixed_gateway=settings.network.gateway_m is not None,
        craft=settings.craft,
    )
