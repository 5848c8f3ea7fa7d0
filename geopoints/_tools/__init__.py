"""Tools that change or make points, and are no point process: thinning, jitter and dot maps."""
