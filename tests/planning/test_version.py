"""Published results name their planner, so its plans must stay while its number does."""

import pytest
from support import moving

import gpqm
from gpqm.campaign.store.keys import network_digest
from gpqm.plan.file import plan_to_dict
from gpqm.planning.version import PLANNER
from ns3_scenarios.network import network_of

# When one of these changes, raise PLANNER, and this number with it.
FINGERPRINTS = {
    5: {
        ("gpqm", 0): "184ad62a",
        ("tuned", 0): "6f1e353b",
        ("airtime", 0): "c0ea6750",
        ("gpqm", 1): "f3eec0dd",
        ("airtime", 1): "04511926",
    }
}


def fingerprint(scheme, relays):
    plan = gpqm.make_plan(moving(3, seconds=4, relays=relays, best_effort=True), scheme)
    return network_digest(network_of(plan_to_dict(plan)), "poisson")[:8]


@pytest.mark.parametrize(("scheme", "relays"), FINGERPRINTS[PLANNER])
def test_the_planner_gives_the_plans_of_its_version(scheme, relays):
    assert fingerprint(scheme, relays) == FINGERPRINTS[PLANNER][scheme, relays]
