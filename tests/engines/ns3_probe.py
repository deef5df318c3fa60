"""Ask ns-3's own classes for fading samples and for the positions of ns-2 files. Prints JSON."""

import json
import os
import sys

import cppyy

from ns3_scenarios import wheel

cpp = wheel.load()
cppyy.include("ns3/ns2-mobility-helper.h")
ns3 = cpp.ns3
fading, nobody = cpp.gpqm.RicianFading.New(13), ns3.Ptr[ns3.MobilityModel]()
answer = {"gains_db": [fading.CalcRxPower(0, nobody, nobody) for _ in range(20_000)]}
for path in sys.argv[1:]:
    nodes = ns3.NodeContainer(10)
    ns3.Ns2MobilityHelper(path).Install()
    models = [nodes.Get(node).GetObject[ns3.MobilityModel]() for node in range(10)]
    answer[path] = []
    for _ in range(60):
        ns3.Simulator.Stop(ns3.Seconds(1.5))
        ns3.Simulator.Run()
        at = [model.GetPosition() for model in models if model]
        answer[path].append([[each.x, each.y] for each in at])
    ns3.Simulator.Destroy()
print(json.dumps(answer), flush=True)
os._exit(0)
