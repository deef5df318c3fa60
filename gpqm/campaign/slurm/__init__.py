"""A campaign's planning and runs as Slurm job arrays, through submitit."""
