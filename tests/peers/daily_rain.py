"""Writes a file of daily rain over a DEM, or times a peer on it."""

import sys
import time

import geopandas
import netCDF4
import numpy as np
import pandas
import rasterio
import rasterio.warp
import scipy.ndimage
import xarray
from numpy.typing import NDArray

CELL_DEGREES = 0.1


def add_axes(
    file: netCDF4.Dataset, days: int, latitudes: NDArray[np.float64], longitudes: NDArray[np.float64]
) -> None:
    axes = [
        ("time", np.arange(days), "days since 1900-01-01"),
        ("lat", latitudes, "degrees_north"),
        ("lon", longitudes, "degrees_east"),
    ]
    for name, values, unit in axes:
        file.createDimension(name, len(values))
        axis = file.createVariable(name, "f8", (name,))
        axis.units = unit
        axis[:] = values


def write(path: str, dem: str, years: int) -> None:
    """Like ERA5-Land: cells of 0.1 degree, with one compressed chunk for each month or so."""
    with rasterio.open(dem) as source:
        west, south, east, north = rasterio.warp.transform_bounds(source.crs, "EPSG:4326", *source.bounds)
    longitudes = np.arange(round(west - 0.5, 1), east + 0.5, CELL_DEGREES)
    latitudes = np.arange(round(north + 0.5, 1), south - 0.5, -CELL_DEGREES)
    days = (np.datetime64(f"{1900 + years}-01-01") - np.datetime64("1900-01-01")).astype(int)
    dice = np.random.default_rng(1)
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file, days, latitudes, longitudes)
        shape = (len(latitudes), len(longitudes))
        rain = file.createVariable(
            "rain", "f4", ("time", "lat", "lon"), zlib=True, complevel=1, chunksizes=(32, *shape)
        )
        for first in range(0, days, 3200):
            count = min(3200, days - first)
            rain[first : first + count] = dice.gamma(0.3, 8, (count, *shape)).round(1)


def total(path: str, outlines: list[str]) -> None:
    """Prints the seconds from opening the file to the map of totals."""
    basins = pandas.concat(geopandas.read_file(file) for file in outlines)
    west, south, east, north = basins.to_crs("EPSG:4326").total_bounds
    margin = CELL_DEGREES / 2
    # The first use of xarray loads its backends.
    xarray.open_dataset(path).close()
    started = time.perf_counter()
    with xarray.open_dataset(path) as file:
        window = file.rain.sel(
            lon=slice(west - margin, east + margin), lat=slice(north + margin, south - margin)
        )
        totals = window.load().resample(time="YS").sum(skipna=False).mean("time")
    print(float(totals.mean()), time.perf_counter() - started)


def write_fine(path: str, years: int) -> None:
    """240 by 180 cells over the example tile, with one compressed chunk for each day."""
    days = int(365.25 * years) + 1
    dice = np.random.default_rng(1)
    with netCDF4.Dataset(path, "w") as file:
        add_axes(file, days, np.linspace(45.02, 43.98, 180), np.linspace(4.98, 6.02, 240))
        rain = file.createVariable("rain", "f4", ("time", "lat", "lon"), zlib=True, chunksizes=(1, 180, 240))
        rain.units = "mm"
        for day in range(days):
            # Rain is smooth, and falls on a part of the region.
            field = scipy.ndimage.zoom(dice.gamma(0.6, 8, (9, 12)) - 2, 20, order=1)
            rain[day] = field.clip(0).round(1)


def read(path: str) -> None:
    """Prints the seconds that netCDF4 takes to read all the values."""
    started = time.perf_counter()
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file["rain"][:]
    print(time.perf_counter() - started)


def basin_series(path: str, outlines: str) -> None:
    """Prints the seconds that xvec takes for the exact daily mean over each basin."""
    import xvec  # noqa: F401

    started = time.perf_counter()
    basins = geopandas.read_file(outlines).geometry
    with xarray.open_dataset(path) as file:
        rain = file.rain.load().rename(lon="x", lat="y")
        rain.xvec.zonal_stats(basins, "x", "y", stats="mean", method="exactextract")
    print(time.perf_counter() - started)


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(sys.argv[2], sys.argv[3], int(sys.argv[4]))
    elif sys.argv[1] == "write_fine":
        write_fine(sys.argv[2], int(sys.argv[3]))
    elif sys.argv[1] == "read":
        read(sys.argv[2])
    elif sys.argv[1] == "basin_series":
        basin_series(sys.argv[2], sys.argv[3])
    else:
        total(sys.argv[2], sys.argv[3:])
