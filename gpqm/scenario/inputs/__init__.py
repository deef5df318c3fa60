"""Step 2: the files that the keys name."""
