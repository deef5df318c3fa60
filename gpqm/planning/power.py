"""The transmit power: its steps, its limit, and the floor at which FAPs hear each other."""

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation
from gpqm.models.fading import fade_cdf
from gpqm.scenario.scenario import Scenario


def hold_peaks(values: Floats, period_s: int) -> Floats:
    """For each update period, the most that any of its snapshots needs."""
    starts = np.arange(0, len(values), period_s)
    peaks: Floats = np.maximum.reduceat(values, starts)
    return peaks[np.arange(len(values)) // period_s]


_HEARD_SHARE = 0.95


def power_limit_dbm(scenario: Scenario) -> float:
    settings = scenario.settings.radio
    return settings.max_power_dbm if settings.power_dbm is None else settings.power_dbm


def schedule_power(scenario: Scenario, needed_dbm: Floats) -> tuple[Floats, Flags]:
    """Steps up from 0 dBm, held for each update period; and where the limit falls short."""
    settings, limit_dbm = scenario.settings, power_limit_dbm(scenario)
    needed_dbm = np.maximum(needed_dbm, power_floor_dbm(scenario))
    step_db = settings.radio.power_step_db
    power_dbm = np.minimum(np.ceil(needed_dbm / step_db - 1e-9) * step_db, limit_dbm) + 0.0
    if settings.radio.power_dbm is not None:
        power_dbm[:] = limit_dbm
    return hold_peaks(power_dbm, settings.planner.update_period_s), needed_dbm > limit_dbm + 1e-9


def power_cost_note(extra_db: Floats) -> str:
    return (
        f"against each snapshot's best allowed position, a track that can be flown costs "
        f"{extra_db.mean():.2f} dB of power on average, and {extra_db.max():.2f} dB at most."
    )


def power_floor_dbm(scenario: Scenario) -> Floats:
    wanted = scenario.settings.planner.hear_each_other
    return hearing_floor_dbm(scenario) if wanted else np.zeros(len(scenario.times_s))


def hearing_floor_dbm(scenario: Scenario) -> Floats:
    """The power at which all FAPs sense nearly all of each other's frames, despite the fading."""
    gains_db, below = fade_cdf(scenario.settings.radio.k_factor_db)
    margin_db = -np.interp(1 - _HEARD_SHARE, below, gains_db)
    return np.maximum(
        propagation.hearing_power_dbm(scenario.positions_m, scenario.channel) + margin_db, 0
    )
