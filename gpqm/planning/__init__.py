"""From a Scenario to a Plan, in numpy."""
