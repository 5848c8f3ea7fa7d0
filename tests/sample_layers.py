"""Small layers, and ways to save and read them."""

import zipfile

import geopandas as gpd
import pyogrio
import shapely

from geopoints._io.read.layers import read_layer

UTM = "EPSG:32633"


def square(number):
    return shapely.box(500_000 + 200 * number, 6_650_000, 500_100 + 200 * number, 6_650_100)


def stands(crs=UTM):
    columns = {"type": ["oak", "Fôret", "oak"], "age": [10, 50, 90]}
    return gpd.GeoDataFrame(columns, geometry=[square(n) for n in range(3)], crs=crs)


def save(frame, path, **options):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        if path.suffix == ".fgb":
            options["SPATIAL_INDEX"] = "NO"
        if path.suffix == ".json":
            options["driver"] = "GeoJSON"
        if path.suffix == ".kml":
            options["driver"] = "KML"
        if path.suffix == ".gdb":
            options["driver"] = "OpenFileGDB"
            frame = frame.astype({"age": "int32"})
        pyogrio.write_dataframe(frame, path, **options)
    return path


def polygons(source, **options):
    return read_layer(source, kind="polygon", **options)


def zipped(folder, path, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "resource fork")
    return path
