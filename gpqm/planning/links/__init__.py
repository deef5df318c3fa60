"""The links between UAVs: their routes, their channels, and how full those are."""
