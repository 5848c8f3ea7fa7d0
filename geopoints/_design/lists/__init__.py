"""Sampling without replacement from a list of units. It works on arrays, and knows no frame."""
