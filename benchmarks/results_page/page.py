"""Fill the page's text with its tables."""

from pathlib import Path
from string import Template

from benchmarks.results_page import airtime, paper, relays, settings
from benchmarks.results_page.published import DOCS
from gpqm.analysis.claims import RULE

PAGE = DOCS / "results.md"


def page() -> str:
    parts = paper.parts() | settings.parts() | airtime.parts() | relays.parts()
    template = Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8"))
    return template.substitute({name: table.markdown() for name, table in parts.items()}, rule=RULE)
