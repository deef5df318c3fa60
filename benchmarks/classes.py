"""A mix of calls, video and uploads in the frame engine, beside the plain C++ ns-3 program."""

import tempfile
from pathlib import Path

import gpqm
from benchmarks import baseline
from scripts.studies.tables import show

SECONDS = 3
# The plain program has the paper's channel.
_KEYS = {"channel_width_mhz": 160, "rts_cts": True, "warmup_s": 0, "duration_s": SECONDS}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        program = baseline.build(Path(scratch))
        for faps in (3, 6, 12):
            plan = gpqm.make_plan(
                gpqm.load_scenario("rescue", _KEYS | {"random_faps": faps}), "centroid+wmm"
            )
            plain_s, plain_packets, _ = baseline.run(program, plan, "mix", 1)
            results = [gpqm.simulate(plan, run=run, engine="frame") for run in (1, 2, 3)]
            frame_s = sum(each.simulate_wall_s for each in results) / len(results)
            share = results[0].counts["received_packets"].sum() / plain_packets
            rows.append(
                (str(faps), f"{plain_s / SECONDS:.2f}", f"{plain_s / frame_s:.0f}x", f"{share:.2f}")
            )
    show(
        f"The scenario `rescue` under wmm with RTS/CTS, for {SECONDS} s.",
        ("FAPs", "plain C++, s per simulated s", "frame engine", "its packets over the program's"),
        rows,
    )


if __name__ == "__main__":
    main()
