"""Fill the pages' texts with their tables."""

from pathlib import Path
from string import Template

from gpqm.analysis.claims import RULE
from scripts.results_page import (
    airtime,
    chance,
    loop,
    paper,
    rates,
    relays,
    settings,
    sites,
    traffic,
    versions,
)
from scripts.results_page.published import DOCS

INDEX = DOCS / "results.md"
_NOTICE = (
    "<!-- `make figures` writes this page from scripts/results_page/pages/ and results/. -->\n"
)


def pages() -> dict[Path, str]:
    parts = {"versions": versions.statement(), "rule": RULE}
    for module in (paper, settings, airtime, relays, rates, sites, chance, loop, traffic):
        parts |= {name: table.markdown() for name, table in module.parts().items()}
    return {
        INDEX if path.name == INDEX.name else DOCS / "results" / path.name: _NOTICE
        + Template(path.read_text(encoding="utf-8")).substitute(parts)
        for path in Path(__file__).with_name("pages").glob("*.md")
    }
