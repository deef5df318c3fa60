"""docs/results.md and its pictures, from the folders in results/."""
