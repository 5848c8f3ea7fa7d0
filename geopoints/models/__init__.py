"""The point processes as frozen dataclasses.

Each has ``.simulate(win, ...)``, and ``.intensity``, ``.k(r)`` and ``.pcf(r)`` where theory gives
them. Lengths are held in metres and densities per m².

>>> import geopoints as gp
>>> model = gp.models.MaternII.from_intensity("8/ha", r="10 m")
>>> round(model.kappa * 10_000, 2)
9.21
"""

import typing as _typing

from geopoints._run.model import Model as Model
from geopoints.models._cauchy import CauchyCluster as CauchyCluster
from geopoints.models._cell import Cell as Cell
from geopoints.models._cluster import MaternCluster as MaternCluster
from geopoints.models._cluster import NeymanScott as NeymanScott
from geopoints.models._cluster import Thomas as Thomas
from geopoints.models._cluster_around import ClusterAround as ClusterAround
from geopoints.models._gauss_poisson import GaussPoisson as GaussPoisson
from geopoints.models._gibbs import HardCore as HardCore
from geopoints.models._gibbs import Strauss as Strauss
from geopoints.models._grids import StratifiedGrid as StratifiedGrid
from geopoints.models._grids import Systematic as Systematic
from geopoints.models._inhibition import MaternI as MaternI
from geopoints.models._inhibition import MaternII as MaternII
from geopoints.models._lgcp import LGCP as LGCP
from geopoints.models._poisson import Poisson as Poisson
from geopoints.models._poisson import Uniform as Uniform
from geopoints.models._sequential import SSI as SSI

if not _typing.TYPE_CHECKING:
    __all__ = sorted(name for name in dir() if name[0].isupper())
