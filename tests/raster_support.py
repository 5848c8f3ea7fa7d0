"""Small rasters for tests, and their cells worked out without geopoints."""

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

UTM = "EPSG:32633"
TEN_METRES = (10, 0, 500_000, 0, -10, 6_650_000)


def write_raster(path, values, transform=TEN_METRES, crs=UTM, nodata=None, **options):
    rasterio = pytest.importorskip("rasterio")
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    profile = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    place = {"transform": rasterio.Affine(*transform), "crs": crs, "nodata": nodata}
    with rasterio.open(path, "w", driver="GTiff", **profile, **place, **options) as file:
        file.write(bands)
    return path


def cells_of(points, transform=TEN_METRES):
    """The rows and the columns that hold some points."""
    matrix = np.reshape(transform, (2, 3)).astype(float)
    offsets = shapely.get_coordinates(points.geometry) - matrix[:, 2]
    column, row = np.floor(np.linalg.solve(matrix[:, :2], offsets.T)).astype(int)
    return row, column


def cell_boxes(chosen, transform=TEN_METRES):
    row, column = np.nonzero(chosen)
    matrix = np.reshape(transform, (2, 3))
    boxes = shapely.box(column, row, column + 1, row + 1)
    return shapely.transform(boxes, lambda at: at @ matrix[:, :2].T + matrix[:, 2])


def geodesic_areas(shapes, crs):
    """Areas on WGS 84, of shapes whose edges are straight in a CRS."""
    inverse = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    geod = pyproj.Geod(ellps="WGS84")
    rings = (shape.segmentize(shape.length / 800).exterior.xy for shape in shapes)
    return np.abs([geod.polygon_area_perimeter(*inverse.transform(*ring))[0] for ring in rings])


def name_classes(path, names, how="categories"):
    """Name a raster's classes as GDAL, ArcGIS ("dbf") or the CF conventions ("flags") do."""
    if how == "flags":
        with pytest.importorskip("rasterio").open(path, "r+") as file:
            values = "{" + ",".join(map(str, names)) + "}"
            file.update_tags(1, flag_values=values, flag_meanings=" ".join(names.values()))
        return path
    if how == "dbf":
        table = pd.DataFrame({"Value": list(names), "Count": 8, "Cover": list(names.values())})
        pyogrio.write_dataframe(table, f"{path}.vat.dbf", driver="ESRI Shapefile")
        return path
    if how == "table":
        columns = [("Value", 0, 5), ("Pixels", 0, 1), ("Kind", 2, 2)]  # GDAL's type and usage.
        parts = [
            f'<FieldDefn index="{at}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
            "</FieldDefn>"
            for at, (name, kind, use) in enumerate(columns)
        ]
        parts += [
            f'<Row index="{at}"><F>{value}</F><F>8</F><F>{name}</F></Row>'
            for at, (value, name) in enumerate(names.items())
        ]
    else:
        parts = [f"<Category>{names.get(at, '')}</Category>" for at in range(max(names) + 1)]
    tag = "GDALRasterAttributeTable" if how == "table" else "CategoryNames"
    band = f'<PAMRasterBand band="1"><{tag}>{"".join(parts)}</{tag}></PAMRasterBand>'
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>", "utf-8")
    return path
