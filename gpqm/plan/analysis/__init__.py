"""What follows from a plan without a run: its model, energy, legality and safety."""
