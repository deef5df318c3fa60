import numpy as np
import pytest
from scipy import stats
from support import run

from bonnmotion import random_waypoint, read_trace
from bonnmotion.reader import SHIPPED_TRACES


def features(traces):
    """One independent sample per node: where it is mid-way, and how fast it goes there."""
    at_m = np.concatenate([trace.sample([50, 50.01]) for trace in traces], axis=1)
    return *at_m[0].T, np.linalg.norm(at_m[1] - at_m[0], axis=1) / 0.01


def test_it_is_distributed_like_bonnmotions_traces():
    real = features([read_trace(path) for path in SHIPPED_TRACES.glob("*.gz")])
    ours = features([random_waypoint(2000, seed=1)])
    assert len(real[0]) == 105
    assert all(stats.ks_2samp(a, b).pvalue > 0.01 for a, b in zip(real, ours, strict=True))
    # Slow legs last longer, so in the steady state the density of the speed is 1 / v.
    assert stats.kstest(ours[3], stats.loguniform(0.5, 3).cdf).pvalue > 0.01


def test_pauses_are_uniform():
    lengths_m, spans_s = random_waypoint(5, seed=2, duration_s=2e4, max_pause_s=8).legs()
    assert stats.kstest(spans_s[lengths_m == 0], stats.uniform(0, 8).cdf).pvalue > 0.01


def test_the_seed_decides_the_file_and_the_file_plans(tmp_path):
    paths = [tmp_path / f"{name}.movements.gz" for name in "abc"]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        assert run("trace", "generate", "-o", path, "--seed", seed, "--venue", "50,40,10").code == 0
    assert paths[0].read_bytes() == paths[1].read_bytes() != paths[2].read_bytes()
    assert (
        '"venue_m": [[0.0, 0.0, 0.0], [50.0, 40.0, 10.0]]'
        in run("plan", paths[0], "--demand", 20, "--json").out
    )


@pytest.mark.parametrize("option", [("--duration", "1e12"), ("--nodes", 10**9), ("--speed", "0,1")])
def test_absurd_requests_are_refused(tmp_path, option):
    assert run("trace", "generate", "-o", tmp_path / "t.movements", *option).code == 2
    assert not list(tmp_path.iterdir())
