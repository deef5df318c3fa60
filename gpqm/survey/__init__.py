"""From logs of position and signal to the pattern, the shadowing and the fading of a site."""
