"""The report and the replay, opened in headless Chromium."""

import contextlib
import os
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from support import PATIENCE_S, moving, run, scenario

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
    def open_page(path, viewport=LAPTOP):
        page, faults = browser.new_page(viewport=viewport, has_touch=viewport == PHONE), []
        page.set_default_timeout(1000 * PATIENCE_S)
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
            f"{rival.throughput_gain:.0%} higher, and its mean delay {-rival.delay_gain:.0%} lower"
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
        assert "gpqm's throughput" in page.locator("#claim-1").inner_text()
        page.locator("#claim-1 a").click()
        assert page.locator(":target img").get_attribute("alt").startswith("CCDF")
        assert page.locator(":target .verdict").all_inner_texts() == ["✘ not reproduced"]
        page.locator(":target img").click()
        assert page.locator("dialog img").bounding_box()["width"] > 700
        page.keyboard.press("Escape")
        page.locator(":target a[href^='#']").click()
        assert page.locator(":target").get_attribute("id") == "claim-1"
        assert page.locator(".bar.gain").count() == 2
        page.get_by_role("link", name="Claims", exact=True).click()
        assert page.locator("#claims").bounding_box()["y"] < LAPTOP["height"]
        page.set_viewport_size(PHONE)
        cells = page.locator("section table").first.locator("tbody tr").first.locator("td")
        boxes = [each.bounding_box() for each in cells.all() if each.is_visible()]
        assert len(boxes) > 5
        assert all(0 <= box["x"] <= PHONE["width"] - box["width"] for box in boxes)
        assert not any(overlap(one, other) for one, other in combinations(boxes, 2))


def overlap(one, other):
    return all(
        min(one[at] + one[size], other[at] + other[size]) - max(one[at], other[at]) > 0.5
        for at, size in (("x", "width"), ("y", "height"))
    )


def test_the_slider_moves_the_uavs_and_names_stay_text(opened, tmp_path):
    plan = gpqm.make_plan(moving(3, seconds=8))
    named = replace(plan, scheme=HOSTILE, scenario=HOSTILE, fap_names=(HOSTILE, "b", "c"))
    gpqm.replay(named, plan).save(path := tmp_path / "replay.html")
    faps = "document.querySelector('.scene').data.find(trace => trace.name == 'FAP')"
    with opened(path) as page:
        page.locator("#slider").fill("6")
        assert page.evaluate(f"{faps}.x") == pytest.approx(plan.fap_positions_m[6, :, 0], abs=0.051)
        readout = page.locator("#power_dbm p").first.text_content()
        assert readout == f"{HOSTILE}{plan.power_dbm[6, 0]:.1f}"
        assert page.locator("h2").first.inner_text() == HOSTILE
        assert page.locator("tbody td").first.inner_text() == f"FAP {HOSTILE}"
        chart = page.locator(".chart").first
        chart.click(position={"x": 34 + (chart.bounding_box()["width"] - 44) * 2 / 7, "y": 40})
        assert page.locator("#time").inner_text() == "2 s"
        page.locator("#slider").fill("6")
        assert page.locator(".scene canvas").count() == 2
        page.get_by_role("button", name="Play").click()
        page.wait_for_function("slider.value != 6")
        page.get_by_role("button", name="Pause").click()


# What WebGL really draws with, and not what the page asked for.
EYES = (
    "[...document.querySelectorAll('.scene')].map(e => e._fullLayout.scene._scene.getCamera().eye)"
)


def eyes(page):
    page.wait_for_function("aiming === null")
    page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
    return np.array([[eye[axis] for axis in "xyz"] for eye in page.evaluate(EYES)])


def swipe(page, *fingers):
    """Each finger goes from one pixel to another."""
    touch = page.context.new_cdp_session(page)
    for share in np.linspace(0, 1, 5):
        points = [
            dict(zip("xy", (1 - share) * np.array(a) + share * np.array(b), strict=True))
            for a, b in fingers
        ]
        kind = "touchMove" if share else "touchStart"
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """Twelve FAPs in a row, one behind a wall and one that fails, flown in the loop."""
    keys = {
        "positions_m": [[4 * fap, 20 + fap % 2, 10] for fap in range(11)] + [[20, 60, 5]],
        "buildings_m": [[[10, 50, 0], [30, 52, 40]]],
        "failures": [{"uav": "FAP 0", "at_s": 2}],
    }
    own = scenario(seconds=6, demand_mbps=1, power_dbm=30, best_effort=True, **keys)
    plans = (
        gpqm.make_plan(each, "centroid+red")
        for each in (own, own.changed("control", foresight=False))
    )
    gpqm.replay(*plans).save(path := tmp_path_factory.mktemp("replay") / "replay.html")
    return path


