"""Step 1: a scenario's keys, checked."""
