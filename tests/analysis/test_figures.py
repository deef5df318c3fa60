import io
import pickle

import numpy as np
import pytest
from PIL import Image
from support import campaign_file, run, scenario

from gpqm.analysis.figures import models
from gpqm.analysis.figures.results import distribution
from gpqm.analysis.figures.style import (
    column_figure,
    emphasised,
    finish,
    house_style,
    scheme_styles,
)
from gpqm.analysis.panels import load_panels
from gpqm.campaign.run.database import open_ledger


def test_the_last_bit_of_a_fit_does_not_change_fig_8(monkeypatch):
    fit, pictures = np.polyfit, set()
    for error in (0, 2e-16, -1e-15):
        monkeypatch.setattr(np, "polyfit", lambda *data, e=error: fit(*data) * [1 + e, 1 - e])
        with house_style():
            pictures.add(models._capacity(scenario(), None).png)
    assert len(pictures) == 1


@pytest.mark.parametrize("heights", [(324, 341), (0.0001, 0.0004), (10, 90_000)])
def test_long_numbers_leave_room_for_the_axiss_name(heights):
    with house_style():
        axes = column_figure("title", "x", "Throughput (Mbit/s)")
        axes.plot(heights)
        finish(axes, "stem")
        axes.figure.canvas.draw()  # The PDF left the label at its own resolution.
        assert axes.yaxis.label.get_window_extent().x0 >= 0


def test_a_figure_for_a_paper_prints_a_column_wide_at_300_dpi():
    with house_style():
        picture = finish(column_figure("title", "x", "y"), "stem")
    sharp = Image.open(io.BytesIO(picture.png))
    assert sharp.width == 1050
    assert sharp.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_workers_draw_the_same_figures_as_one_process(tmp_path):
    sweep = 'sweep = { key = "network.load", values = [1, 2, 3, 4, 5, 6] }'
    path = campaign_file(tmp_path, ["gpqm"], 'engine = "frame"\nruns = 1', sweep, name="fig")
    assert run("campaign", path, "-o", tmp_path / "out", "--jobs", 2).code == 0
    last = load_panels(open_ledger(tmp_path / "out"))[-1]
    with house_style():
        here = distribution(last, "delay", emphasised(scheme_styles(["gpqm"]), "gpqm", ["gpqm"]))
    assert (tmp_path / "out/figures/fig-6-delay.png").read_bytes() == here.png
    assert (tmp_path / "out/figures/fig-6-delay.pdf").read_bytes() == here.pdf


def test_a_panels_pickle_does_not_change_while_its_tables_are_made(tmp_path):
    """One thread pickles it for a worker while another works out its gains."""
    path = campaign_file(tmp_path, ["gpqm", "venue+red"], 'engine = "frame"\nruns = 3')
    assert run("campaign", path, "-o", tmp_path / "out", "--jobs", 1).code == 0
    (panel,) = load_panels(open_ledger(tmp_path / "out"))
    before = pickle.dumps(panel)
    panel.reading_gain("delay", "gpqm", "venue+red")
    assert pickle.dumps(panel) == before
