"""`sample`: the public door to a design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from geopandas import GeoDataFrame

from geopoints._design.design import make_design
from geopoints._design.request import Request
from geopoints._engine.streams import Seed
from geopoints._frames.window import as_frame
from geopoints._progress import Progress


def sample(
    frame: Any,
    n: int | Mapping[Any, int] | str | None = None,
    *,
    density: float | str | None = None,
    method: str = "random",
    by: str | None = None,
    allocation: str = "proportional",
    sd: Mapping[Any, float] | str | None = None,
    prob: Any = None,
    prob_max: float | None = None,
    min_distance: float | str = 0,
    edge_distance: float | str = 0,
    exclude: Any = None,
    exclude_distance: float | str | Sequence[float | str] = 0,
    existing: Any = None,
    oversample: int = 0,
    calibrate: int = 0,
    on_shortfall: str = "raise",
    keep: bool | Sequence[str] | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> GeoDataFrame:
    """Plan survey sites in polygons: strata, spacing, exclusions, spares and weights.

    Distances are metres on the ground, or text with a unit such as "100 ft".

    Parameters
    ----------
    frame
        The polygons to survey: anything that `read_window` takes. Where they overlap, the first
        counts.
    n
        The number of new base sites: a total, a mapping from stratum to count, or a column of
        counts for each feature, in which null or zero means none.
    density
        Instead of `n`: sites per m² of eligible area, or text such as "2/km2".
    method : {"random", "grts", "bas", "systematic", "stratified_grid"}
        "grts" and "bas" spread the sites evenly, in an order of which every beginning is evenly
        spread too. The last two lay a square grid, and so give about `n` sites.
    by
        The column that names each feature's stratum.
    allocation : {"proportional", "equal", "neyman"}
        How a total is shared: by eligible area, equally, or by eligible area times `sd`.
    sd
        For "neyman", the standard deviation in each stratum: a mapping or a column.
    prob
        What inclusion is proportional to within a stratum: a column, a raster's path, a `Raster`,
        `Zones`, or a function ``f(x, y)`` of arrays in the frame's CRS.
    prob_max
        The highest value of a function given as `prob`. By default it is searched for.
    min_distance
        The least distance from a new site to any other, across strata, spares and existing sites.
    edge_distance
        The least distance from a new site to the boundary of its stratum.
    exclude
        A layer of points, lines or polygons in any CRS to keep clear of, or a list of layers.
    exclude_distance
        How far to keep from `exclude`: one distance, or one for each layer.
    existing
        Sites to return unmoved beside the new ones: anything that `read_points` takes.
    oversample
        The number of spares for each stratum that has base sites.
    calibrate
        How many repeats of the design, such as 200, correct the weights for `min_distance`.
    on_shortfall : {"raise", "warn"}
        If the sites do not fit: raise `InputError`, or warn and return those that did.
    keep
        True or a list of columns, to copy from the feature that holds each site.
    rng
        The seed. By default a fresh one, which the run record holds.
    progress
        True for a bar, False for none, or a function given the fraction done.

    Returns
    -------
    GeoDataFrame
        In the frame's CRS, with the columns `site_id`, `stratum`, `status` ("base", "over" or
        "existing"), `order` (of use within the stratum, from 1), `weight` (the m² that a base
        site represents), `lon` and `lat` (WGS 84). ``attrs["summary"]`` holds the eligible area
        and the area that the constraints removed.

    Examples
    --------
    >>> import geopoints as gp
    >>> field = gp.read_window((500_000, 6_650_000, 500_400, 6_650_300), crs="EPSG:32633")
    >>> sites = gp.sample(
    ...     field, 3, method="grts", min_distance=50, edge_distance=50, oversample=1, rng=1
    ... )
    >>> sites[["site_id", "status", "order", "weight"]]
        site_id status  order   weight
    0   site-01   base      1  20000.0
    1   site-02   base      2  20000.0
    2   site-03   base      3  20000.0
    3  site-04s   over      4      NaN
    """
    request = Request(
        as_frame(frame, "frame"),
        n=n,
        density=density,
        method=method,
        by=by,
        allocation=allocation,
        sd=sd,
        prob=prob,
        prob_max=prob_max,
        min_distance=min_distance,
        edge_distance=edge_distance,
        exclude=exclude,
        exclude_distance=exclude_distance,
        existing=existing,
        oversample=oversample,
        calibrate=calibrate,
        on_shortfall=on_shortfall,
    )
    return make_design(request, keep, rng, progress).sites
