"""What published results say of the planner that made them."""

# Raise it when a built-in scheme's plans change. tests/planning/test_version.py notices that.
PLANNER = 6
