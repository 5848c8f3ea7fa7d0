"""Kernel smoothing: where points are dense, and where one type is common."""
