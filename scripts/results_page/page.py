"""Fill the page's text with its tables."""

from pathlib import Path
from string import Template

from gpqm.analysis.claims import RULE
from scripts.results_page import airtime, paper, rates, relays, settings, versions
from scripts.results_page.published import DOCS

PAGE = DOCS / "results.md"


def page() -> str:
    parts = paper.parts() | settings.parts() | airtime.parts() | relays.parts() | rates.parts()
    parts["older"] = versions.older()
    template = Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8"))
    return template.substitute({name: table.markdown() for name, table in parts.items()}, rule=RULE)
