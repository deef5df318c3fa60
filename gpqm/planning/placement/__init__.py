"""Where the gateway and the relays go. Each placement has a file."""
