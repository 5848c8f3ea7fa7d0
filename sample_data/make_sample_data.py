"""Make the synthetic landscape in this folder: python sample_data/make_sample_data.py

Nothing here was surveyed. The coordinates are real ones in UTM zone 33N, in central Sweden.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy.interpolate import CubicSpline

HERE = Path(__file__).parent
CRS = "EPSG:32633"
CENTRE = np.array([512_000.0, 6_652_000.0])
SEED = 7
STANDS = 46
PIXEL = 20
# Each type's volume at maturity, in m³/ha, from the wettest ground to the driest.
TYPES = {"birch": 210, "spruce": 430, "mixed": 330, "pine": 290}
CONIFER, BROADLEAF, OPEN, WATER, WETLAND = range(1, 6)

Shape = shapely.Polygon | shapely.MultiPolygon
Field = Callable[[np.ndarray], np.ndarray]


def smooth_field(rng: np.random.Generator, wavelength: float) -> Field:
    """A random surface with mean 0 and variance 1, as a sum of waves."""
    waves = rng.normal(scale=2 * np.pi / wavelength, size=(2, 40))
    phases = rng.uniform(0, 2 * np.pi, 40)
    return lambda xy: np.cos(xy @ waves + phases).sum(axis=-1) / np.sqrt(20)


def blob(
    rng: np.random.Generator, centre: tuple[float, float], radii: tuple[float, float], rough: float
) -> shapely.Polygon:
    """An ellipse with an irregular shore."""
    angles = np.linspace(0, 2 * np.pi, int(max(radii) / 8) + 24, endpoint=False)
    orders = np.arange(2, 14)
    ripples = np.cos(np.outer(angles, orders) + rng.uniform(0, 2 * np.pi, len(orders)))
    reach = 1 + rough * ripples @ orders**-1.2
    return shapely.Polygon(centre + radii * (reach * [np.cos(angles), np.sin(angles)]).T)


def scatter(
    rng: np.random.Generator, area: shapely.Geometry, count: int, spacing: float
) -> np.ndarray:
    """Random points in an area, no two closer than `spacing`."""
    points: list[np.ndarray] = []
    while len(points) < count:
        point = rng.uniform(area.bounds[:2], area.bounds[2:])
        if shapely.contains_xy(area, *point) and all(
            np.hypot(*(point - other)) > spacing for other in points
        ):
            points.append(point)
    return np.array(points)


def on_the_map(shapes: list[shapely.Geometry]) -> np.ndarray:
    """From metres around the centre to UTM, to the decimetre."""
    return shapely.transform(shapes, lambda xy: np.round(xy + CENTRE, 1))


def divide(rng: np.random.Generator, land: shapely.Polygon) -> list[shapely.Polygon]:
    """Cut land into stands along wavy borders that neighbours share exactly."""
    seeds = shapely.multipoints(scatter(rng, land, STANDS, 170))
    edges = shapely.voronoi_polygons(seeds, extend_to=land.buffer(400), only_edges=True)
    east, north = smooth_field(rng, 520), smooth_field(rng, 520)
    borders = shapely.transform(
        shapely.segmentize(edges, 30), lambda xy: xy + 16 * np.column_stack([east(xy), north(xy)])
    )
    lines = shapely.union_all([borders, land.boundary], grid_size=0.1)
    faces = [
        f for f in shapely.polygonize(lines.geoms).geoms if land.contains(f.point_on_surface())
    ]
    faces.sort(key=lambda face: face.area)
    while faces[0].area < 15_000:  # A sliver joins the neighbour with the longest shared border.
        sliver = faces.pop(0)
        neighbour = int(np.argmax(shapely.length(shapely.intersection(sliver, faces))))
        faces[neighbour] = faces[neighbour].union(sliver)
        faces.sort(key=lambda face: face.area)
    return sorted(faces, key=lambda face: (-(face.centroid.y // 400), face.centroid.x))


def make_stands(
    rng: np.random.Generator, shapes: list[shapely.Polygon], wetness: Field
) -> gpd.GeoDataFrame:
    count = len(shapes)
    dryness = rng.normal(0, 0.15, count) - wetness(
        shapely.get_coordinates(shapely.centroid(shapes))
    )
    levels = np.searchsorted(np.quantile(dryness, [0.15, 0.5, 0.68]), dryness)
    types = np.array(list(TYPES))[levels]
    age = rng.integers(8, 125, count)
    mature = np.array([TYPES[name] for name in types]) * rng.lognormal(0, 0.12, count)
    volume = np.round(mature * (1 - np.exp(-age / 38)) ** 3, 1)
    columns = {"stand_id": np.arange(1, count + 1), "type": types, "age": age, "volume": volume}
    return gpd.GeoDataFrame(columns, geometry=on_the_map(shapes), crs=CRS)


def make_roads() -> gpd.GeoDataFrame:
    main = [(-1750, -620), (-1000, -470), (-350, -520), (350, -380), (1000, -430), (1750, -150)]
    west = [main[1], (-860, -120), (-690, 250), (-380, 560), (60, 700)]
    east = [main[4], (930, -130), (980, 200), (860, 470)]
    lines = [
        shapely.LineString(CubicSpline(range(len(way)), way)(np.arange(8 * len(way) - 7) / 8))
        for way in (main, west, east)
    ]
    columns = {"name": ["Valley road", "West track", "East track"], "width": [6.0, 3.5, 3.5]}
    return gpd.GeoDataFrame(columns, geometry=on_the_map(lines), crs=CRS)


def make_streams(rng: np.random.Generator, lake: shapely.Polygon, land: Shape) -> gpd.GeoDataFrame:
    """Three brooks that run into the lake, grown upstream from their mouths."""
    reaches: list[tuple[str, int, shapely.LineString]] = []

    def grow(name: str, start: np.ndarray, heading: float, forks: int) -> int:
        """Add a reach and all above it. Returns its Strahler order, or 0 if it has no room."""
        headings = heading + np.cumsum(rng.normal(0, 0.16, rng.integers(8, 14)))
        path = start + np.cumsum(22 * np.column_stack([np.cos(headings), np.sin(headings)]), 0)
        upper = shapely.LineString(path[2:])
        if not land.contains(upper) or any(upper.distance(r[2]) < 25 for r in reaches):
            return 0
        line, row = shapely.LineString([*path[::-1], start]), len(reaches)
        reaches.append((name, 1, line))
        above = [grow(name, path[-1], heading + turn, forks - 1) for turn in (-0.6, 0.6) if forks]
        order = max([1, *above]) + (len(above) == 2 and above[0] == above[1] > 0)
        reaches[row] = (name, order, line)
        return order

    for name, heading in {"East brook": 0.1, "West brook": 3.0, "South brook": 4.7}.items():
        ray = shapely.LineString(
            [(170, 130), (170 + 900 * np.cos(heading), 130 + 900 * np.sin(heading))]
        )
        grow(name, shapely.get_coordinates(ray.intersection(lake.boundary))[0], heading, 4)
    names, orders, lines = zip(*reaches, strict=True)
    return gpd.GeoDataFrame({"name": names, "order": orders}, geometry=on_the_map(lines), crs=CRS)


def make_ponds(rng: np.random.Generator, land: Shape, wetness: Field) -> gpd.GeoDataFrame:
    places = scatter(rng, land.buffer(-15), 600, 25)
    wet = wetness(places)
    places = places[np.sort(rng.choice(len(places), 150, replace=False, p=wet / wet.sum()))]
    types = rng.choice(["permanent", "seasonal", "dug"], len(places), p=[0.35, 0.5, 0.15])
    area = np.round(rng.lognormal(np.where(types == "permanent", 5.5, 4.5), 0.7))
    return gpd.GeoDataFrame(
        {"area": area, "type": types}, geometry=on_the_map(shapely.points(places)), crs=CRS
    )


def grid_over(stands: gpd.GeoDataFrame, margin: float, pixel: float) -> tuple[np.ndarray, Affine]:
    """The centres of a raster's cells, in metres around the centre, and its transform."""
    west, south = np.floor((stands.total_bounds[:2] - margin) / 100) * 100
    east, north = np.ceil((stands.total_bounds[2:] + margin) / 100) * 100
    x, y = np.meshgrid(np.arange(west, east, pixel), np.arange(north, south, -pixel))
    centres = np.stack([x + pixel / 2, y - pixel / 2], axis=-1) - CENTRE
    return centres, Affine(pixel, 0, west, 0, -pixel, north)


