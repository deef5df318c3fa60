import os
import signal
import tempfile

import pytest
from hypothesis import HealthCheck, settings
from support import meddle, scenario

import gpqm
from gpqm.engines.batch import run_plans
from gpqm.engines.ns3.pool import Ns3Pool
from ns3_scenarios import wheel

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# gpqm records there which files it wrote, and the tests' files must stay out of the user's record.
_STATE = tempfile.TemporaryDirectory(prefix="gpqm-state-")
os.environ["XDG_STATE_HOME"] = _STATE.name

# A shell starts background jobs with Ctrl-C ignored, and the campaigns that the tests interrupt
# would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def ns3():
    """CI must never pass by skipping the simulator."""
    if wheel.wheel_folder() is None and not os.environ.get("CI"):
        pytest.skip(wheel.MISSING)


@pytest.fixture(scope="session")
def pool(ns3):
    """It starts in a hostile environment, which every test of its runs thereby rules out."""
    with Ns3Pool(2) as warm:
        with pytest.MonkeyPatch.context() as monkeypatch:
            meddle(monkeypatch)
            monkeypatch.setattr("gpqm.engines.ns3.pool._idle_servers", [])
            run_plans(warm, [gpqm.make_plan(scenario(demand_mbps=0))])
        yield warm


@pytest.fixture
def no_remedies(monkeypatch):
    """The search for a remedy plans again, with other keys."""
    monkeypatch.setattr("gpqm.campaign.run.driver.find_remedies", lambda *_: None)
