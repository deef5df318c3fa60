"""What can go wrong. The command line turns each error into an exit code: 2, 3 and 1."""

# `bonnmotion` stands alone, and a bad trace must raise the same class as any other bad input.
from bonnmotion.text import InputError, InputWarning, warn

__all__ = ["InfeasibleError", "InputError", "InputWarning", "SimulatorError", "warn"]


class InfeasibleError(Exception):
    """No plan meets the constraints. The message says when, why, and what would do."""


class SimulatorError(Exception):
    """Runs cannot be done: an engine is missing or does not start, or a folder cannot take them."""
