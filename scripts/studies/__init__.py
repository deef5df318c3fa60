"""Studies that need more than a campaign file. Each keeps its runs as a campaign does."""
