"""Rate control. Each kind chooses a link's rate, and is told what became of its frames."""
