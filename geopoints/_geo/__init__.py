"""The Earth, with no files: CRSs, projections, the antimeridian and repair."""
