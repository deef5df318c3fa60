"""The reference engine: real ns-3, through the script in `ns3_scenarios`."""
