"""Tables of points: delimited text, workbooks and DataFrames."""
