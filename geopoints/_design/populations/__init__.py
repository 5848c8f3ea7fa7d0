"""What a design selects from: places in areas or on lines, whole features, or raster cells."""
