"""The UAVs' side of the loop: they obey orders, fly, and report."""
