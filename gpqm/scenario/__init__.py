"""From the files that users write to a checked Scenario."""
