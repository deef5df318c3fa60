"""The docs, the notebooks and the published results are run, not just read."""

import re
import shlex
import shutil
import subprocess
import zipfile
from itertools import pairwise

import nbformat
import pandas as pd
import pytest
import typer
from nbclient import NotebookClient
from support import PATIENCE_S, ROOT, run

import gpqm
from gpqm.analysis.summary import summary_table
from gpqm.campaign.store.folder import open_folder
from gpqm.cli.app import app
from scripts import write_reference
from scripts.doc_commands import commands, write_files
from scripts.results_page import page as results_page
from scripts.results_page import published, versions

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
PUBLISHED = sorted(path.parents[1] for path in ROOT.glob("results/*/inputs/manifest.json"))


def gpqm_commands(page):
    """With those that `make` would run. What ns-3 would take minutes over is only planned."""
    for command in commands(page):
        if command[0] == "gpqm":
            yield [*command[1:], *["--dry-run"] * ("--confirm" in command)]
            continue
        assert command[0] == "make"
        said = subprocess.check_output([*command, "--dry-run"], cwd=ROOT, text=True)
        for line in re.findall(r"bin/gpqm (.*)", said):
            yield [*shlex.split(line), "--dry-run"]


def shorten(campaign):
    text = campaign.read_text()
    assert len(text.splitlines()) < 25
    for long, short in (("layouts = 10", "layouts = 1"), ("2, 4, 6", "2, 3"), ("_s = 5", "_s = 1")):
        assert long in text
        text = text.replace(long, short)
    campaign.write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_command_in_the_manual_runs(ns3, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(page, tmp_path)
    text = page.read_text()
    if page.name == "capacity-study.md":
        shorten(tmp_path / "study.toml")
    for command in gpqm_commands(page):
        if {"paper", "paper-short"} & {*command}:  # test_campaign.py plans it, which takes long
            typer.main.get_command(app).commands[command[0]].make_context("gpqm", command[1:])
            continue
        outcome = run(*(command[: command.index(">")] if ">" in command else command))
        assert outcome.code == 0, (command, outcome.err)
        for flag, name in pairwise(command):
            if flag in ("-o", "--plot", "--linux") and "--dry-run" not in command:
                # gpqm writes a mission file for each UAV, and the page names one of those files.
                named = re.findall(rf"`({name.removesuffix('.waypoints')}-\S+\.waypoints)`", text)
                named = named if name.endswith(".waypoints") else []
                assert any((tmp_path / each).exists() for each in (name, *named)), command
    for code in re.findall(r"```python\n(import .*?)```", text, re.DOTALL):
        exec(code, {})
    if page.name in ("tutorial.md", "own-scheme.md", "capacity-study.md"):
        assert all((tmp_path / name).exists() for name in re.findall(r"`(runs/\S+)`", text))
    if page.name in ("tutorial.md", "own-scheme.md"):
        (folder,) = (tmp_path / "runs").iterdir()
        delay_ms = gpqm.summarize(folder).delay_ms
        assert delay_ms.nunique() == len(delay_ms) > 1


def test_the_example_of_logs_is_the_shipped_scenario():
    shown = re.search(r"```toml\n(.*?)```", (ROOT / "docs/missions.md").read_text(), re.DOTALL)[1]
    assert shown in (ROOT / "campaigns/scenarios/logs.toml").read_text()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(path):
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, timeout=PATIENCE_S, resources=resources).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("image/png" in data for data in shown)


@pytest.mark.parametrize("folder", PUBLISHED, ids=lambda path: path.name)
def test_published_results_open_whole_and_give_their_tables(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / folder.name)
    state = gpqm.campaign_status(copy)
    with zipfile.ZipFile(copy / "data.zip") as archive:
        runs = sum(name.endswith("result.json") for name in archive.namelist())
    assert (state.done, state.missing, state.failed) == (runs, 0, 0)
    stored = pd.read_csv(folder / "tables" / "summary.csv")
    summary = summary_table(published.panels(folder.name))  # read once for the results page too
    for column in ("throughput_mbps", "delay_90_ms"):
        assert summary[column].tolist() == pytest.approx(stored[column].tolist(), rel=1e-5)
    opened = open_folder(copy)
    assert all(opened.plan(each.cells[-1]).times_s.size for each in opened.manifest.comparisons)


def test_the_results_pages_are_what_the_results_give():
    pages = results_page.pages()
    assert {results_page.INDEX, *ROOT.glob("docs/results/*.md")} == pages.keys()
    assert {path: path.read_text(encoding="utf-8") for path in pages} == pages


def test_the_results_page_must_name_a_result_of_an_older_planner_or_engine(monkeypatch):
    said = results_page.INDEX.read_text(encoding="utf-8")
    assert versions.statement() in said
    for newer in (
        "scripts.results_page.versions.PLANNER",
        "gpqm.engines.frame.engine.MODEL_VERSION",
    ):
        with monkeypatch.context() as patch:
            patch.setattr(newer, 99)
            assert versions.older().rows
            assert versions.statement() not in said


def test_the_reference_is_what_the_code_gives():
    assert write_reference.PAGE.read_text(encoding="utf-8") == write_reference.page()


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in gpqm.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {gpqm.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
