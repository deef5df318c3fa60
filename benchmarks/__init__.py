"""Measurements of speed and accuracy. docs/speed.md and docs/airtime.md give their results."""
