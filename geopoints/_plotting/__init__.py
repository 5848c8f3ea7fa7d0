"""Maps and curves, on Matplotlib."""
