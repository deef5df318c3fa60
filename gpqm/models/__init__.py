"""Physics and theory, with no policy and no files."""
