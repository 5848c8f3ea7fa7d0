"""Written by `python tests/test_stub.py` from the models' functions."""

from typing import Literal, overload

from geopandas import GeoDataFrame

from geopoints._run.options import ListedRuns, OneRun, StackedRuns
from geopoints._engine.kernels import Displace
from geopoints._frames.window import WindowLike
from geopoints._io.read.points import PointsLike
from geopoints._run.options import Index
from geopoints._run.options import Points
from geopoints._run.options import PointsOrPairs
from geopoints._run.options import RunOptions
from geopoints._run.parameters import VaryingLength
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._units import Density
from geopoints._units import Length
from geopoints.models._cluster_around import KernelName
from geopoints.models._gibbs import Method
from geopoints.models._gibbs import _SWEEPS
from geopoints.models._grids import Lattice
from geopoints.models._lgcp import Covariance
from geopoints.models._lgcp import WithField
from geopoints.models._poisson import Counts
from typing_extensions import Unpack

@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def cauchy_cluster(kappa: Density, scale: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: bool=False, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """The Cauchy cluster process: dense clusters, with some offspring very far from their parent.

    Parameters
    ----------
    kappa : float or str
        The intensity of the parents: per m², or text such as "3/km2". Parents fall anywhere in the
        plane, so it cannot be a surface.
    scale : float or str
        The scale of the offsets, in metres. The share of offspring beyond a distance d is 1 /
        sqrt(1 + (d / scale)²). None is cut off.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with the parents that have offspring in the window.
    mu_max : float, optional
        The highest value of a function given as `mu`. By default it is searched for.
    n : int, optional
        The exact number of points in the window. The process is conditioned on it, which changes
        both the number and the sizes of the clusters.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Ghorbani, M. (2013). Cauchy cluster process. Metrika 76, 697-706.

    Examples
    --------
    >>> import geopoints as gp
    >>> seeds = gp.cauchy_cluster(50, 0.01, 20, rng=1)
    >>> round(float(seeds.parent_d.median()), 2)
    0.02
    """

@overload
def cell_process(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, N: int=10, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def cell_process(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, N: int=10, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def cell_process(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, N: int=10, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def cell_process(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, N: int=10, **run: Unpack[RunOptions]) -> Points:
    """Baddeley and Silverman's cell process: each cell of a grid gets 0, 1 or N uniform points.

    Parameters
    ----------
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    nx : int, optional
        The number of columns across the window's bounding box. Give this or `dx`.
    ny : int, optional
        The number of rows. Give this or `dy`, or neither to follow `nx` or `dx`.
    dx : float or str, optional
        The width of a cell, in metres.
    dy : float or str, optional
        The height of a cell, in metres.
    N : int
        The count of a crowded cell, 2 or more.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``, and its
        cell's count ``cell_n``. Several realisations come as a list, unless they are stacked.

    References
    ----------
    Baddeley, A. J. and Silverman, B. W. (1984). A cautionary example on the use of second-order
    methods for analyzing point patterns. Biometrics 40, 1089-1093.

    Examples
    --------
    >>> import geopoints as gp
    >>> sorted(set(gp.cell_process(nx=50, rng=1).cell_n))
    [1, 10]
    """

@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[False]=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[False]=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[False]=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[True], **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[True], **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: Literal[True], **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def cluster_around(parents: PointsLike, r: Length, mu: float | str, win: WindowLike | None=None, *, kernel: KernelName='disc', fixed: bool=False, return_parents: bool=False, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """Offspring around points of your own. Each carries its parent's columns, prefixed ``parent_``.

    Parameters
    ----------
    parents : points
        Anything that `read_points` takes, in any CRS. ``parent_id`` is a row's position.
    r : float or str
        The disc's radius or the Gaussian's sigma in metres, or a column of them.
    mu : float or str
        A parent's mean number of offspring, or a column of them.
    win : window, optional
        Anything that `read_window` takes. Without one, parents that have a CRS keep all their
        offspring, and others are in the unit square.
    kernel : {"disc", "gaussian"}
        How the offspring spread.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> nests = gp.uniform(3, rng=1).assign(species=["tern", "gull", "tern"])
    >>> sorted(set(gp.cluster_around(nests, 0.05, 20, rng=1).parent_species))
    ['gull', 'tern']
    """

@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def gauss_poisson(kappa: SurfaceLike, r: Length, p2: float, win: WindowLike | None=None, *, return_parents: bool=False, kappa_max: Density | None=None, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """The Gauss-Poisson process: each Poisson parent gives one point, or a pair centred on it.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    r : float or str
        The distance between the points of a pair, in metres.
    p2 : float
        The probability of a pair.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Newman, D. S. (1970). A new family of point processes which are characterized by their second
    moment properties. Journal of Applied Probability 7, 338-358.

    Examples
    --------
    >>> import geopoints as gp
    >>> sorted(set(gp.gauss_poisson(50, 0.1, 0.5, rng=1).parent_d.round(9)))
    [0.0, 0.05]
    """

@overload
def hard_core(beta: SurfaceLike, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def hard_core(beta: SurfaceLike, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def hard_core(beta: SurfaceLike, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def hard_core(beta: SurfaceLike, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[RunOptions]) -> Points:
    """The hard-core process: Poisson points, on the condition that no two are within r.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion: per m², text such as "8/ha", or a
        surface. The pattern has fewer points than this.
    r : float or str
        The inhibition distance: metres, or text such as "100 ft".
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, points outside the window repel too: the process runs on the window and a margin
        of 4r. If False, there are none outside, so that more points gather along the boundary.
    method : {"exact", "mcmc"}
        "exact" is coupling from the past, which needs beta·πr² of 2 or less.
        "mcmc" is a Markov chain, which is approximate and warns if it has not settled.
    sweeps : int
        The length of the Markov chain, in mean lifetimes of a point.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    beta_max : float or str, optional
        The highest value of a function given as `beta`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Ripley, B. D. (1977). Modelling spatial patterns. Journal of the Royal Statistical Society B
    39, 172-212.

    Kendall, W. S. and Møller, J. (2000). Perfect simulation using dominating processes on ordered
    spaces, with application to locally stable point processes. Advances in Applied Probability
    32, 844-865.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.hard_core("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """

@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: Literal[False]=False, intensity_max: Density | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: Literal[False]=False, intensity_max: Density | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: Literal[False]=False, intensity_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: Literal[True], intensity_max: Density | None=None, **run: Unpack[OneRun]) -> WithField: ...
@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: Literal[True], intensity_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[WithField]: ...
@overload
def lgcp(intensity: SurfaceLike, variance: float, scale: Length, win: WindowLike | None=None, *, covariance: Covariance='exponential', nu: float | None=None, resolution: Length | None=None, return_field: bool=False, intensity_max: Density | None=None, **run: Unpack[RunOptions]) -> Points | WithField | list[WithField]:
    """The log-Gaussian Cox process: Poisson points on a random, patchy intensity.

    The random intensity is ``intensity * exp(Z - variance / 2)``, where Z is a Gaussian field of
    mean zero that is constant on each cell of a grid.

    Parameters
    ----------
    intensity : float, str or surface
        The mean intensity: points per m², text such as "8/ha", or a surface.
    variance : float
        The variance of Z.
    scale : float or str
        The scale of the field's correlation, in metres.
    win : window, optional
        Anything that `read_window` takes. None is the extent of a raster given as `intensity`, or
        else the unit square.
    covariance : {"exponential", "gaussian", "matern"}
        The correlation at a distance t is exp(-t / scale), exp(-(t / scale)²), or Matérn's.
    nu : float, optional
        The smoothness of the Matérn covariance, up to 50. With 0.5 it is the exponential one.
    resolution : float or str, optional
        The side of the field's cells, in metres. By default an eighth of `scale`, or less where
        that keeps the error of the pair correlation within 2%.
    return_field : bool
        Return ``(points, field)``, with the random intensity as a `Raster` in points per m².
    intensity_max : float or str, optional
        The highest value of a function given as `intensity`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998). Log Gaussian Cox processes.
    Scandinavian Journal of Statistics 25, 451-482.

    Examples
    --------
    >>> import geopoints as gp
    >>> points, field = gp.lgcp(500, 0.8, 0.125, rng=1, return_field=True)
    >>> field
    <Raster: 64 × 64 cells, per m2>
    """

@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def matern_cluster(kappa: SurfaceLike, r: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: bool=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """The Matérn cluster process: Poisson parents, with offspring uniform in a disc around each.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    r : float or str
        The radius of a cluster, in metres.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
    n : int, optional
        The exact number of points in the window. The process is conditioned on it, which changes
        both the number and the sizes of the clusters.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Brix, A. and Kendall, W. S. (2002). Simulation of cluster point processes without edge effects.
    Advances in Applied Probability 34, 267-280.

    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> points, parents = gp.matern_cluster(10, 0.05, 4, rng=1, return_parents=True)
    >>> len(points) == int(parents.parent_n.sum())
    True
    """

@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def matern_i(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: bool=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """Matérn I inhibition: of Poisson proposals, delete every one within r of another.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals: per m², text such as "8/ha", or a surface.
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, proposals outside the window inhibit too. If False, there are none outside.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    return_proposals : bool
        Return ``(points, proposals)``. The proposals have the columns ``retained``, ``inside`` and
        ``deleted_by``.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the id of each one's ``proposal``. Several
        realisations come as a list, unless they are stacked.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.matern_i("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """

@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[False]=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: Literal[True], kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def matern_ii(kappa: SurfaceLike, r: VaryingLength, win: WindowLike | None=None, stationary: bool=True, *, index: Index='auto', return_proposals: bool=False, kappa_max: Density | None=None, r_max: Length | None=None, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """Matérn II inhibition: of Poisson proposals, delete every one within r of an earlier one.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the proposals: per m², text such as "8/ha", or a surface.
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, proposals outside the window inhibit too. If False, there are none outside.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    return_proposals : bool
        Return ``(points, proposals)``. The proposals have the columns ``retained``, ``inside`` and
        ``deleted_by``.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the id of each one's ``proposal`` and its time of
        ``arrival``. Several realisations come as a list, unless they are stacked.

    References
    ----------
    Matérn, B. (1960). Spatial variation. Meddelanden från Statens Skogsforskningsinstitut 49(5).

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.matern_ii("8/ha", "20 m", (0, 0, 500, 500), rng=1)
    >>> bool(trees.distance(trees.geometry[0])[1:].min() > 20)
    True
    """

@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def neyman_scott(kappa: SurfaceLike, reach: Length, mu: SurfaceLike, displace: Displace, win: WindowLike | None=None, *, return_parents: bool=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """A Neyman-Scott process: Poisson parents, with offspring at offsets of your own making.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    reach : float or str
        The longest offset, in metres. A longer one is an error.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    displace : callable
        ``displace(n, rng)`` returns n independent offsets in metres, with shape (n, 2). To be
        reproducible, it must draw from ``rng`` alone.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
    n : int, optional
        The exact number of points in the window. The process is conditioned on it, which changes
        both the number and the sizes of the clusters.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Neyman, J. and Scott, E. L. (1958). Statistical approach to problems of cosmology. Journal of
    the Royal Statistical Society B 20, 1-43.

    Examples
    --------
    >>> import geopoints as gp
    >>> def downwind(n, rng):
    ...     return rng.uniform([0, -0.01], [0.1, 0.01], (n, 2))
    >>> seeds = gp.neyman_scott(10, 0.11, 20, downwind, rng=1)
    >>> bool((seeds.geometry.x >= seeds.parent_x).all())
    True
    """

@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None=None, *, intensity_max: Density | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None=None, *, intensity_max: Density | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None=None, *, intensity_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def poisson(intensity: SurfaceLike, win: WindowLike | None=None, *, intensity_max: Density | None=None, **run: Unpack[RunOptions]) -> Points:
    """The Poisson process: independent points, in a number that is random too.

    Parameters
    ----------
    intensity : float, str or surface
        Points per m², text such as "8/ha", or a surface.
    win : window, optional
        Anything that `read_window` takes. None is the extent of a raster given as `intensity`, or
        else the unit square.
    intensity_max : float or str, optional
        The highest value of a function given as `intensity`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Lewis, P. A. W. and Shedler, G. S. (1979). Simulation of nonhomogeneous Poisson processes by
    thinning. Naval Research Logistics Quarterly 26, 403-413.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.poisson(lambda x, y: 200 * x, nsim=3, rng=1))
    3
    """

@overload
def ssi(r: VaryingLength, n: int | None=None, win: WindowLike | None=None, *, existing: PointsLike | None=None, r_max: Length | None=None, index: Index='auto', **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def ssi(r: VaryingLength, n: int | None=None, win: WindowLike | None=None, *, existing: PointsLike | None=None, r_max: Length | None=None, index: Index='auto', **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def ssi(r: VaryingLength, n: int | None=None, win: WindowLike | None=None, *, existing: PointsLike | None=None, r_max: Length | None=None, index: Index='auto', **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def ssi(r: VaryingLength, n: int | None=None, win: WindowLike | None=None, *, existing: PointsLike | None=None, r_max: Length | None=None, index: Index='auto', **run: Unpack[RunOptions]) -> Points:
    """Simple sequential inhibition: points arrive one at a time, each over r from all before it.

    Parameters
    ----------
    r : float, str, surface or distribution
        The inhibition distance: metres, or text such as "100 ft". With a surface, a frozen
        scipy.stats distribution or text such as "uniform:2,5", each point has its own, in the
        column ``r``. Two points are then too close if discs with those diameters touch.
    n : int, optional
        The number of points, which come in order of arrival. By default, until no more fit or,
        where r varies, until fewer than 1 proposal in 10,000 fits.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    existing : points, optional
        Points to keep `r` away from: anything that `read_points` takes. They are not returned.
    r_max : float or str, optional
        The largest r. A distribution is cut off at it, and needs it if it is unbounded. A
        function must stay under it; by default its highest value is searched for.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Diggle, P. J., Besag, J. and Gleaves, J. T. (1976). Statistical analysis of spatial point
    patterns by means of distance methods. Biometrics 32, 659-667.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.ssi(0.05, 100))
    100
    """

@overload
def stratified_grid(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, k: int=1, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def stratified_grid(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, k: int=1, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def stratified_grid(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, k: int=1, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def stratified_grid(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, k: int=1, **run: Unpack[RunOptions]) -> Points:
    """Put k uniform points in each cell of a grid, and delete those outside the window.

    Parameters
    ----------
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    nx : int, optional
        The number of columns across the window's bounding box. Give this or `dx`.
    ny : int, optional
        The number of rows. Give this or `dy`, or neither to follow `nx` or `dx`.
    dx : float or str, optional
        The width of a cell, in metres.
    dy : float or str, optional
        The height of a cell, in metres.
    k : int
        The number of points in each cell.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``. Several
        realisations come as a list, unless they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.stratified_grid(nx=5, k=2))
    50
    """

@overload
def strauss(beta: SurfaceLike, gamma: float, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def strauss(beta: SurfaceLike, gamma: float, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def strauss(beta: SurfaceLike, gamma: float, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def strauss(beta: SurfaceLike, gamma: float, r: Length, win: WindowLike | None=None, stationary: bool=True, *, method: Method='exact', sweeps: int=_SWEEPS, index: Index='auto', beta_max: Density | None=None, **run: Unpack[RunOptions]) -> Points:
    """The Strauss process: Poisson points, less likely by the factor gamma for each pair within r.

    Parameters
    ----------
    beta : float, str or surface
        The intensity that there would be with no repulsion: per m², text such as "8/ha", or a
        surface. The pattern has fewer points than this.
    gamma : float
        The factor for each close pair: 0 gives the hard-core process, and 1 the Poisson process.
    r : float or str
        The distance within which points repel: metres, or text such as "100 ft".
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    stationary : bool
        If True, points outside the window repel too: the process runs on the window and a margin
        of 4r. If False, there are none outside, so that more points gather along the boundary.
    method : {"exact", "mcmc"}
        "exact" is coupling from the past, which needs beta·πr²·(1 − gamma) of 2 or less.
        "mcmc" is a Markov chain, which is approximate and warns if it has not settled.
    sweeps : int
        The length of the Markov chain, in mean lifetimes of a point.
    index : {"auto", "rtree", "kdtree"}
        How close pairs are found. The points are the same with each.
    beta_max : float or str, optional
        The highest value of a function given as `beta`. By default it is searched for.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    References
    ----------
    Strauss, D. J. (1975). A model for clustering. Biometrika 62, 467-475.

    Kendall, W. S. and Møller, J. (2000). Perfect simulation using dominating processes on ordered
    spaces, with application to locally stable point processes. Advances in Applied Probability
    32, 844-865.

    Examples
    --------
    >>> import geopoints as gp
    >>> trees = gp.strauss("8/ha", 0.3, "20 m", (0, 0, 1000, 1000), rng=1)
    >>> 400 < len(trees) < 600
    True
    """

@overload
def systematic(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, lattice: Lattice='square', angle: float=0, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def systematic(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, lattice: Lattice='square', angle: float=0, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def systematic(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, lattice: Lattice='square', angle: float=0, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def systematic(win: WindowLike | None=None, nx: int | None=None, ny: int | None=None, *, dx: Length | None=None, dy: Length | None=None, lattice: Lattice='square', angle: float=0, **run: Unpack[RunOptions]) -> Points:
    """A square or hexagonal lattice with a uniform random shift.

    One of `nx`, `ny`, `dx` and `dy` alone gives a regular lattice. On lines, `dx` is the
    spacing along them, or `nx` the number of points.

    Parameters
    ----------
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    nx : int, optional
        The number of columns across the window's bounding box. Give this or `dx`.
    ny : int, optional
        The number of rows. Give this or `dy`, or neither to follow `nx` or `dx`.
    dx : float or str, optional
        The width of a cell, in metres.
    dy : float or str, optional
        The height of a cell, in metres.
    lattice : {"square", "hexagonal"}
        The lattice.
    angle : float
        Degrees by which the rows turn anticlockwise from the x axis of the metric CRS.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with each one's ``cell_col`` and ``cell_row``. Several
        realisations come as a list, unless they are stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.systematic(dx=0.1))
    100
    """

@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[False]=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[OneRun]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[StackedRuns]) -> tuple[GeoDataFrame, GeoDataFrame]: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: Literal[True], kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[ListedRuns]) -> list[tuple[GeoDataFrame, GeoDataFrame]]: ...
@overload
def thomas(kappa: SurfaceLike, sigma: Length, mu: SurfaceLike, win: WindowLike | None=None, *, return_parents: bool=False, kappa_max: Density | None=None, mu_max: float | None=None, n: int | None=None, fixed: bool=False, **run: Unpack[RunOptions]) -> PointsOrPairs:
    """The Thomas process: Poisson parents, with offspring at Gaussian offsets from each.

    Parameters
    ----------
    kappa : float, str or surface
        The intensity of the parents: per m², text such as "3/km2", or a surface that covers the
        window grown by the clusters' reach.
    sigma : float or str
        An offset's standard deviation on each axis, in metres. Offsets are cut off at 5.5 sigma,
        which loses 2.7e-7 of the intensity.
    mu : float or surface
        A parent's mean number of offspring, or a surface that is read at each offspring's place.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    return_parents : bool
        Return ``(points, parents)``, with every parent within reach of the window.
    kappa_max : float or str, optional
        The highest value of a function given as `kappa`. By default it is searched for.
    mu_max : float, optional
        Likewise for `mu`.
    n : int, optional
        The exact number of points in the window. The process is conditioned on it, which changes
        both the number and the sizes of the clusters.
    fixed : bool
        True gives every parent exactly `mu` offspring, of which some may fall outside the window.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS, with the columns ``parent_id``, ``parent_x``, ``parent_y``,
        ``parent_n``, ``parent_in`` and ``parent_d``. Several realisations come as a list, unless
        they are stacked.

    References
    ----------
    Thomas, M. (1949). A generalization of Poisson's binomial limit for use in ecology. Biometrika
    36, 18-25.

    Examples
    --------
    >>> import geopoints as gp
    >>> bool(gp.thomas(10, 0.02, 4, rng=1).parent_d.max() < 5.5 * 0.02)
    True
    """

@overload
def uniform(n: Counts, win: WindowLike | None=None, *, each: bool=False, **run: Unpack[OneRun]) -> GeoDataFrame: ...
@overload
def uniform(n: Counts, win: WindowLike | None=None, *, each: bool=False, **run: Unpack[StackedRuns]) -> GeoDataFrame: ...
@overload
def uniform(n: Counts, win: WindowLike | None=None, *, each: bool=False, **run: Unpack[ListedRuns]) -> list[GeoDataFrame]: ...
@overload
def uniform(n: Counts, win: WindowLike | None=None, *, each: bool=False, **run: Unpack[RunOptions]) -> Points:
    """Exactly n independent, uniform points, in the whole window or in each of its features.

    Parameters
    ----------
    n : int, str or sequence of int
        The number of points. With `each`, it may also be a column or a number for each feature.
    win : window, optional
        Anything that `read_window` takes. None is the unit square.
    each : bool
        True gives every polygon or line its own points, uniform on the whole of it even where
        features overlap. A ``feature`` column then holds its row from 0, and `keep` follows it.
    **run
        ``rng``, ``nsim``, ``drop``, ``stack``, ``keep``, ``progress``, ``max_points`` and
        ``workers``, as for `Model.simulate`.

    Returns
    -------
    GeoDataFrame
        The points, in the window's CRS. Several realisations come as a list, unless they are
        stacked.

    Examples
    --------
    >>> import geopoints as gp
    >>> len(gp.uniform(25))
    25
    >>> gp.uniform(2, "sample_data/roads.gpkg", each=True)["feature"].tolist()
    [0, 0, 1, 1, 2, 2]
    """
