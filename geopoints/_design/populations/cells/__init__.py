"""The cells of a raster as a population. They are read a block at a time, and never all listed."""