def test_the_cameras_move_together_and_stay_until_they_are_reset(opened, street):
    with opened(street) as page:
        home = eyes(page)
        page.mouse.move(300, 300)
        page.mouse.wheel(0, -300)
        page.wait_for_function("camera.pose.zoom > 1")
        page.mouse.down()
        page.mouse.move(400, 5, steps=2)  # that ends outside the scene
        page.evaluate("advance(); clearTimeout(timer)")
        assert page.evaluate("views.map(view => view.plot.data.at(-1).x.length)") == [0, 0]
        page.evaluate("advance(); clearTimeout(timer)")
        assert page.evaluate("views.map(view => view.plot.data.at(-1).x.length)") == [1, 1]
        page.mouse.up()
        moved = eyes(page)
        assert np.linalg.norm(moved[0]) < 0.7 * np.linalg.norm(home[0])
        assert moved[0, 0] < 0 < home[0, 0]
        page.locator("#slider").fill("4")
        assert eyes(page) == pytest.approx(np.array([moved[0]] * 2))
        page.get_by_role("button", name="Reset view").click()
        assert eyes(page) == pytest.approx(home)

        notes = page.locator("tbody").first.locator("td:last-child").all_inner_texts()
        assert notes == ["failed", *[""] * 10, "blocked"]
        assert "buildings" in page.evaluate("views[1].plot.data.map(trace => trace.name)")


def test_on_a_phone_names_stay_apart_a_pinch_zooms_and_the_page_scrolls(opened, street):
    with opened(street, PHONE) as page:
        home = eyes(page)
        boxes = page.locator(".labels span").evaluate_all(
            "all => all.map(e => e.getBoundingClientRect().toJSON())"
        )
        assert len(boxes) > 8
        for one, other in combinations(boxes, 2):
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            assert across <= 0 or min(one["bottom"], other["bottom"]) <= max(
                one["top"], other["top"]
            )
        # plotly's own annotation shows where it draws a point.
        ours, mark = page.evaluate(
            """async ([x, y, z]) => {
              const { plot } = views[0];
              const annotations = [{ x, y, z, text: "o", showarrow: false }];
              await Plotly.relayout(plot, { "scene.annotations": annotations });
              for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
              const mark = plot.querySelector("rect.bg").getBoundingClientRect();
              const all = plot.getBoundingClientRect();
              const drawn = [mark.x + mark.width / 2 - all.x, mark.y + mark.height / 2 - all.y];
              return [camera.pixel([x, y, z], plot), drawn];
            }""",
            [36, 21, 10],
        )
        assert ours == pytest.approx(mark, abs=2)
        y = page.locator(".stage").first.bounding_box()["y"] + 200
        swipe(page, ((170, y), (110, y)), ((220, y), (280, y)))
        pinched = eyes(page)
        assert np.linalg.norm(pinched[1]) < 0.6 * np.linalg.norm(home[1])
        swipe(page, ((100, y), (250, y)))
        assert eyes(page)[1, 0] < 0 < pinched[1, 0]
        elevation = page.evaluate("camera.pose.elevation")
        swipe(page, ((200, y), (200, y - 150)))
        assert page.evaluate("camera.pose.elevation") == elevation
        page.wait_for_function("scrollY > 50")


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_marks_lead_to_their_second_and_back_keeps_the_controls_in_step(opened, street, viewport):
    with opened(street, viewport) as page:
        slider = page.locator("#slider").bounding_box()
        assert slider["width"] > 0.6 * viewport["width"]
        table = page.locator(".side table").first.bounding_box()
        assert table["x"] + table["width"] <= viewport["width"]
        ticks = [e.bounding_box() for e in page.locator(".chart").first.locator(".xtick").all()]
        assert len(ticks) > 1
        assert not any(overlap(one, other) for one, other in combinations(ticks, 2))
        page.locator(".marks button[title*=fail]").first.click()
        assert page.locator("#time").inner_text() == "2 s"
        assert page.locator(".marks button[title*=worst]").count() > 0
        page.locator("#slider").fill("4")
        page.goto("about:blank")
        page.go_back()
        assert page.locator("#time").inner_text() == f"{page.locator('#slider').input_value()} s"
        assert page.get_by_role("button", name="Play").is_visible()


def test_a_drag_with_shift_pans_the_scene_with_the_pointer(opened, street):
    middle = "camera.pixel(camera.ranges.map(([low, high]) => (low + high) / 2), views[0].plot)"
    with opened(street) as page:
        before_px = np.array(page.evaluate(middle))
        page.mouse.move(300, 300)
        page.keyboard.down("Shift")
        page.mouse.down()
        page.mouse.move(360, 330, steps=2)
        page.mouse.up()
        assert page.evaluate(middle) - before_px == pytest.approx([60, 30], abs=6)


def test_a_relays_link_carries_its_faps_and_the_totals_are_the_simulations():
    plan = gpqm.make_plan(scenario("event", seconds=4, relays=2, best_effort=True), "centroid+red")
    frames, faps = fly(plan, "poisson", 1, 20, step_s=2), len(plan.fap_ids)
    result = gpqm.simulate(plan, engine="frame")
    into_gateway = (frames.link_mbps * (frames.plan.network.parents == 0)).sum(axis=1)
    assert frames.link_mbps[:, faps:].max() > 0
    assert into_gateway == pytest.approx(frames.measures["throughput_mbps"])
    assert into_gateway.mean() == pytest.approx(result.throughput_mbps)
    whole = fly(plan, "poisson", 1, 20, step_s=4)
    for link in result.links:
        mean_mcs = np.average(range(10), weights=link["mcs_packets"])
        child = plan.child_uavs.index(link["sender"])
        if np.ptp(plan.network.parents[:, child]) == 0:
            assert whole.link_mcs[0, child] == pytest.approx(mean_mcs, abs=0.02)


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
