"""Simulation envelopes and tests."""
