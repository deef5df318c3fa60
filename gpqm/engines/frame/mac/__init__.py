"""802.11 medium access: back-off, aggregation, block acknowledgement and the exchange."""
