"""The mean gain between two points, as a sum of parts. Each part has a file."""
