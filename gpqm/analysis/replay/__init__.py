"""Plans in motion: an offline page, or an animation."""
