"""Where a gateway may be, and the tracks that it can fly."""
