"""Files that the random layouts do not draw, written by the libraries that their producers use."""

import subprocess

import eccodes
import geopandas
import netCDF4
import numpy as np
import pandas
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from campaigns import SITESEL, sites, sitesel, write

LON = np.arange(4.5, 6.01, 0.25)
LAT = np.arange(44.0, 45.51, 0.25)
AXES = {"lat": ("lat", LAT, {"units": "degrees_north"}), "lon": ("lon", LON, {"units": "degrees_east"})}
BASIN = shapely.box(870e3, 6390e3, 880e3, 6400e3)


def attempt(folder, **keys):
    columns = {"site_id": ["basin"], "x": [875e3], "y": [6395e3]}
    geopandas.GeoDataFrame(columns, geometry=[BASIN], crs=2154).to_file(folder / "basins.gpkg")
    campaign = {
        "territory": {"bbox": [850e3, 6370e3, 900e3, 6420e3], "crs": "EPSG:2154"},
        "input": {"mode": "delineated_catchments", "catchments_csv": "basins.gpkg"},
        "attributes": [{"name": "layer"} | keys],
    }
    return sitesel("run", write(folder, campaign), cache=folder / "cache")


def measured(folder, **keys):
    done = attempt(folder, **keys)
    assert done.returncode == 0, done.stderr
    return float(sites(folder / "campaign")["basin"]["layer"])


def uniform(values, **others):
    """One value on all the ground for each entry of the other dimensions."""
    cube = np.multiply.outer(np.asarray(values, "float32"), np.ones((len(LAT), len(LON)), "float32"))
    return xr.Dataset({"rain": ((*others, "lat", "lon"), cube)}, AXES | others)


def test_each_advice_that_names_xarray_mends_the_file(tmp_path):
    days = pandas.to_datetime(["2020-01-01", "2020-01-02", "2020-01-02"])
    uniform([1, 2, 2], time=days).to_netcdf(tmp_path / "twice.nc")
    assert "drop_duplicates" in attempt(tmp_path, path="twice.nc", over_time="sum").stderr
    xr.load_dataset(tmp_path / "twice.nc").drop_duplicates("time").to_netcdf(tmp_path / "once.nc")
    assert measured(tmp_path, path="once.nc", over_time="sum") == 3

    uniform(5).isel(lat=[0, 2, 1, 3, 4, 5, 6]).to_netcdf(tmp_path / "mixed.nc")
    assert "sortby" in attempt(tmp_path, path="mixed.nc").stderr
    xr.load_dataset(tmp_path / "mixed.nc").sortby("lat").to_netcdf(tmp_path / "sorted.nc")
    assert measured(tmp_path, path="sorted.nc") == 5

    uniform(7).to_zarr(tmp_path / "three.zarr", zarr_format=3)
    version_3 = attempt(tmp_path, path="three.zarr")
    # The wheel's GDAL reads this version, and Debian's does not.
    if version_3.returncode == 0:
        assert float(sites(tmp_path / "campaign")["basin"]["layer"]) == 7
    else:
        assert "zarr_format=2" in version_3.stderr
    xr.load_dataset(tmp_path / "three.zarr").drop_encoding().to_zarr(tmp_path / "two.zarr", zarr_format=2)
    assert measured(tmp_path, path="two.zarr") == 7


@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_cut_download_is_refused(version, unlimited, tmp_path):
    dataset = uniform([1, 2, 3], time=pandas.date_range("2020-01-01", periods=3)).astype("int16")
    dataset.to_netcdf(tmp_path / "whole.nc", format=version, unlimited_dims=unlimited, engine="netcdf4")
    assert measured(tmp_path, path="whole.nc", over_time="sum") == 6
    (tmp_path / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:-4])
    refused = attempt(tmp_path, path="cut.nc", over_time="sum")
    assert refused.returncode == 2 and ("truncated" in refused.stderr or "whole" in refused.stderr)


def test_unsigned_bytes_of_netcdf_3(tmp_path):
    dataset = uniform(200)
    dataset["rain"] = (
        dataset.rain.astype("uint8").astype("int8").assign_attrs(_Unsigned="true", _FillValue=np.int8(-1))
    )
    dataset.rain[{"lat": 0}] = -1
    dataset.to_netcdf(tmp_path / "bytes.nc", format="NETCDF3_CLASSIC")
    assert measured(tmp_path, path="bytes.nc") == 200


@pytest.mark.parametrize("crs", ["EPSG:3035", "EPSG:2154"])
def test_a_grid_mapping_without_wkt_on_axes_in_km(crs, tmp_path):
    x, y = pyproj.Transformer.from_crs(2154, crs, always_xy=True).transform(875e3, 6395e3)
    steps = np.arange(-30, 31.0)
    mapping = {key: value for key, value in pyproj.CRS(crs).to_cf().items() if key != "crs_wkt"}
    # The conventions give the false origin in the unit of the axes.
    mapping |= {key: mapping[key] / 1000 for key in ("false_easting", "false_northing")}
    axes = {
        name: (name, centre / 1000 + steps, {"units": "km", "standard_name": f"projection_{name}_coordinate"})
        for name, centre in (("x", x), ("y", y))
    }
    slope = (("y", "x"), 100 + steps + 2 * steps[:, None], {"grid_mapping": "crs"})
    xr.Dataset({"rain": slope, "crs": ((), 0, mapping)}, axes).to_netcdf(tmp_path / "km.nc")
    assert measured(tmp_path, path="km.nc") == pytest.approx(100, abs=0.05)


