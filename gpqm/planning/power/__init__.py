"""How strongly the UAVs transmit."""
