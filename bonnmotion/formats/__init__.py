"""A file for each format of tracks. `detect` tells them apart."""
