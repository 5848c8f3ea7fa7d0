"""Fitting models to patterns."""
