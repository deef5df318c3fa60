"""Campaign folders: their layout, keys, lock and format versions."""
