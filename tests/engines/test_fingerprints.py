"""Stored runs are reused while a model's version stays, so its samples must stay too."""

import json

import pytest
from engines.fingerprints import FILE, fingerprints

from gpqm.engines.registry import ENGINES


@pytest.mark.parametrize("mode", ["exact", "fast"])
def test_ns3_gives_the_samples_of_its_model_version(pool, mode):
    known = json.loads(FILE.read_text())
    assert fingerprints(pool, mode) == known[f"{ENGINES[mode].model()}, {mode}"]
