"""What `make` checks before it installs anything."""

import pytest

from scripts import install


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """The commands that it would run, on Linux with g++."""
    noted = []
    monkeypatch.setattr(install, "VENV", tmp_path)
    monkeypatch.setattr(install, "LOG", tmp_path / "log")
    monkeypatch.setattr(install, "step", lambda _, *command: noted.extend(map(str, command)))
    monkeypatch.setattr(install.sys, "platform", "linux")
    monkeypatch.setattr(install.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(install.shutil, "which", lambda name: name)
    return noted


@pytest.mark.parametrize(
    ("wish", "machine", "has_ns3"),
    [("auto", "x86_64", True), ("no", "x86_64", False), ("auto", "aarch64", False)],
)
def test_ns3_comes_only_where_it_is_wanted_and_has_a_wheel(
    steps, monkeypatch, wish, machine, has_ns3
):
    monkeypatch.setattr(install.platform, "machine", lambda: machine)
    install.install(wish)
    assert any(word.startswith("ns3==") for word in steps) == has_ns3
    assert (install.VENV / ".ns3").exists() == has_ns3


def test_a_missing_compiler_stops_it_at_once(steps, monkeypatch):
    monkeypatch.setattr(install.shutil, "which", lambda _: None)
    with pytest.raises(SystemExit, match=r"needs g\+\+.*NS3=no"):
        install.install("auto")
    assert not steps


def test_a_failure_shows_the_end_of_the_log_and_keeps_it(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "LOG", tmp_path / "log")
    with pytest.raises(SystemExit, match=r"(?s)^86.*100\nThe whole log"):
        install.step("Counting", "sh", "-c", "seq 100; false")
    assert len(install.LOG.read_text().split()) == 100
