"""Gains in the pooled 90% reading, and whether their intervals cover what they promise."""

import numpy as np
import pytest

from gpqm.campaign.run.stopping import LEAST_RUNS, Seconds, readings_are_tight
from gpqm.models.intervals import LEVEL_WHEN_STOPPING
from gpqm.models.readings import reading, reading_gain


def steady(generator, runs):
    shared = generator.normal(0, 2, (runs, 70))
    return [mean + shared + generator.normal(0, 6, (runs, 70)) for mean in (288, 245)]


def layouts(generator, runs):
    """Five scenarios of unlike throughput, whose seconds depend on the one before."""
    noise = generator.normal(0, 12, (2, runs, 71))
    noise = 0.6 * noise[..., :-1] + 0.8 * noise[..., 1:]
    levels = np.repeat([180, 260, 280, 290, 300], 14)
    return [levels + noise[0], 0.9 * levels + noise[1]]


def true_gain(draw):
    ours, theirs = draw(np.random.default_rng(0), 20_000)
    return np.quantile(ours, 0.1) / np.quantile(theirs, 0.1) - 1


def test_the_gain_is_that_of_the_pooled_curve_not_the_mean_of_each_runs():
    ours, theirs = np.full((4, 10), 200.0), np.full((4, 10), 200.0)
    theirs[0] = 100  # a quarter of the seconds, all in one run
    assert reading("throughput", theirs) == 100
    assert reading_gain("throughput", ours, theirs).value == 1


@pytest.mark.parametrize("draw", [steady, layouts])
@pytest.mark.parametrize("runs", [3, 20])
def test_intervals_cover_the_true_gain_about_95_times_in_100(draw, runs):
    generator, truth = np.random.default_rng(1), true_gain(draw)
    gains = [reading_gain("throughput", *draw(generator, runs)) for _ in range(400)]
    assert np.mean([gain.low < truth < gain.high for gain in gains]) == pytest.approx(
        0.95, abs=0.03
    )


@pytest.mark.parametrize(("draw", "precision"), [(steady, 0.008), (steady, 0.015), (layouts, 0.04)])
def test_and_so_they_do_after_stopping_early(draw, precision):
    generator, truth, covered, counts = np.random.default_rng(2), true_gain(draw), [], set()
    for _ in range(300):
        samples = draw(generator, 20)
        for runs in range(LEAST_RUNS, 21):
            ones = np.ones((runs, 1))
            panel = {
                name: Seconds(x[:runs], ones, ones) for name, x in zip("ab", samples, strict=True)
            }
            if readings_are_tight(panel, "a", precision):
                break
        gain = reading_gain("throughput", *(x[:runs] for x in samples), LEVEL_WHEN_STOPPING)
        covered.append(gain.low < truth < gain.high)
        counts.add(runs)
    assert len(counts) > 4
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
