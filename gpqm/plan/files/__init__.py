"""Plans as files: JSON, CSV and traces."""
