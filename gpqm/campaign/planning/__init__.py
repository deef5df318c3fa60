"""Step 2: make each cell's plan, here, in workers or on Slurm."""
