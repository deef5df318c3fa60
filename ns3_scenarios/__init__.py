"""The ns-3 side of gpqm: a plan file in, per-second samples out.

Run it alone as `python -m ns3_scenarios.flying --plan=plan.json --RngRun=1`. Importing the package
does not load ns-3.
"""

__all__: list[str] = []
