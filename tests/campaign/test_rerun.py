"""A campaign folder is its own artefact, and a dict is as good as a file."""

import contextlib
import gzip
import json
import shutil

import pytest
from support import run

import gpqm

SHORT = {"warmup_s": 1, "duration_s": 2}
CAMPAIGN = """
engine = "frame"
runs = 2
set = {{ warmup_s = 1, duration_s = 2 }}
[scheme.mine]
placement = "code/mine.py:place"
[[comparison]]
name = "own"
scenarios = ["../common/field.toml", "{far}/far.toml", "reference"]
schemes = ["mine", "gpqm"]
"""
FIELD = '[network]\ntrace = "{trace}"\ndemand_mbps = 20\n'
CODE = """
import pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parent))
import rise_helper
def place(scenario):
    return scenario.positions_m.mean(axis=1) * (1, 1, 0) + (0, 0, rise_helper.HEIGHT_M)
"""


def test_a_folder_reruns_elsewhere_after_its_originals_are_gone(tmp_path, no_remedies):
    home, far = tmp_path / "alice" / "work", tmp_path / "mount" / "secret"
    files = {
        home / "study" / "study.toml": CAMPAIGN.format(far=far),
        home / "study" / "code" / "mine.py": CODE,
        home / "study" / "code" / "rise_helper.py": "HEIGHT_M = float(open('height.txt').read())",
        home / "study" / "height.txt": "17",
        home / "common" / "field.toml": FIELD.format(trace="two.movements"),
        home / "common" / "two.movements": "0 5 5 10\n0 40 5 10\n",
        home / "common" / "two.params": "x=60\ny=60\nz=30\nJ=3D\n",
        far / "far.toml": FIELD.format(trace=far / "two.movements"),
        far / "two.movements": "0 5 5 10\n0 5 30 10\n",
        far / "two.params": "x=60\ny=60\nz=30\nJ=3D\n",
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with contextlib.chdir(home / "study"):
        assert run("campaign", "study.toml", "-o", tmp_path / "out", "--runs", 1).code == 0
    stored = (tmp_path / "out").rename(tmp_path / "moved")
    for top in ("alice", "mount"):
        shutil.rmtree(tmp_path / top)
    for path in filter(lambda each: each.is_file(), stored.rglob("*")):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert not any(word in content for word in (b"alice", b"secret")), path
    assert (stored / "inputs/study/code/rise_helper.py").is_file()
    again = run("campaign", stored, "-o", tmp_path / "new")
    assert "The samples match: all 6 runs" in again.out, again.err

    manifest = json.loads((path := stored / "inputs/manifest.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    path.write_text(json.dumps(manifest))
    (stored / "inputs/study/height.txt").write_text("13")
    said = " ".join(run("campaign", stored, "-o", tmp_path / "other").out.split())
    assert "The samples differ in 3 of 6 runs" in said
    assert "numpy, 1.0 and" in said
    assert "height.txt" in said


def test_a_dict_with_plain_functions_resumes_and_follows_an_edit(tmp_path, no_remedies):
    height_m = [18.0]

    def place(scenario):
        return scenario.positions_m.mean(axis=1) * (1, 1, 0) + (0, 0, height_m[0])

    comparison = {"name": "mine", "scenarios": ("reference",), "schemes": ["mine", "gpqm"]}
    campaign = {"engine": "frame", "runs": 2, "set": SHORT, "comparison": [comparison]}
    campaign["scheme"] = {"mine": {"placement": place, "queue": "pqm"}}

    def finished():
        assert gpqm.run_campaign(campaign, tmp_path, jobs=1).done == 4
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("data/*/result.json*")}

    first = finished()
    assert list(gpqm.summarize(tmp_path)["scheme"]) == ["mine", "gpqm"]
    assert finished() == first
    height_m[0] = 4.0
    assert len(finished()) == 6
    with pytest.raises(gpqm.InputError, match="plain functions"):
        gpqm.run_campaign(tmp_path, tmp_path / "again")
    with pytest.raises(gpqm.InputError, match=r"rnus: unknown key; did you mean 'runs'"):
        gpqm.run_campaign(campaign | {"rnus": 2}, tmp_path / "typo")