def write_raster(
    values: np.ndarray, transform: Affine, name: str, nodata: int | None = None
) -> None:
    with rasterio.open(
        HERE / name,
        "w",
        driver="GTiff",
        width=values.shape[1],
        height=values.shape[0],
        count=1,
        dtype=values.dtype,
        crs=CRS,
        transform=transform,
        nodata=nodata,
        compress="deflate",
    ) as raster:
        raster.write(values, 1)


def write_habitat(stands: gpd.GeoDataFrame, wetness: Field) -> None:
    centres, transform = grid_over(stands, 500, PIXEL)
    write_raster(np.round(wetness(centres), 2).astype("float32"), transform, "habitat.tif")


def write_landcover(
    rng: np.random.Generator, stands: gpd.GeoDataFrame, estate: shapely.Polygon, wetness: Field
) -> None:
    """The land cover as it is, and a map of it with the errors of a classified image."""
    centres, transform = grid_over(stands, 0, 10)
    kinds = np.where(stands["type"].isin(["pine", "spruce"]), CONIFER, BROADLEAF)
    kinds[stands["age"] < 20] = OPEN
    shape = centres.shape[:2]
    forest = rasterize(
        zip(stands.geometry, kinds, strict=True), shape, transform=transform, fill=WATER
    )
    inside = shapely.contains_xy(estate.buffer(-1), centres[..., 0], centres[..., 1])
    land = inside & (forest != WATER)
    boggy = wetness(centres) + 0.1 * smooth_field(rng, 300)(centres)
    true = np.where(land & (boggy > np.quantile(boggy[land], 0.975)), WETLAND, forest)

    # The image is slightly out of place, and it confuses classes that look alike, in patches.
    mapped = np.roll(np.where(inside, true, CONIFER), 1, axis=1)
    for real, mistaken, threshold in [
        (BROADLEAF, CONIFER, 1.1),
        (CONIFER, BROADLEAF, 1.6),
        (OPEN, BROADLEAF, 1.2),
        (WETLAND, OPEN, 0.4),
        (OPEN, WETLAND, 2.2),
    ]:
        mapped[(true == real) & (smooth_field(rng, 160)(centres) > threshold)] = mistaken
    for name, classes in {"landcover.tif": mapped, "landcover_true.tif": true}.items():
        write_raster(np.where(inside, classes, 0).astype("uint8"), transform, name, nodata=0)


