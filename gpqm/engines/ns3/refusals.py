"""Tell from a failed run's log whether the researcher's attribute or hook was at fault."""

import re
from pathlib import Path

from gpqm.engines.job import REFUSAL
from ns3_scenarios.attributes import ALL_SET_NOTICE, SETTING_NOTICE


def refusal_in(log: Path) -> str | None:
    """Return the reason for a failure, starting with REFUSAL, or None for any other fault."""
    text = log.read_text(errors="replace") if log.exists() else ""
    if said := re.findall(rf"^{REFUSAL}.*", text, re.MULTILINE):
        return str(said[-1])
    if (
        begun := re.findall(rf"^{SETTING_NOTICE}(\S+) to (.*)", text, re.MULTILINE)
    ) and ALL_SET_NOTICE not in text:
        return "{}the attribute {} cannot be {}".format(REFUSAL, *begun[-1])
    return None
