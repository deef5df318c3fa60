"""Stored runs are reused while a model's version stays, so its samples must stay too."""

import json

import pytest
from engines.fingerprints import FILE, fingerprints

from gpqm.engines.registry import ENGINES


@pytest.mark.parametrize("mode", ["exact", "fast"])
def test_ns3_gives_the_samples_of_its_model_version(pool, mode):
    known = json.loads(FILE.read_text())
    assert fingerprints(pool, mode) == known[f"{ENGINES[mode].model()}, {mode}"]


def test_the_frame_engine_gives_the_samples_of_its_model_version():
    known, engine = json.loads(FILE.read_text()), ENGINES["frame"]
    with engine.pool(1) as warm:
        assert fingerprints(warm, "frame") == known[f"{engine.model()}, frame"]
