"""Correcting the weights for a minimum distance, from repeats of the design."""
