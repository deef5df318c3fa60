"""Where a UAV may be, and the tracks that it can fly."""
