"""A map of quadrats, coloured by how far each count is from what was expected."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from pyproj import CRS

from geopoints._axes import MAP_SIZE, label_map
from geopoints._engine.arrays import ShapeArray
from geopoints._engine.geometry import polygons_of
from geopoints._plotting import style
from geopoints._plotting.style import Axes

_MOST_LABELS = 150
#: The colours reach at least this residual, so that chance alone looks pale.
_LEAST_RANGE = 4.0


def plot_quadrats(
    tiles: ShapeArray, table: pd.DataFrame, crs: CRS | None, ax: Axes | None = None
) -> Axes:
    ax = style.pyplot_axes(MAP_SIZE) if ax is None else ax
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    residual = table["residual"].to_numpy()
    reach = max(float(np.abs(residual).max()), _LEAST_RANGE)
    scale = ScalarMappable(Normalize(-reach, reach), "RdBu_r")
    GeoSeries([polygons_of(tile) for tile in tiles]).plot(
        ax=ax, color=scale.to_rgba(residual), edgecolor=style.OUTLINE, linewidth=0.5, aspect=None
    )
    ax.figure.colorbar(scale, ax=ax, label="(observed − expected) / √expected", shrink=0.8)
    if len(table) <= _MOST_LABELS:
        places = shapely.get_coordinates(shapely.point_on_surface(tiles))
        for (x, y), count, value in zip(places, table["observed"], residual, strict=True):
            ink = "white" if abs(value) > 0.6 * reach else "black"
            ax.text(x, y, f"{count:,}", color=ink, ha="center", va="center", fontsize="small")
    label_map(ax, crs)
    return ax
