import numpy as np
from support import scenario

from gpqm.analysis.figures import models
from gpqm.analysis.figures.style import house_style


def test_the_last_bit_of_a_fit_does_not_change_fig_8(monkeypatch):
    fit, pictures = np.polyfit, set()
    for error in (0, 2e-16, -1e-15):
        monkeypatch.setattr(np, "polyfit", lambda *data, e=error: fit(*data) * [1 + e, 1 - e])
        with house_style():
            pictures.add(models._capacity(scenario(), None).png)
    assert len(pictures) == 1