def write_geopackage(frame: gpd.GeoDataFrame, name: str, layer: str) -> None:
    (HERE / name).unlink(missing_ok=True)
    # Older GDAL warns about version 1.4, and so few features need no index.
    frame.to_file(HERE / name, layer=layer, VERSION="1.2", SPATIAL_INDEX="NO")


def main() -> None:
    rng = np.random.default_rng(SEED)
    estate = blob(rng, (0, 0), (1400, 950), 0.26)
    lake = blob(rng, (170, 130), (430, 250), 0.36)
    island = blob(rng, (200, 130), (115, 70), 0.25)
    broad, fine = smooth_field(rng, 2600), smooth_field(rng, 700)

    def wetness(xy: np.ndarray) -> np.ndarray:
        shore = np.exp(-shapely.distance(lake, shapely.points(xy)) / 250)
        return 1 / (1 + np.exp(0.9 - 1.1 * broad(xy) - 0.35 * fine(xy) - 2 * shore))

    stands = make_stands(rng, [*divide(rng, estate.difference(lake)), island], wetness)
    write_geopackage(stands, "forest.gpkg", "stands")
    stands.to_file(HERE / "forest.shp")
    roads = make_roads()
    write_geopackage(roads, "roads.gpkg", "roads")
    write_habitat(stands, wetness)

    interior = stands.buffer(-25).union_all().difference(roads.buffer(30).union_all())
    plots = gpd.GeoDataFrame(
        {"site_id": [f"P{number:02}" for number in range(1, 9)]},
        geometry=shapely.points(np.round(scatter(rng, interior, 8, 450), 1)),
        crs=CRS,
    )
    write_geopackage(plots, "plots.gpkg", "plots")
    lonlat = plots.to_crs("EPSG:4326").geometry
    table = plots[["site_id"]].assign(lon=lonlat.x, lat=lonlat.y)
    table.to_csv(HERE / "plots.csv", index=False, float_format="%.7f", lineterminator="\n")

    land = estate.difference(lake)
    write_geopackage(make_streams(rng, lake, land), "streams.gpkg", "streams")
    write_geopackage(make_ponds(rng, land, wetness), "ponds.gpkg", "ponds")
    write_landcover(rng, stands, estate, wetness)


if __name__ == "__main__":
    main()
