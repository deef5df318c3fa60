"""Run one plan, predict its runs, and say why they fall short and what cures that."""
