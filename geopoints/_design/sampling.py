"""`sample`: the public door to a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from geopandas import GeoDataFrame
from pandas import Series

from geopoints._design.design import make_design
from geopoints._design.methods.catalog import Method
from geopoints._design.request import Allocation, Request, Unit
from geopoints._engine.streams import Seed
from geopoints._frames.window import Window, WindowLike, as_frame
from geopoints._io.read.layers import LayerLike
from geopoints._io.read.points import PointsLike
from geopoints._io.sources import StrPath
from geopoints._progress import Progress
from geopoints._run.options import Keep, seeded
from geopoints._run.recording import NOT_PARAMETERS, replayable
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._surfaces.raster import Raster
from geopoints._units import Density, Length


@replayable(window="frame")
@seeded
def sample(
    frame: WindowLike,
    n: int | Mapping[Any, int] | Series | Sequence[int] | str | None = None,
    *,
    density: Density | None = None,
    method: Method = "random",
    by: StrPath | Raster | Sequence[StrPath | Raster] | None = None,
    allocation: Allocation = "proportional",
    sd: Mapping[Any, float] | Series | str | None = None,
    prob: SurfaceLike | None = None,
    prob_max: float | None = None,
    min_distance: Length | Mapping[Any, Length] = 0,
    edge_distance: Length | Mapping[Any, Length] = 0,
    exclude: LayerLike | Window | Sequence[LayerLike | Window] | None = None,
    exclude_distance: Length | Sequence[Length] = 0,
    existing: PointsLike | None = None,
    oversample: int | Mapping[Any, int] = 0,
    calibrate: int | None = None,
    on_shortfall: Literal["raise", "warn"] = "raise",
    unit: Unit | None = None,
    each: bool = False,
    min_n: int | None = None,
    near: LayerLike | Window | None = None,
    near_distance: Length | None = None,
    legacy: PointsLike | None = None,
    panels: int | Mapping[Any, int] | None = None,
    spread: SurfaceLike | Sequence[SurfaceLike] | None = None,
    angle: float | None = None,
    keep: Keep = None,
    rng: Seed = None,
    progress: Progress = None,
) -> GeoDataFrame:
    """Plan survey sites: strata, spacing, exclusions, spares and weights.

    Distances are metres on the ground, or text with a unit such as "100 ft".

    Parameters
    ----------
    frame : window
        The polygons, lines, points or raster to survey: anything that `read_window` takes. Where
        features overlap, the first counts.
    n : int, mapping, sequence or str, optional
        The number of base and legacy sites: a total, a mapping from stratum to count, or a
        column of counts for each feature, in which null or zero means none.
    density : float or str, optional
        Instead of `n`: sites per m² or metre that is eligible, or text such as "2/km2".
    method : {"random", "grts", "bas", "systematic", "stratified_grid", "lpm", "hexagonal"}
        "grts", "bas" and "lpm" spread the sites evenly, in an order of which every beginning is
        evenly spread too. The three grids give about `n` sites.
    by : str, path, Raster or list of them, optional
        The strata: a column ("value" on a raster frame), a classified raster, or a list, whose
        combinations get names such as "pine/wet".
    allocation : {"proportional", "equal", "neyman"}
        How a total is shared: by eligible area, equally, or by eligible area times `sd`.
    sd : mapping or str, optional
        For "neyman", the standard deviation in each stratum: a mapping or a column.
    prob : str, path, Raster, Zones or callable, optional
        What inclusion is proportional to within a stratum: a column, a raster's path, a `Raster`,
        `Zones`, or a function ``f(x, y)`` of arrays in the frame's CRS.
    prob_max : float, optional
        The highest value of a function given as `prob`. By default it is searched for.
    min_distance : float, str or mapping
        The least distance from a new site to any other, across strata, spares and existing sites.
        Like `edge_distance` and `oversample`, it may be a mapping by stratum, in which one that is
        left out has 0. Sites of two strata keep the larger of their distances.
    edge_distance : float, str or mapping
        The least distance from a new site to the boundary of its stratum.
    exclude : layer or list of layers, optional
        A layer of points, lines or polygons in any CRS to keep clear of, or a list of layers.
    exclude_distance : float, str or list
        How far to keep from `exclude`: one distance, or one for each layer.
    existing : points, optional
        Sites to return unmoved beside the new ones: anything that `read_points` takes.
    oversample : int or mapping
        The number of spares for each stratum that has base sites.
    calibrate : int, optional
        How many repeats of the design correct the weights for `min_distance`. By default, up to
        50 where sites are crowded enough for it to matter. 0 keeps the nominal weights.
    on_shortfall : {"raise", "warn"}
        If the sites do not fit: raise `InputError`, or warn and return those that did.
    unit : {"place", "feature", "cell"}, optional
        What a site is: any place (the default on polygons and lines), a whole feature (on points),
        or the centre of a raster's cell.
    each : bool
        Whether every feature is a stratum of its own, even where features overlap. Then `n` is the
        count in each: a number, a sequence or a column.
    min_n : int, optional
        The fewest sites for a stratum that has room. It also raises a count that is given.
    near : layer, optional
        Points, lines or polygons, such as roads, that every new site must be near.
    near_distance : float or str, optional
        How far from `near` a site may be.
    legacy : points, optional
        Sites of an earlier probability sample. They count within `n` and get weights, and the new
        sites spread away from them.
    panels : int or mapping, optional
        Splits the sites into revisit panels that are each well spread: so many of equal size, or
        a mapping from names to counts that add up to the number of sites.
    spread : str, path, Raster or list of them, optional
        For "lpm", the columns or surfaces to spread the sites in. "x" and "y" are the
        coordinates.
    angle : float, optional
        For a grid, how far it is turned anticlockwise, in degrees.
    keep : bool or list of str, optional
        True or a list of columns, to copy from the feature that holds each site.
    rng : int, SeedSequence or Generator, optional
        The seed. By default a fresh one, which the run record holds.
    progress : bool or callable, optional
        True for a bar, False for none, or a function given the fraction done.

    Returns
    -------
    GeoDataFrame
        In the frame's CRS, with the columns `site_id`, `stratum`, `status` ("base", "over",
        "legacy" or "existing"), `order` (of use within the stratum, from 1), `weight` (the m²,
        metres or units that a base or legacy site represents), `lon` and `lat` (WGS 84), and
        `stratum_id` (from 1, the same for rows that share a design stratum). Where a raster names
        its classes, `stratum` is the name and `class_code` the value. Features and cells add
        `unit_id` and `incl_prob`, `each` adds `feature`, and `panels` adds `panel`. Spares at
        places drawn with `prob` add `spare_wt`.
        ``attrs["summary"]`` holds how much is eligible and how much the weights represent.

    References
    ----------
    Stevens, D. L. and Olsen, A. R. (2004). Spatially balanced sampling of natural resources.
    *Journal of the American Statistical Association* 99, 262-278.

    Robertson, B. L., Brown, J. A., McDonald, T. and Jaksons, P. (2013). BAS: balanced acceptance
    sampling of natural resources. *Biometrics* 69, 776-784.

    Robertson, B. L., McDonald, T., Price, C. J. and Brown, J. A. (2017). A modification of balanced
    acceptance sampling. *Statistics and Probability Letters*, doi:10.1016/j.spl.2017.05.004.

    Grafström, A., Lundström, N. L. P. and Schelin, L. (2012). Spatially balanced sampling through
    the pivotal method. *Biometrics* 68, 514-520.

    Deville, J.-C. and Särndal, C.-E. (1992). Calibration estimators in survey sampling.
    *Journal of the American Statistical Association* 87, 376-382.

    Examples
    --------
    >>> import geopoints as gp
    >>> field = gp.read_window((500_000, 6_650_000, 500_400, 6_650_300), crs="EPSG:32633")
    >>> sites = gp.sample(
    ...     field, 3, method="grts", edge_distance=50, oversample=1, rng=1
    ... )
    >>> sites[["site_id", "status", "order", "weight"]]
        site_id status  order   weight
    0   site-01   base      1  20000.0
    1   site-02   base      2  20000.0
    2   site-03   base      3  20000.0
    3  site-04s   over      4      NaN
    """
    given = {name: value for name, value in locals().items() if name not in NOT_PARAMETERS}
    request = Request(**given | {"frame": as_frame(frame, "frame")})
    return make_design(request, keep, rng, progress).sites