def test_imerg_has_its_variables_in_a_group_of_an_hdf5_file(tmp_path):
    for day in (1, 2):
        name = tmp_path / f"imerg/3B-DAY.2020010{day}.HDF5"
        name.parent.mkdir(exist_ok=True)
        with netCDF4.Dataset(name, "w") as file:
            group = file.createGroup("Grid")
            seconds = [1_577_836_800 + 86_400 * (day - 1)]
            units = {
                "time": "seconds since 1970-01-01 00:00:00 UTC",
                "lon": "degrees_east",
                "lat": "degrees_north",
            }
            for axis, values in (("time", seconds), ("lon", LON), ("lat", LAT)):
                group.createDimension(axis, len(values))
                group.createVariable(axis, "f8", (axis,)).units = units[axis]
                group[axis][:] = values
            rain = group.createVariable("precipitation", "f4", ("time", "lon", "lat"), fill_value=-9999.9)
            rain.units = "mm/hr"
            rain[:] = np.where(LAT > 44.3, day, 1000) * np.ones((1, len(LON), 1))
    assert "`scale = 24`" in attempt(tmp_path, path="imerg", over_time="sum").stderr
    assert measured(tmp_path, path="imerg", over_time="sum", scale=24) == 72


def test_levels_and_members_of_grib_are_not_time(tmp_path):
    with (tmp_path / "air.grib").open("wb") as file:
        for day, level, member in np.ndindex(2, 2, 3):
            message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            corners = {
                "FirstGridPointInDegrees": (LON[0], LAT[-1]),
                "LastGridPointInDegrees": (LON[-1], LAT[0]),
            }
            keys = {"productDefinitionTemplateNumber": 1, "shortName": "gh", "Ni": len(LON), "Nj": len(LAT)}
            for corner, (lon, lat) in corners.items():
                keys |= {f"longitudeOf{corner}": lon, f"latitudeOf{corner}": lat}
            keys |= {"iDirectionIncrementInDegrees": 0.25, "jDirectionIncrementInDegrees": 0.25}
            keys |= {"dataDate": 20200101 + day, "level": [850, 500][level], "perturbationNumber": member}
            for key, value in keys.items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(
                message, np.full(len(LON) * len(LAT), 1000.0 * level + 10 * day + member)
            )
            eccodes.codes_write(message, file)
    assert (
        "dimension member"
        in attempt(tmp_path, path="air.grib", over_time="sum", select={"level": 50000}).stderr
    )
    assert (
        measured(tmp_path, path="air.grib", over_time="sum", select={"level": 50000, "member": "mean"})
        == 2012
    )


def test_a_geotiff_of_more_bands_than_gdal_would_list(tmp_path):
    profile = {
        "driver": "GTiff",
        "width": 1,
        "height": 1,
        "count": 33_000,
        "dtype": "uint8",
        "crs": "EPSG:4326",
    }
    with rasterio.open(
        tmp_path / "days.tif", "w", transform=rasterio.Affine(2, 0, 4, 0, -2, 46), **profile
    ) as file:
        file.write(np.ones((33_000, 1, 1), "uint8"))
    assert measured(tmp_path, path="days.tif", over_time="sum") == 33_000


@pytest.mark.parametrize("codec", ["snappy", "gzip", "brotli", "lz4", "zstd", None])
def test_parquet_in_any_codec_and_with_a_time_zone(codec, tmp_path):
    visits = pandas.to_datetime(["2020-01-01 00:30", "2021-06-01 12:00"]).tz_localize("Europe/Paris")
    table = pandas.DataFrame({"lon": [5.2, 5.21], "lat": [44.63, 44.63], "depth": [4, 8], "visit": visits})
    table.to_parquet(tmp_path / "wells.parquet", compression=codec)
    assert measured(tmp_path, path="wells.parquet", field="depth") == 6
    assert (
        "date: 2020-01-01 to 2021-06-01"
        in sitesel("inspect", tmp_path / "wells.parquet", cache=tmp_path).stdout
    )


def test_a_file_that_declares_two_billion_steps_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "endless.nc", "w") as file:
        for name, (_, values, attributes) in AXES.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis.setncatts(attributes)
            axis[:] = values
        file.createDimension("time", 2_000_000_000)
        file.createVariable("time", "f8", ("time",), chunksizes=(1000,)).units = "days since 2000-01-01"
        file.createVariable("rain", "f4", ("time", "lat", "lon"), chunksizes=(1, len(LAT), len(LON)))
    refusal = attempt(tmp_path, path="endless.nc", over_time="mean").stderr
    assert "2000000000" in refusal
    script = 'ulimit -v 4000000; exec "$0" inspect "$1"'
    limited = subprocess.run(["sh", "-c", script, SITESEL, tmp_path / "endless.nc"], capture_output=True)
    assert limited.returncode > 0 and b"2000000000" in limited.stderr
