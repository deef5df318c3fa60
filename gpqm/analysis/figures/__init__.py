"""The pictures of results, plans and models."""
