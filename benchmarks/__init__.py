"""Measurements of speed and accuracy. docs/speed.md gives their results."""
