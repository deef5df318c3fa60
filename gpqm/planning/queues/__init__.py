"""How the queues are managed. Each policy has a file."""
