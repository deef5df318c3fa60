"""The docs, the notebooks and the published results are run, not just read."""

import re
import shlex
import shutil
import zipfile

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from support import ROOT, run

import gpqm
from benchmarks.results_page import page as results_page
from gpqm.campaign.definition import CampaignDefinition, ComparisonDefinition
from gpqm.campaign.store.folder import open_folder
from gpqm.scenario.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLISHED = sorted(path.parents[1] for path in ROOT.glob("results/*/inputs/manifest.json"))


def test_the_page_on_own_schemes_goes_from_a_function_to_a_figure(ns3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "own-scheme.md").read_text()
    for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text)
    command = shlex.split(re.search(r"^gpqm (campaign .*)", page, re.MULTILINE)[1])
    assert run(*command, "--runs", 1).code == 0
    assert (tmp_path / re.search(r"`(runs/\S+\.png)`", page)[1]).exists()
    delay_ms = gpqm.summarize(tmp_path / "runs" / "mine").set_index("scheme").delay_ms
    assert delay_ms.nunique() == len(delay_ms) > 1


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(ns3, path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": path.parent}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("image/png" in data for data in shown)


@pytest.mark.parametrize("folder", PUBLISHED, ids=lambda path: path.name)
def test_published_results_open_whole_and_give_their_tables(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / folder.name)
    state = gpqm.campaign_status(copy)
    with zipfile.ZipFile(copy / "data.zip") as archive:
        runs = sum(name.endswith("result.json") for name in archive.namelist())
    assert (state.done, state.missing, state.failed) == (runs, 0, 0)
    stored, summary = pd.read_csv(folder / "tables" / "summary.csv"), gpqm.summarize(copy)
    for column in ("throughput_mbps", "delay_90_ms"):
        assert summary[column].tolist() == pytest.approx(stored[column].tolist(), rel=1e-5)
    opened = open_folder(copy)
    assert all(opened.plan(each.cells[-1]).times_s.size for each in opened.manifest.comparisons)


def test_the_results_page_is_what_the_results_give():
    assert results_page.PAGE.read_text(encoding="utf-8") == results_page.page()


def test_every_key_and_public_name_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    sections = [field.annotation for field in Settings.model_fields.values()]
    names = [
        key for m in (*sections, CampaignDefinition, ComparisonDefinition) for key in m.model_fields
    ]
    assert [name for name in (*names, *gpqm.__all__) if not re.search(rf"`\[*{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
