"""The versions of the files that gpqm stores. Each kind has one reader, which knows them all."""

from typing import Literal

from gpqm.errors import InputError
from ns3_scenarios.plan_file import PLAN_FORMAT

Kind = Literal["plan", "calibration table", "result", "campaign folder", "survey"]
NEWEST: dict[Kind, int] = {
    "plan": PLAN_FORMAT,
    "calibration table": 1,
    "result": 2,
    "campaign folder": 3,
    "survey": 1,
}


def refuse_newer(source: object, kind: Kind, content: object) -> None:
    """Call it before anything else is read: a newer format may have changed all the rest."""
    stated = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(stated, int) and stated > NEWEST[kind]:
        cause = f"a {kind} of format {stated} needs a newer gpqm"
        raise InputError(source, f"{cause}: this one reads up to format {NEWEST[kind]}")
