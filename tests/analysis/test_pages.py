"""The report and the replay, opened in headless Chromium."""

import contextlib
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from support import moving, run, scenario

import gpqm
from gpqm.analysis.replay.frames import fly

HOSTILE = "</script><img src=x onerror=document.title='run'><b>&amp;"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def opened():
    """Opens a file, and fails on any error in the console and any request for anything else."""
    if not (chromium := shutil.which("chromium")) and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")

    @contextlib.contextmanager
    def open_page(path):
        page, faults = browser.new_page(viewport=LAPTOP), []
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda r: r.url.startswith(("data:", "blob:", path.as_uri())) or faults.append(r.url),
        )
        page.goto(path.as_uri())
        yield page
        page.set_viewport_size(PHONE)
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        assert (faults, page.locator("b, img[src=x]").count()) == ([], 0)
        page.close()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--enable-unsafe-swiftshader"]
        )
        yield open_page
        browser.close()


def test_the_report_opens_with_who_won(opened, tmp_path):
    (path := tmp_path / "c.toml").write_text(
        f'title = """{HOSTILE}"""\nengine = "frame"\n'
        f"set.simulation = {{ warmup_s = 2, duration_s = 5 }}\n"
        f'[scheme."{HOSTILE}"]\nplacement = "venue"\nqueue = "codel"\n'
        f'[[comparison]]\nname = "c"\nscenarios = ["reference"]\nschemes = ["gpqm", "{HOSTILE}"]\n'
        'claims = [{ metric = "delay", text = "faster" }, '
        '{ metric = "throughput", gain = -0.5, text = "slower" }]'
    )
    said = run("campaign", path, "-o", tmp_path / "out", "--jobs", 1).out
    rival = gpqm.summarize(tmp_path / "out").iloc[1]
    with opened(tmp_path / "out" / "report.html") as page:
        headline = page.locator(".headline").inner_text()
        assert headline.startswith("gpqm wins;")
        assert (
            f"{rival.throughput_gain:.0%} higher, and its delay {-rival.delay_gain:.0%} lower"
            in headline
        )
        assert "3 runs of 5 s in the frame engine" in headline
        assert headline in " ".join(said.split())
        chart = page.locator(".chart").bounding_box()
        assert chart["y"] + chart["height"] < LAPTOP["height"]
        assert page.title() == HOSTILE
        assert HOSTILE in page.locator(".chart").inner_text()
        assert page.locator("section img, section table").evaluate_all(
            "all => all.map(e => e.alt?.slice(0, 4) ?? '')"
        )[:3] == ["CCDF", "CDF ", ""]
        assert page.locator("td .verdict").all_inner_texts() == ["✔ reproduced", "✘ not reproduced"]
        page.get_by_role("link", name="Claims", exact=True).click()
        assert page.locator("#claims").bounding_box()["y"] < LAPTOP["height"]


def test_the_slider_moves_the_uavs_and_names_stay_text(opened, tmp_path):
    plan = gpqm.make_plan(moving(3, seconds=8))
    named = replace(plan, scheme=HOSTILE, scenario=HOSTILE, fap_names=(HOSTILE, "b", "c"))
    gpqm.replay(named, plan).save(path := tmp_path / "replay.html")
    faps = "document.querySelector('.scene').data.find(trace => trace.name == 'FAP')"
    with opened(path) as page:
        page.locator("#slider").fill("6")
        assert page.evaluate(f"{faps}.x") == pytest.approx(plan.fap_positions_m[6, :, 0], abs=0.051)
        assert (
            page.locator("#power_dbm")
            .inner_text()
            .startswith(f"{plan.power_dbm[6, 0]:.1f} against")
        )
        assert page.locator("h2").first.inner_text() == HOSTILE
        assert "<" not in page.evaluate(f"{faps}.text[0]")
        assert page.locator(".scene canvas").count() == 2
        page.get_by_role("button", name="Play").click()
        page.wait_for_function("slider.value != 6")
        page.get_by_role("button", name="Pause").click()


def test_a_relays_link_carries_its_faps_and_the_totals_are_the_simulations():
    plan = gpqm.make_plan(scenario("event", seconds=4, relays=2, best_effort=True), "centroid+red")
    frames, faps = fly(plan, "poisson", 1, 20, step_s=2), len(plan.fap_ids)
    result = gpqm.simulate(plan, engine="frame")
    into_gateway = (frames.link_mbps * (frames.plan.cells.parents == 0)).sum(axis=1)
    assert frames.link_mbps[:, faps:].max() > 0
    assert into_gateway == pytest.approx(frames.measures["throughput_mbps"])
    assert into_gateway.mean() == pytest.approx(result.throughput_mbps)


def test_a_long_plan_is_thinned_and_stays_small(tmp_path):
    positions_m = np.random.default_rng(1).uniform(0, 20, (100, 3)).tolist()
    plan = gpqm.make_plan(scenario(seconds=700, positions_m=positions_m, demand_mbps=0.001))
    shown = gpqm.replay(plan, plan)
    assert "in steps of 4 s" in shown.html
    assert len(shown.html.encode()) < 8e6
    assert shown._repr_html_().startswith("<iframe")


def test_the_command_plays_plan_files_and_draws_animations(tmp_path):
    gpqm.save_plan(gpqm.make_plan(moving(3, seconds=3)), path := tmp_path / "p.json")
    assert run("replay", path, path, "-o", tmp_path / "r.gif").code == 0
    assert Image.open(tmp_path / "r.gif").n_frames == 3
    assert "one plan or two, not 3" in run("replay", path, path, path).err
