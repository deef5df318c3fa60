"""Reading a table of 170 nodes x 36,000 rows, against `pandas.read_csv` on the same file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

NODES, ROWS = 170, 36_000
_READERS = {
    "pandas.read_csv": "pandas.read_csv(sys.argv[1])",
    "read_trace": "bonnmotion.read_trace(sys.argv[1])",
}
_TIMED = """
import resource, sys, time, pandas, bonnmotion
start = time.process_time()
{}
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""


def main() -> None:
    generator, times_s = np.random.default_rng(1), np.arange(ROWS) / 10
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "big.csv")).open("w") as file:
            file.write("node,time_s,x_m,y_m,z_m\n")
            for node in range(NODES):
                track_m = np.array([500, 500, 50]) + generator.normal(0, 0.1, (ROWS, 3)).cumsum(
                    axis=0
                )
                numbers = np.column_stack([times_s, track_m]).ravel().tolist()
                file.write(f"{node},%.1f,%.6f,%.6f,%.4f\n" * ROWS % tuple(numbers))
        print(f"{path.stat().st_size / 1e6:.0f} MB")
        spent_s = []
        for name, call in _READERS.items():
            command = [sys.executable, "-c", _TIMED.format(call), str(path)]
            seconds, peak_gb = map(float, subprocess.check_output(command).split())
            spent_s.append(seconds)
            print(
                f"{name}: {seconds:.1f} s ({seconds / spent_s[0]:.2f}x), {peak_gb:.2f} GB at most"
            )


if __name__ == "__main__":
    main()
