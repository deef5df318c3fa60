"""A plan's gateways and relays as missions for an autopilot."""
