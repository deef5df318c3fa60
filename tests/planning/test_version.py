"""Published results name their planner, so its plans must stay while its number does."""

import pytest
from support import moving

import gpqm
from gpqm.campaign.store.keys import plan_digest
from gpqm.planning.version import PLANNER

# When one of these changes, raise PLANNER, and this number with it.
FINGERPRINTS = {
    6: {
        ("gpqm", 0): "35f17905",
        ("tuned", 0): "99e9134f",
        ("airtime", 0): "25fe3707",
        ("gpqm", 1): "20c04da3",
        ("airtime", 1): "ccb0d6bc",
    }
}


def fingerprint(scheme, relays):
    plan = gpqm.make_plan(moving(3, seconds=4, relays=relays, best_effort=True), scheme)
    return plan_digest(plan, "poisson")[:8]


@pytest.mark.parametrize(("scheme", "relays"), FINGERPRINTS[PLANNER])
def test_the_planner_gives_the_plans_of_its_version(scheme, relays):
    assert fingerprint(scheme, relays) == FINGERPRINTS[PLANNER][scheme, relays]
