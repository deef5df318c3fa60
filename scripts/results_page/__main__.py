"""`make figures` runs this."""

import pandas as pd

from gpqm.analysis.figures.style import house_style
from scripts.results_page import paper, paper_charts, study_charts
from scripts.results_page.page import pages
from scripts.studies import open_settings

for path, text in pages().items():
    path.write_text(text, encoding="utf-8")
with house_style():
    paper_charts.claims_chart(paper.claim_sources())
    paper_charts.open_settings_chart(pd.read_csv(open_settings.TABLE))
    study_charts.frontier_chart()
    study_charts.off_plan_chart()
    study_charts.area_chart()
    study_charts.capacity_charts()
    study_charts.chance_chart()
    study_charts.margin_chart()
