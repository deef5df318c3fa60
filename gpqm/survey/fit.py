"""A whole survey: the fit, its error on what it was not fitted to, and the fading."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gpqm.arrays import Floats, Ints
from gpqm.errors import InputError, warn
from gpqm.formats import NEWEST
from gpqm.models.fading import fade_cdf
from gpqm.models.propagation import LIGHT_M_S, distances_m
from gpqm.progress import doing
from gpqm.survey.field import Field, fit_field, mean_by_group
from gpqm.survey.seconds import Log, Seconds, at_1_m_db, seconds_of

_FOLDS = 5
_FEWEST_SECONDS, _SHORTEST_M = 50, 50.0
_ONE_RADIO_WITHIN_DB = 8.0
_FADES_WITHIN_S, _FEWEST_FADES = 0.75, 30
_K_FACTORS_DB = np.arange(40, -21, -1.0)


@dataclass(frozen=True)
class Fit:
    """Each second's error is from a fit without its fold. Logs of one group share an offset."""

    logs: list[Log]
    seconds: Seconds
    groups: Ints
    field: Field
    held_out: str
    errors_db: Floats
    friis_errors_db: Floats
    fading_db: float | None

    def summary(self, sent: tuple[float, float] | None) -> dict[str, Any]:
        """The content of a survey's file. `sent` is the power in dBm and the frequency in MHz."""
        field, offset_db = self.field, float(self.field.offsets_db.mean())
        pattern = field.pattern.model_dump(exclude={"base_m"})
        if sent:
            loss_db = 20 * np.log10(4 * np.pi * 1e6 * sent[1] / LIGHT_M_S)
            pattern["offset_db"] = round(float(offset_db - sent[0] + loss_db), 2)
        return {
            "format_version": NEWEST["survey"],
            "shadowing_db": round(field.shadowing_db, 2),
            "shadowing_m": round(field.shadowing_m, 1),
            "fading_db": self.fading_db and round(self.fading_db, 2),
            "rician_k_db": None if self.fading_db is None else _k_factor_db(self.fading_db),
            "signal_at_1_m_db": round(offset_db, 2),
            "held_out": self.held_out,
            "held_out_error_db": _root_mean_square(self.errors_db),
            "friis_error_db": _root_mean_square(self.friis_errors_db),
            "logs": [
                {
                    "name": log.name,
                    "seconds": int((is_own := self.seconds.logs == number).sum()),
                    "held_out_error_db": _root_mean_square(self.errors_db[is_own]),
                    "friis_error_db": _root_mean_square(self.friis_errors_db[is_own]),
                }
                for number, log in enumerate(self.logs)
            ],
            "pattern": pattern,
        }


@doing("fitting the survey")
def fit_survey(logs: list[Log]) -> Fit:
    # The matrices are small, and on busy cores several threads mostly wait for each other.
    with threadpool_limits(1):
        return _fitted(_long_enough(logs))


def _fitted(logs: list[Log]) -> Fit:
    seconds = seconds_of(logs)
    levels_db = mean_by_group(seconds.at_1_m_db, seconds.logs, len(logs))
    is_one_radio = np.ptp(levels_db) < _ONE_RADIO_WITHIN_DB and not seconds.senders.any()
    groups = np.arange(len(logs)) * (not is_one_radio)
    if not is_one_radio:
        warn(logs[0].name, "the logs are not all of one link or level, so each gets its own offset")
    if holds_out_flights := is_one_radio and len(logs) > 1:
        folds = seconds.logs % _FOLDS
    else:
        folds = np.concatenate([np.arange(n) * _FOLDS // n for n in np.bincount(seconds.logs)])
    errors_db, friis_errors_db = np.zeros((2, len(folds)))
    for fold in np.unique(folds):
        known, unseen = seconds.where(folds != fold), seconds.where(folds == fold)
        foretold_db = fit_field(known, groups).at_1_m_db(unseen, groups)
        errors_db[folds == fold] = unseen.at_1_m_db - foretold_db
        offsets_db = mean_by_group(known.at_1_m_db, groups[known.logs], groups.max() + 1)
        friis_errors_db[folds == fold] = unseen.at_1_m_db - offsets_db[groups[unseen.logs]]
    field, held_out = fit_field(seconds, groups), "flights" if holds_out_flights else "stretches"
    fading_db = _fading_db(logs, field)
    return Fit(logs, seconds, groups, field, held_out, errors_db, friis_errors_db, fading_db)


def _long_enough(logs: list[Log]) -> list[Log]:
    def will_do(log: Log) -> bool:
        own = seconds_of([log])
        has_moved = np.ptp(own.positions_m, axis=0).max() > _SHORTEST_M / 5
        return bool(
            len(own.logs) >= _FEWEST_SECONDS and own.flown_m[-1] >= _SHORTEST_M and has_moved
        )

    cause = f"a log needs {_FEWEST_SECONDS} s of signal, along {_SHORTEST_M:g} m or more"
    if not (kept := [log for log in logs if will_do(log)]):
        raise InputError(logs[0].name, cause)
    if short := [log.name for log in logs if not will_do(log)]:
        warn(", ".join(short[:10]), f"left out, since {cause}")
    return kept


def _fading_db(logs: list[Log], field: Field) -> float | None:
    """Its deviation, from the change between quick rows, less the shadowing's part."""
    variances_db2 = []
    for log in logs:
        steps_m = distances_m(log.positions_m[:-1], log.positions_m[1:])
        slow_db2 = field.shadowing_db**2 * (1 - np.exp(-steps_m / field.shadowing_m))
        is_quick = np.diff(log.times_s) < _FADES_WITHIN_S
        variances_db2 += (np.diff(at_1_m_db(log)) ** 2 / 2 - slow_db2)[is_quick].tolist()
    if len(variances_db2) < _FEWEST_FADES:
        return None
    return float(np.sqrt(max(float(np.mean(variances_db2)), 0)))


def _k_factor_db(fading_db: float) -> float:
    """That of the Rician fading with this deviation."""
    deviations_db = []
    for k_db in _K_FACTORS_DB.tolist():
        gains_db, below = fade_cdf(k_db)
        deviations_db.append(np.sqrt(np.cov(gains_db, aweights=np.gradient(below), ddof=0)))
    return round(float(np.interp(fading_db, deviations_db, _K_FACTORS_DB)), 1)


def _root_mean_square(errors_db: Floats) -> float:
    return round(float(np.sqrt(np.mean(errors_db**2))), 2)
