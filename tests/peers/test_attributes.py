"""Attributes against exactextract and geopandas, on sitesel's own outlines."""

import geopandas
import netCDF4
import numpy as np
import pandas
import pytest
import rasterio
import scipy.ndimage
import shapely
from campaigns import on_dem, real_data, run
from exactextract import exact_extract
from rasterio.transform import from_origin

NESTED = {
    "outlets": {"min_area_km2": 2, "allow_nested_basins": True, "max_generated_candidates": 150},
    "spatial_selection.allow_nested_basins": True,
}
# The DEM, then the raster's CRS and cell size.
GRIDS = [
    ("brittany/dem_75m.tif", 2154, 75),
    ("brittany/dem_75m.tif", 2154, 20),
    ("brittany/dem_75m.tif", 2154, 1000),
    ("brittany/dem_75m.tif", 3035, 10),
    ("brittany/dem_75m.tif", 4326, 0.05),
    ("example/N44E005.tif", 2154, 50),
    ("example/N44E005.tif", 4326, 0.25),
]


def basins_with(folder, dem, attributes, supplied=False):
    """With `supplied`, the outlines of a first run are the ready polygons of a second."""
    keys = on_dem(real_data(dem), "generated_candidates") | NESTED
    if supplied:
        first = geopandas.read_file(run(folder, keys, "first") / "selected_basins.geojson")
        first[["site_id", "x", "y", "geometry"]].to_file(folder / "ready.gpkg")
        del keys["outlets"]
        keys |= {"input.mode": "delineated_catchments", "input.catchments_csv": "ready.gpkg"}
    basins = geopandas.read_file(run(folder, keys | {"attributes": attributes}) / "selected_basins.geojson")
    assert len(basins) == 150
    return basins


def bounds_in(dem, crs):
    with rasterio.open(real_data(dem)) as raster:
        return geopandas.GeoSeries([shapely.box(*raster.bounds)], crs=raster.crs).to_crs(crs).total_bounds


def write_raster(path, values, crs, transform, nodata):
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", **size, crs=crs, transform=transform, nodata=nodata, tiled=True) as raster:
        raster.write(values, 1)


def random_rasters(folder, dem, crs, cell):
    """Values and classes that vary at several scales, with patches of no data."""
    west, south, east, north = bounds_in(dem, crs)
    shape = (int((north - south) / cell) + 4, int((east - west) / cell) + 4)
    random = np.random.default_rng(1)
    broad = scipy.ndimage.zoom(random.random((30, 30), "float32"), np.divide(shape, 30), order=1)
    values = 500 * broad + 100 * random.random(shape, "float32")
    values[(broad > 0.8) | (random.random(shape, "float32") < 0.03)] = -1
    transform = from_origin(west - 1.37 * cell, north + 1.61 * cell, cell, cell)
    write_raster(folder / "values.tif", values, f"EPSG:{crs}", transform, -1)
    classes = np.where(values < 0, 255, values // 100).astype("uint8")
    write_raster(folder / "classes.tif", classes, f"EPSG:{crs}", transform, 255)


def close(ours, theirs, relative=0.005, absolute=1e-3):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), relative, absolute)


@pytest.mark.parametrize("supplied", [False, True])
@pytest.mark.parametrize(("dem", "crs", "cell"), GRIDS)
def test_raster_statistics_are_those_of_exactextract(dem, crs, cell, supplied, tmp_path):
    random_rasters(tmp_path, dem, crs, cell)
    statistics = {"mean": "mean", "min": "min", "max": "max", "std": "stdev", "sum": "sum"}
    attributes = [{"name": f"v_{name}", "path": "values.tif", "statistic": name} for name in statistics]
    attributes.append(
        {"name": "c", "path": "classes.tif", "statistic": "classes", "classes": {"low": [0, 1]}}
    )
    basins = basins_with(tmp_path, dem, [keys | {"min_coverage": 0} for keys in attributes], supplied)
    outlines = basins.to_crs(crs)[["geometry"]]

    theirs = exact_extract(
        str(tmp_path / "values.tif"), outlines, [*statistics.values(), "count"], output="pandas"
    )
    has_data = theirs["count"] > 0
    assert has_data.sum() > 100
    for ours, name in statistics.items():
        close(basins[f"v_{ours}"], theirs[name].where(has_data))
    close(basins.v_mean_coverage, theirs["count"] * cell**2 / shapely.area(outlines.geometry.array), 0, 0.005)

    theirs = exact_extract(str(tmp_path / "classes.tif"), outlines, ["unique", "frac"], output="pandas")
    shares = pandas.DataFrame([dict(zip(*row, strict=True)) for row in theirs.to_numpy()]).fillna(0)
    shares["low"] = shares.pop(0) + shares.pop(1) if 0 in shares else shares.pop(1)
    for name in shares:
        close(basins[f"c_{name}"], shares[name].where(has_data), 0, 0.005)
    is_clear = shares.apply(lambda row: -row.nlargest(2).diff().iloc[1], axis=1) > 0.01
    assert list(basins.c[is_clear]) == [str(name) for name in shares.idxmax(axis=1)[is_clear]]


