"""Layers, tables and rasters, in and out."""
