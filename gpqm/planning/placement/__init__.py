"""Where the gateway goes, and at what power. Each placement has a file."""
