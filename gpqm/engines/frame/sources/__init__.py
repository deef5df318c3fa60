"""What the FAPs send: UDP, at random or in bursts, and TCP."""
