"""Step 1: from a campaign file to a task for each of its cells."""
