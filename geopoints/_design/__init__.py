"""Sampling designs: strata, constraints, selection methods, weights and checks."""
