"""What a pilot should know before flying a plan's missions."""

from collections.abc import Iterator

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.plan.missions.mission import ON_TRACK_M, Mission
from gpqm.plan.plan import Plan


def cautions(plan: Plan, missions: list[Mission]) -> Iterator[str]:
    uavs_m, faps = plan.cells.uavs_m, len(plan.fap_ids)
    off_m = np.zeros(uavs_m.shape[:2])
    for mission in missions:
        off_m[:, faps + mission.hub] = mission.off_m
    for mission in missions:
        own, title = faps + mission.hub, mission.pilot.autopilot.title
        if (most_m := mission.off_m.max()) > ON_TRACK_M:
            yield (
                f"{title} cannot keep {mission.name} on its track, and would be up to {most_m:.1f} "
                "m off: a lower planner.max_acceleration_m_s2 makes the track easier to fly"
            )
        gaps_m = distances_m(uavs_m[:, [own]], uavs_m) - off_m - off_m[:, [own]]
        gaps_m[:, own] = np.inf
        for at, uav in np.argwhere(gaps_m < (plan.flight.separation_m or 0) - 1e-3)[:1]:
            yield (
                f"at {plan.times_s[at]:g} s, being off its track may take {mission.name} to within "
                f"{max(gaps_m[at, uav], 0):.1f} m of {plan.uav_names[uav]}, which eats the "
                "separation: plan with a larger planner.separation_m than you need"
            )
        for place, box_m in enumerate(plan.no_fly_m):
            margins_m = distances_m(uavs_m[:, own], np.clip(uavs_m[:, own], *box_m))
            for at in np.flatnonzero(margins_m < mission.off_m - 1e-3)[:1]:
                yield (
                    f"at {plan.times_s[at]:g} s, being off its track may take {mission.name} into "
                    f"no-fly box {place}: plan with a box that is {most_m:.1f} m larger each way"
                )
        if (buildings := plan.site.buildings) and most_m > buildings.clearance_m:
            own_m = uavs_m[:, own]
            for at in np.flatnonzero(buildings.intrusion_m(own_m, own_m, most_m))[:1]:
                yield (
                    f"at {plan.times_s[at]:g} s, being off its track may take {mission.name} into "
                    f"a building: plan with a site.clearance_m over {most_m:.1f}"
                )
        yield from _vertical_limits(mission, uavs_m[0, own])


def _vertical_limits(mission: Mission, start_m: Floats) -> Iterator[str]:
    """No item limits PX4's vertical speed, so on a steep leg only its parameters do."""
    autopilot = mission.pilot.autopilot
    steps_m = np.diff([start_m, *(leg.end_m for leg in mission.legs)], axis=0)
    for leg, step_m in zip(mission.legs, steps_m, strict=True):
        direction = step_m / (np.linalg.norm(step_m) + 1e-12)
        unset = leg.speeds._replace(
            climb_m_s=autopilot.climb_m_s, descent_m_s=autopilot.descent_m_s
        )
        if not autopilot.takes_vertical_speeds and unset.along(direction) > leg.speeds.along(
            direction
        ):
            yield (
                f"{mission.name} has a steep leg, where no mission can hold {autopilot.title} to "
                f"the plan's limits: set its MPC_Z_V_AUTO_UP to {leg.speeds.climb_m_s:g}, and "
                f"MPC_Z_V_AUTO_DN to {leg.speeds.descent_m_s:g}"
            )
            return
