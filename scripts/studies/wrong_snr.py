"""What planned rates lose when the true SNR is not the one that they were planned for.

`python -m scripts.studies.wrong_snr` flies fixed plans with other noise figures, in runs/.
"""

from pathlib import Path

import gpqm
from gpqm.campaign.run.database import open_ledger
from ns3_scenarios.defaults import PROFILE, PROFILES
from scripts.studies.tables import cell_rows, save

FOLDER = Path("runs", "wrong-snr")
ERRORS_DB = (-6, -4, -2, 0, 2, 4, 6)
_PLANNED_NOISE_DB = PROFILES[PROFILE]["noise_figure_db"]
_COMPARISON = """
[scheme.{control}]
plan = "{control}.json"

[[comparison]]
name = "{control}"
scenarios = ["moving"]
schemes = ["{control}"]
set = {{ rate_control = "{control}", duration_s = 30 }}
sweep = {{ key = "noise_figure_db", values = {noises_db} }}
"""

if __name__ == "__main__":
    assert isinstance(_PLANNED_NOISE_DB, float)
    FOLDER.mkdir(parents=True, exist_ok=True)
    text, noises_db = 'engine = "frame"\n', [_PLANNED_NOISE_DB - each for each in ERRORS_DB]
    for control in ("planned", "thompson", "minstrel"):
        scenario = gpqm.load_scenario("moving", {"rate_control": control, "duration_s": 30})
        gpqm.save_plan(gpqm.make_plan(scenario, "airtime"), FOLDER / f"{control}.json")
        text += _COMPARISON.format(control=control, noises_db=noises_db)
    (FOLDER / "wrong-snr.toml").write_text(text)
    gpqm.run_campaign(FOLDER / "wrong-snr.toml", FOLDER / "runs")
    rows = cell_rows(open_ledger(FOLDER / "runs"))
    save(
        "wrong-snr",
        (r | {"error_db": _PLANNED_NOISE_DB - float(r["noise_figure_db"])} for r in rows),
    )
