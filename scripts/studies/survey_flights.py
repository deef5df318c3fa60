"""The survey's error on public flights, each held out whole.

    python -m scripts.studies.survey_flights CLONE [PICTURE]

CLONE is a copy of MPACT-Lab/uav-spectrum-sensing-insights. The fit's prior was chosen with four of
its flights in view, so those stay out of the figure that is published.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from bonnmotion.writing import write_files
from gpqm.analysis.figures.plan import picture_file
from gpqm.analysis.figures.survey import plot_survey
from gpqm.arrays import Floats
from gpqm.survey.fit import fit_survey
from gpqm.survey.logs import read_logs
from gpqm.survey.seconds import Log

_MAST = (35.727451, -78.695974, 10.0)
# For each band, its folder and its variables of time and of signal.
_BANDS = {
    "3.5 GHz": ("LTE_dataset", "timestamp_meas", "RSRP"),
    "3.3 GHz": ("Multi_BW_dataset", "timestamp_power", "mpower1"),
}
_SEEN = {"plotdata2", "40m_fs10MHz", "40m_fs20MHz", "70m_fs20MHz"}


def _flight(path: Path, time: str, signal: str) -> Log:
    """It goes through the reader, as a user's log does."""
    flight = loadmat(path)
    rows = np.column_stack([flight[name].ravel() for name in (time, "mY", "mX", "mZ", signal)])
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, path.stem)
        header = "time_s,latitude,longitude,height_m,power_db"
        np.savetxt(table, rows, "%.7f", ",", header=header, comments="")
        return read_logs(table, _MAST)[0]


def main(clone: str, picture: str | None = None) -> None:
    unseen_db = []
    for band, (folder, time, signal) in _BANDS.items():
        paths = sorted(Path(clone, "data_gen", folder, "raw_data").glob("*.mat"))
        fit = fit_survey([_flight(path, time, signal) for path in paths])
        field = fit.field
        print(f"{band}: {field.shadowing_db:.1f} dB over {field.shadowing_m:.0f} m are left")
        for number, log in enumerate(fit.logs):
            errors_db = np.stack([fit.errors_db, fit.friis_errors_db])[
                :, fit.seconds.logs == number
            ]
            height_m = np.median(log.positions_m[:, 2]) + _MAST[2]
            print(f"  {log.name} at {height_m:.0f} m, by {fit.held_out}: {_told(errors_db)}")
            unseen_db += [errors_db] * (log.name not in _SEEN)
    print(f"The {len(unseen_db)} flights that the prior never saw: {_told(np.hstack(unseen_db))}")
    if picture:
        write_files(picture_file(plot_survey(fit), Path(picture)))


def _told(errors_db: Floats) -> str:
    fit_db, friis_db = np.sqrt(np.mean(errors_db**2, axis=1))
    return f"{errors_db.shape[1]:,} s, the fit {fit_db:.1f} dB, Friis {friis_db:.1f} dB"


if __name__ == "__main__":
    main(*sys.argv[1:])
