"""Spatial point processes and sampling designs on real map polygons.

>>> import geopoints as gp
>>> trees = gp.matern_ii(kappa=200, r=0.05, rng=1)
>>> list(trees.columns)
['proposal', 'arrival', 'geometry']
"""

import lazy_loader as _lazy_loader

# The names of __init__.pyi load on first use, so that the command line starts quickly.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
