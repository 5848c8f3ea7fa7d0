"""Reading layers, rasters and stored run records."""
