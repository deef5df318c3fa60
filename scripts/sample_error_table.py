"""Ask the installed ns-3 for the packet error rates of its table-based model, and store them.

They are results of a link-level simulation by R. Patidar, S. Deronne and S. Jin at the University
of Washington, so no formula gives them. Run it again only if the ns3 wheel changes.
"""

import json
import os

import cppyy

from gpqm.models.error_rate import TABLE_FILE, TABLE_SNR_DB
from ns3_scenarios import wheel
from ns3_scenarios.standards import MOST_MCS

ns3 = wheel.load().ns3
cppyy.include("ns3/table-based-error-rate-model.h")
cppyy.include("ns3/he-phy.h")
model = ns3.CreateObject[ns3.TableBasedErrorRateModel]()


def error_rates(packet_bytes: int, mcs: int) -> list[float]:
    mode, vector = ns3.HePhy.GetHeMcs(mcs), ns3.WifiTxVector()
    vector.SetMode(mode)
    vector.SetNss(1)
    vector.SetGuardInterval(ns3.NanoSeconds(3200))
    return [
        round(1 - model.GetChunkSuccessRate(mode, vector, 10 ** (db / 10), 8 * packet_bytes), 6)
        for db in TABLE_SNR_DB.tolist()
    ]


table = {size: [error_rates(size, mcs) for mcs in range(MOST_MCS)] for size in (32, 1458)}
TABLE_FILE.write_text(json.dumps(table, separators=(",", ":")).replace("],", "],\n") + "\n")
os._exit(0)  # Python and ns-3 tear down shared objects in orders that crash
