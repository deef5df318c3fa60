"""Say where the schemes of a comparison did not have the same means."""

from collections.abc import Iterable

from gpqm.analysis.panels import Panel

# Each resource's name, its unit, and the least difference that counts.
_RESOURCES = {
    "power_dbm": ("mean power", " dBm", 0.25),
    "spectrum_mhz": ("spectrum", " MHz", 1),
    "uavs": ("number of UAVs", "", 0.01),
}


def inequalities(panel: Panel, subject: str, rivals: Iterable[str]) -> str:
    """As in `mean power 20 against 30 dBm`. Empty where the subject and its rivals are level."""
    others = [panel.series[name].resources for name in rivals if name in panel.series]
    said = []
    for field, (name, unit, least) in _RESOURCES.items() if subject in panel.series else ():
        own = getattr(panel.series[subject].resources, field)
        if theirs := [x for each in others if abs((x := getattr(each, field)) - own) >= least]:
            ends = dict.fromkeys(f"{round(end, 1):g}" for end in (min(theirs), max(theirs)))
            said.append(f"{name} {round(own, 1):g} against {' to '.join(ends)}{unit}")
    return ", ".join(said)


def caveats(panel: Panel) -> list[str]:
    """The sentences that belong beside a panel's verdict."""
    subject = panel.comparison.subject
    unequal = inequalities(panel, subject, panel.series)
    said = [f"{subject} and its rivals are not on equal terms: {unequal}."] * bool(unequal)
    return said + [f"For {name}, {text}." for name, text in panel.comparison.caveats.items()]
