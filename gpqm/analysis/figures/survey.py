"""Draw a survey: its pattern over the measured seconds, and its errors where it was not fitted."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gpqm.analysis.figures.style import COLOURS, house_style
from gpqm.models.propagation import bearing_deg, elevation_deg
from gpqm.survey.fit import Fit


def plot_survey(fit: Fit) -> Figure:
    seconds, field, pattern = fit.seconds, fit.field, fit.field.pattern
    rest_db = seconds.at_1_m_db - field.at_1_m_db(seconds, fit.groups)
    bearings_deg = np.linspace(0, 360, len(pattern.by_bearing_db) + 1)
    curves: tuple[tuple[Any, ...], ...] = (
        ("Elevation", elevation_deg, *np.transpose(pattern.by_elevation_db)),
        ("Bearing", bearing_deg, bearings_deg, np.resize(pattern.by_bearing_db, len(bearings_deg))),
    )
    with house_style():
        figure = Figure(figsize=(10, 3.2), layout="constrained")
        *by_angle, errors = figure.subplots(1, 3)
        figure.suptitle(
            f"{len(rest_db):,} measured seconds. What the pattern leaves is shadowing of "
            f"{field.shadowing_db:.1f} dB over {field.shadowing_m:.0f} m.",
            size=9,
        )
        for axes, (name, angle_deg, known_deg, gains_db) in zip(by_angle, curves, strict=True):
            seen_deg = angle_deg(np.zeros(3), seconds.positions_m)
            own_db = rest_db + np.interp(seen_deg, known_deg, gains_db)
            axes.plot(seen_deg, own_db, ".", ms=1.5, color="0.7", label="measured", rasterized=True)
            axes.plot(known_deg, gains_db, ".-", ms=3, color=COLOURS[0], label="fitted")
            axes.set(xlabel=f"{name} from the fixed end (degrees)", ylabel="Gain (dB)")
            axes.legend(markerscale=2)
        for name, errors_db, colour, dashes in (
            ("Friis", fit.friis_errors_db, COLOURS[1], "--"),
            ("the fit", fit.errors_db, COLOURS[0], "-"),
        ):
            label = f"{name}, {np.sqrt(np.mean(errors_db**2)):.1f} dB"
            errors.hist(errors_db, 40, histtype="step", color=colour, ls=dashes, label=label)
        errors.set(xlabel=f"Error on {fit.held_out} that were held out (dB)", ylabel="Seconds")
        errors.legend()
        return figure