def test_a_packed_netcdf_from_0_to_360_degrees_is_read_across_greenwich(tmp_path):
    random = np.random.default_rng(2)
    rain = np.round(random.uniform(20, 90, (3, 721, 1440)), 2)
    with netCDF4.Dataset(tmp_path / "rain.nc", "w") as file:
        axes = [
            ("time", "days since 2000-01-01", range(3)),
            ("lat", "degrees_north", np.linspace(-90, 90, 721)),
        ]
        for name, unit, values in [*axes, ("lon", "degrees_east", np.arange(1440) / 4)]:
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", [name]).units = unit
            file[name][:] = values
        for name in ["snow", "rain"]:
            variable = file.createVariable(name, "i2", ["time", "lat", "lon"], fill_value=-32767)
            variable.setncatts({"scale_factor": 0.01, "add_offset": 50})
        file["rain"][:] = rain
    # The same values from -180 to 180, north first, for exactextract.
    turned = np.roll(rain[:, ::-1], 720, axis=2)

    centres = [(-0.1, 51.5), (-1.7, 48.1), (5.4, 44.7)]
    circles = [shapely.Point(centre).buffer(radius) for centre in centres for radius in (0.02, 0.4)]
    outlines = geopandas.GeoDataFrame({"site_id": range(6)}, geometry=circles, crs=4326)
    outlines.assign(
        lon=[circle.centroid.x for circle in circles], lat=[circle.centroid.y for circle in circles]
    ).to_file(tmp_path / "ready.gpkg")
    cases = {
        "yearly": ({"over_time": "sum"}, turned.sum(0)),
        "usual": ({"over_time": "mean"}, turned.mean(0)),
    }
    cases["second"] = ({"band": 2}, turned[1])
    keys = {
        "territory": {"bbox": [-5, 42, 8, 53], "crs": "EPSG:4326"},
        "input": {"mode": "delineated_catchments", "catchments_csv": "ready.gpkg"},
        "spatial_selection.allow_nested_basins": True,
        "attributes": [
            {"name": name, "path": "rain.nc", "variable": "rain"} | own for name, (own, _) in cases.items()
        ],
    }
    basins = geopandas.read_file(run(tmp_path, keys) / "selected_basins.geojson")
    for name, (_, values) in cases.items():
        write_raster(
            tmp_path / f"{name}.tif", values, "EPSG:4326", from_origin(-180.125, 90.125, 0.25, 0.25), None
        )
        close(
            basins[name],
            exact_extract(str(tmp_path / f"{name}.tif"), outlines, "mean", output="pandas")["mean"],
        )
    close(basins.yearly_coverage, [1] * 6, 0, 0)


@pytest.mark.parametrize("supplied", [False, True])
def test_vector_statistics_are_those_of_geopandas(supplied, tmp_path):
    dem, random = "brittany/dem_75m.tif", np.random.default_rng(3)
    rocks = geopandas.read_file(real_data("brittany/geology.shp")).to_crs(2154)[["LITHO_SIMP", "geometry"]]
    rocks["depth"] = random.uniform(-5, 40, len(rocks))
    rocks.to_crs(4326).to_file(tmp_path / "rocks.gpkg")
    rivers = geopandas.read_file(real_data("brittany/rivers.shp")).to_crs(2154)
    west, south, east, north = bounds_in(dem, 2154)
    points = geopandas.points_from_xy(random.uniform(west, east, 3000), random.uniform(south, north, 3000))
    wells = geopandas.GeoDataFrame({"pumped": random.uniform(0, 9, 3000)}, geometry=points, crs=2154)
    wells.to_file(tmp_path / "wells.gpkg")
    fields = wells.buffer(250)
    fields.to_file(tmp_path / "fields.gpkg")

    attributes = [
        {
            "name": "rock",
            "path": "rocks.gpkg",
            "statistic": "classes",
            "field": "LITHO_SIMP",
            "min_coverage": 0,
        },
        {"name": "depth", "path": "rocks.gpkg", "field": "depth", "min_coverage": 0},
        {"name": "farmed", "path": "fields.gpkg", "statistic": "cover"},
        {"name": "wells", "path": "wells.gpkg", "statistic": "count"},
        {"name": "pumped", "path": "wells.gpkg", "statistic": "sum", "field": "pumped"},
        {"name": "rivers_km", "path": real_data("brittany/rivers.shp"), "statistic": "length_km"},
    ]
    farmed = fields.union_all()
    for basin in basins_with(tmp_path, dem, attributes, supplied).itertuples():
        outline = basin.geometry
        inside = wells[wells.within(outline)]
        close([basin.wells, basin.pumped], [len(inside), inside.pumped.sum()])
        close(basin.rivers_km, rivers.clip(outline).length.sum() / 1000)
        close(basin.farmed, farmed.intersection(outline).area / outline.area, 0, 0.005)
        cut = rocks.clip(outline)
        close(basin.rock_coverage, cut.area.sum() / outline.area, 0, 0.005)
        if cut.area.sum() > 0:
            close(basin.depth, np.average(cut.depth, weights=cut.area), absolute=0.01)
            shares = (cut.area.groupby(cut.LITHO_SIMP).sum() / cut.area.sum()).sort_values(ascending=False)
            ours = [value for name, value in basin._asdict().items() if name.startswith("rock_")][:-1]
            close(sorted(ours, reverse=True)[: len(shares)], shares, 0, 0.005)
            assert shares[basin.rock] >= shares.max() - 0.005


def test_the_centroid_is_that_of_the_outline(tmp_path):
    basins = basins_with(tmp_path, "brittany/dem_75m.tif", [])
    centroids = basins.centroid.to_crs(4326)
    close([basins.centroid_lon, basins.centroid_lat], [centroids.x, centroids.y], 0, 1e-6)
