"""Random mixes of scenario keys and schemes, on short flights."""

from hypothesis import reject
from hypothesis import strategies as st
from support import scenario

import gpqm

BOX_M = [[35, 35, 0], [60, 60, 14]]
OPTIONS = {
    "relays": [1, 2],
    "gateways": [2],
    "gateway_m": [[50, 5, 1]],
    "direction": ["downlink", "both"],
    "region": ["eu", "us"],
    "spectrum_mhz": [80, 200],
    "fap_max_power_dbm": [6, [20, 4, 12]],
    "gateway_max_power_dbm": [5],
    "relay_max_power_dbm": [8],
    "max_power_dbm": [14],
    "hear_each_other": [True],
    "airtime_power": ["least"],
    "routing": ["distance"],
    "pqm_limits": ["backlog"],
    "loss_target": [0.02],
    "mac_queue_packets": [40],
    "rate_control": ["minstrel", "thompson", "planned"],
    "rts_cts": [True],
    "update_period_s": [2, 100],
    "max_speed_m_s": [1.5],
    "max_climb_m_s": [0.2],
    "max_acceleration_m_s2": [0.5],
    "min_altitude_m": [9],
    "separation_m": [12],
    "no_fly_m": [[BOX_M]],
}
SCHEMES = [
    "gpqm",
    "centroid+red",
    "weighted+pqm",
    "venue+codel@least",
    "airtime+fifo",
    "simple+pie",
]


@st.composite
def mixes(draw):
    """A trace, some keys and a scheme. In a third of them, the trace is that of ground users."""
    chosen = draw(st.lists(st.sampled_from(sorted(OPTIONS)), min_size=2, max_size=6, unique=True))
    keys = {key: draw(st.sampled_from(OPTIONS[key])) for key in chosen}
    index, over_users = draw(st.integers(1, 5)), draw(st.sampled_from([False, False, True]))
    keys["demand_mbps"] = 1 if over_users else [2, 6, 9]
    if over_users:
        keys |= {"users": f"rwp-12faps-{index}", "faps": 3}
    return f"rwp-3faps-{index}", keys, draw(st.sampled_from(SCHEMES))


def planned(mix, **more):
    """The scenario and its plan. A mix that is refused, or infeasible, is drawn again."""
    trace, keys, scheme = mix
    try:
        case = scenario(trace, seconds=3, warmup_s=1, **keys | more)
        return case, gpqm.make_plan(case, scheme)
    except gpqm.InfeasibleError:
        reject()
    except gpqm.InputError as error:
        refusal = str(error)
    assert "is not supported with" in refusal
    assert any(key in refusal for key in keys)
    return reject()
