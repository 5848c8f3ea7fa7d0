"""A design's map and its report."""
