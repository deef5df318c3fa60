"""The Plan, its file, its exports and what it should achieve."""
