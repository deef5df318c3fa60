"""With NUMBA_DISABLE_JIT=1 the frame engine runs as plain Python, which a debugger can follow."""

import json
import os

import pytest
from support import run, start


@pytest.mark.parametrize(
    ("scheme", "traffic", "setting"),
    [
        ("gpqm", "poisson", "relays=1"),
        ("centroid+red", "onoff", "direction=both"),
        ("centroid+pie", "poisson", "direction=downlink"),
        ("venue+codel", "tcp", "tcp_buffer_bytes=8192"),
    ],
)
def test_it_gives_the_compiled_engines_result(scheme, traffic, setting):
    command = ["simulate", "reference", "--engine=frame", "--json", f"--scheme={scheme}"]
    command += [f"--traffic={traffic}", "--demand=2", "--best-effort"]
    for each in (setting, "warmup_s=0", "duration_s=1", "channel_width_mhz=20"):
        command += ["--set", each]
    process = start(*command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    out, err = process.communicate()
    assert (process.returncode, "Warning" in err, "Compiling" in err) == (0, False, False), err
    plain, compiled = json.loads(out), json.loads(run(*command).out)
    assert plain["throughput_mbps"] > 0
    assert plain | {"simulate_wall_s": 0} == compiled | {"simulate_wall_s": 0}
