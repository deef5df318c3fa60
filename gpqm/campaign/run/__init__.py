"""Step 3: do the runs that are missing."""
