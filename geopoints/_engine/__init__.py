"""Arrays only: tiles, random streams and neighbour search. No CRS, pandas or files."""
