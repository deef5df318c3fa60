"""Plan relays, two directions, a fixed gateway or unequal powers. `planner.py` leads through it."""
