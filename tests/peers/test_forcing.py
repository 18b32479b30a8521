"""Basin series and climate indices, against exactextract, xarray, airGR and published tables."""

import gzip
import json
import re
import shutil

import geopandas
import moselle
import netCDF4
import numpy as np
import pandas
import pytest
import xarray
from browser import new_page
from campaigns import PROJECT, real_data, rows, run, sites, sitesel, write
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from gauges import campaign as table_of_gauges
from shapely import Point, box

DATA = real_data("forcing")
RAIN, PET = "total_precipitation_sum", "potential_evaporation_sum"
HOURLY, DAILY, MONTHLY = (
    next(DATA.glob(f"grids/era5-{kind}-*")) for kind in ("land-hourly", "daily", "land-monthly")
)
IN_ERA5 = {"latitude": slice(9.41, 7.99), "longitude": slice(-12.51, -11.09)}


def series(output, code):
    [file] = output.glob(f"dataset/timeseries/csv/*/*_{code}.csv")
    return pandas.read_csv(file, index_col="date", parse_dates=True)


def on_polygon(folder, polygon, forcing, **keys):
    geopandas.GeoSeries([polygon], crs=4326).to_file(folder / "basin.geojson")
    (folder / "sites.csv").write_text(
        f"site_id,lon,lat,watershed_shp\nA,{polygon.centroid.x},{polygon.centroid.y},basin.geojson\n"
    )
    return {
        "territory": {"bbox": polygon.bounds, "crs": "EPSG:4326"},
        "input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"},
        "forcing": forcing,
        "output.write_dataset": True,
    } | keys


def attempt(folder, keys):
    return sitesel("run", write(folder, keys), cache=folder / "cache")


def era5(file, variable):
    values = xarray.open_dataset(file)[variable].sel(IN_ERA5)
    return values.weighted(np.cos(np.radians(values.latitude))).mean(["latitude", "longitude"]).to_series()


def test_the_running_total_of_era5_land_gives_the_mean_of_its_land_cells(tmp_path):
    forcing = [{"quantity": "precipitation", "path": HOURLY, "variable": "tp", "min_coverage": 0.1}]
    total = {
        "name": "total",
        "over_time": "sum",
        "scale": 1000,
        "period": ["2025-02-01 01:00", "2025-02-28 00:00"],
    }
    attribute = total | {"path": HOURLY, "variable": "tp", "min_coverage": 0.1}
    done = attempt(
        tmp_path,
        on_polygon(tmp_path, extent(HOURLY), forcing, attributes=[attribute]),
    )
    assert "running total" in done.stderr
    rain = series(tmp_path / "campaign", "A")[RAIN]
    assert rain["2025-02-01":"2025-02-27"].sum(skipna=False) == pytest.approx(7.115, rel=0.003)
    assert rain.index[-1] == pandas.Timestamp("2025-02-27")
    assert float(sites(tmp_path / "campaign")["A"]["total"]) == pytest.approx(7.115, rel=0.003)


def extent(file, window=None):
    grid = xarray.open_dataset(file).sel(window)
    longitudes, latitudes = grid.longitude.values, grid.latitude.values
    return box(
        longitudes.min() - 0.05, latitudes.min() - 0.05, longitudes.max() + 0.05, latitudes.max() + 0.05
    )


@pytest.mark.parametrize("offset_hours", [0, -5, 9])
def test_local_days_are_those_of_pandas(offset_hours, tmp_path):
    variables = {
        "precipitation": "tp",
        "temperature": "t2m",
        "temperature_min": "t2m",
        "temperature_max": "t2m",
    }
    forcing = [
        {"quantity": name, "path": HOURLY, "variable": variable, "utc_offset_hours": offset_hours}
        for name, variable in variables.items()
    ]
    found = series(run(tmp_path, on_polygon(tmp_path, extent(HOURLY, IN_ERA5), forcing)), "A")
    totals = 1000 * era5(HOURLY, "tp")
    hours = totals.diff().where(totals.index.hour != 1, totals)
    rain = hours.shift(offset_hours - 1, freq="h").resample("D").sum(min_count=24).dropna().clip(lower=0)
    assert found[RAIN].to_dict() == pytest.approx(rain.to_dict(), abs=2e-3)
    days = (era5(HOURLY, "t2m") - 273.15).shift(offset_hours, freq="h").resample("D")
    for statistic in ("mean", "min", "max"):
        assert found[f"temperature_2m_{statistic}"].to_numpy() == pytest.approx(
            days.agg(statistic)[found.index].to_numpy(), abs=2e-3
        )


def test_monthly_means_are_per_day(tmp_path):
    keys = {"path": MONTHLY, "variable": "tp", "min_coverage": 0.1}
    attribute = keys | {"name": "rain_mm", "over_time": "annual_total", "scale": 1000}
    # These are the cells nearest to those of the hourly file.
    basin = extent(MONTHLY, {"latitude": slice(9.91, 6.89), "longitude": slice(-13.31, -10.29)})
    output = run(
        tmp_path, on_polygon(tmp_path, basin, [keys | {"quantity": "precipitation"}], attributes=[attribute])
    )
    rain = series(output, "A")[RAIN]
    assert rain["2025-02"].to_numpy() == pytest.approx(0.261, rel=0.01)
    assert float(sites(output)["A"]["rain_mm"]) == pytest.approx(rain["1990":"2024"].sum() / 35, rel=1e-5)
    assert sites(output)["A"]["low_prec_freq"] == ""


def test_daily_statistics_are_sums_whatever_the_history_of_another_variable_says(tmp_path):
    grid = xarray.open_dataset(DAILY).tp.isel(latitude=6, longitude=6)
    cell = Point(float(grid.longitude), float(grid.latitude)).buffer(0.1, cap_style="square")
    forcing = [{"quantity": "precipitation", "path": DAILY, "variable": "tp"}]
    found = series(run(tmp_path, on_polygon(tmp_path, cell, forcing)), "A")[RAIN]
    assert found.to_dict() == pytest.approx((1000 * grid.to_series()).to_dict(), rel=1e-5)

    means = xarray.open_dataset(DAILY).load()
    means.tp.values /= 24
    means.to_netcdf(tmp_path / "means.nc")
    done = attempt(tmp_path, on_polygon(tmp_path, cell, [forcing[0] | {"path": "means.nc"}]))
    assert done.returncode == 2 and "accumulation" in done.stderr


def test_a_flux_in_a_calendar_without_leap_days_keeps_its_dates(tmp_path):
    [file] = DATA.glob("grids/prsn_*")
    grid = xarray.open_dataset(file).prsn.isel(lat=3, lon=2)
    cell = Point(float(grid.lon) - 360, float(grid.lat)).buffer(0.5, cap_style="square")
    done = attempt(tmp_path, on_polygon(tmp_path, cell, [{"quantity": "precipitation", "path": file}]))
    assert "29 February" in done.stderr
    found = series(tmp_path / "campaign", "A")[RAIN]
    assert found.dropna().to_numpy() == pytest.approx(86400 * grid.values.clip(0), rel=1e-5, abs=1e-9)
    assert set(found[found.isna()].index.strftime("%m-%d")) == {"02-29"}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.mark.parametrize("seed", range(8))
def test_daily_means_are_those_of_exactextract(seed, tmp_path, cache):
    """On nested basins, in one file, in files by time, or in tiles."""
    dice = np.random.default_rng(seed)
    step = [0.02, 0.05, 0.1, 0.25][seed % 4]
    longitudes, latitudes = np.arange(4.7 + dice.uniform(0, step), 6.4, step), np.arange(45.4, 43.6, -step)
    values = dice.gamma(2, 4, (20, len(latitudes), len(longitudes))).astype("f4")
    values[dice.random(values.shape) < dice.choice([0, 0.05, 0.3], (20, 1, 1))] = np.nan
    coordinates = {"time": pandas.date_range("2000-12-20", periods=20), "lat": latitudes, "lon": longitudes}
    grid = xarray.DataArray(values, coordinates, name="rr", attrs={"units": "mm"})
    middle = int(np.searchsorted(longitudes, 5.4))
    parts = [[grid], [grid[:7], grid[7:]], [grid[:, :, : middle + 1], grid[:, :, middle:]]][seed % 3]
    for index, part in enumerate(parts):
        part.transpose(*dice.permutation(part.dims)).to_netcdf(tmp_path / f"rr_{index}.nc")
    keys = {
        "dem.path": PROJECT / "examples/data/N44E005.tif",
        "input.mode": "generated_candidates",
        "outlets": {"min_area_km2": 150, "allow_nested_basins": True, "max_generated_candidates": 25},
        "spatial_selection.allow_nested_basins": True,
        "forcing": [{"quantity": "precipitation", "path": "rr_*.nc"}],
        "output.write_dataset": True,
    }
    done = sitesel("run", write(tmp_path, keys), cache=cache)
    assert done.returncode == 0, done.stderr

    basins = geopandas.read_file(next(tmp_path.glob("campaign/dataset/shapefiles/*/*.shp")))
    bounds = (
        longitudes[0] - step / 2,
        latitudes[-1] - step / 2,
        longitudes[-1] + step / 2,
        latitudes[0] + step / 2,
    )
    statistics = ["mean(coverage_weight=area_spherical_m2)", "count"]
    whole = exact_extract(
        NumPyRasterSource(np.ones_like(values[0]), *bounds), basins, "count", output="pandas"
    )["count"]
    found = np.array(
        [
            pandas.read_csv(next(tmp_path.glob(f"campaign/**/{name}.csv")), index_col="date")[RAIN].reindex(
                coordinates["time"].strftime("%F")
            )
            for name in basins.gauge_id
        ]
    )
    assert len(basins) >= 10 and 0 < np.isnan(found).mean() < 0.6
    for day, of_day in enumerate(values):
        theirs = exact_extract(NumPyRasterSource(of_day, *bounds), basins, statistics, output="pandas")
        coverage = theirs["count"] / whole
        is_clear = (abs(coverage - 0.8) > 1e-3).to_numpy()
        expected = theirs["mean"].where(coverage >= 0.8).to_numpy()
        np.testing.assert_allclose(found[is_clear, day], expected[is_clear], rtol=1e-4)


def indices(folder, codes, path, variables, keys):
    forcing = [
        {"quantity": name, "path": path} | ({"variable": column} if column else {})
        for name, column in variables.items()
    ]
    campaign = table_of_gauges(folder, dict.fromkeys(codes, 86.4), path)
    return run(
        folder, campaign | {"forcing": forcing, "records.unit": "mm/d", "output.write_dataset": True} | keys
    )


def test_the_indices_of_a_gauge_of_camels_us_are_the_published_ones(tmp_path):
    [published] = rows(DATA / "indices/published_camels_us.csv")
    file = DATA / "indices/camels_us_01031500.csv.gz"
    found = sites(
        indices(tmp_path, ["01031500"], file, {"precipitation": "p", "pet": "", "temperature": "t"}, {})
    )["01031500"]
    for name in published.keys() - {"gauge_id", "frac_snow", "high_prec_timing", "low_prec_timing"}:
        assert float(found[name]) == pytest.approx(float(published[name]), rel=1e-5), name
    assert float(found["frac_snow"]) == pytest.approx(0.2517, abs=5e-5)

    # The published share of snow takes 1 °C for its threshold.
    colder = ("--set", "forcing.temperature.offset=-1")
    assert sitesel("run", tmp_path / "campaign.toml", *colder, cache=tmp_path / "cache").returncode == 0
    assert float(sites(tmp_path / "campaign")["01031500"]["frac_snow"]) == pytest.approx(
        float(published["frac_snow"]), rel=1e-5
    )


def test_the_table_of_caravan_has_its_published_indices(tmp_path):
    published = pandas.read_csv(DATA / "indices/published_caravan.csv", index_col=0)
    variables = dict.fromkeys(["precipitation", "pet", "temperature"], "")
    period = {
        "hydrometry": {"date_start": "1981-01-01", "date_end": "2020-12-31"},
        "output.dataset_prefix": "x",
    }
    output = indices(tmp_path, published.index, DATA / "indices/camels[cel]*.csv.gz", variables, period)
    found = pandas.read_csv(output / "dataset/attributes/x/attributes_caravan_x.csv", index_col=0)
    pandas.testing.assert_frame_equal(
        found.rename(lambda name: name[2:]), published.sort_index(), rtol=1e-10, atol=1e-12
    )


def test_the_indices_of_british_gauges_are_the_published_ones(tmp_path):
    folder = real_data("flows/camels_gb")
    published = pandas.read_csv(
        folder / "CAMELS_GB_climatic_attributes.csv", dtype={"gauge_id": str}, index_col=0
    )
    whole = [
        file.name.split(".")[0]
        for file in folder.glob("*.gz")
        if gzip.decompress(file.read_bytes()).count(b"\n") > 16400
    ]
    found = sites(indices(tmp_path, whole, folder / "*.csv.gz", {"precipitation": "", "temperature": ""}, {}))
    assert len(whole) == 13
    for name in [
        "p_mean",
        "p_seasonality",
        "frac_snow",
        "high_prec_freq",
        "high_prec_dur",
        "low_prec_freq",
        "low_prec_dur",
    ]:
        assert [float(found[code][name]) for code in whole] == pytest.approx(
            published[name][whole].tolist(), abs=0.00501
        ), name


@pytest.mark.parametrize("latitude", [-35, 0, 45.8366, 60, 70])
def test_oudins_pet_is_near_that_of_airgr(latitude, tmp_path):
    shutil.copyfile(DATA / "pet/oudin_airgr.csv", tmp_path / "A.csv")
    forcing = [{"quantity": "temperature", "path": "A.csv"}, {"quantity": "pet", "formula": "oudin"}]
    basin = box(10, latitude - 0.01, 10.02, latitude + 0.01)
    found = series(run(tmp_path, on_polygon(tmp_path, basin, forcing)), "A")[PET].to_numpy()
    theirs = pandas.read_csv(tmp_path / "A.csv")[f"pet_lat_{latitude}"].to_numpy()
    assert abs(found - theirs).max() <= 0.12
    assert found.mean() / theirs.mean() == pytest.approx(0.98, abs=0.01)


@pytest.fixture(scope="module")
def moselle_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moselle")
    done = attempt(folder, moselle.campaign())
    assert done.returncode == 0, done.stderr
    return folder / "campaign", done.stderr


def gr4j_nse(file):
    """Runs the manual's calibration on another file."""
    names = {}
    exec(re.sub(r'file = ".*"', f"file = {json.dumps(str(file))}", moselle.block_of_manual("python")), names)
    return names["nse"]


def test_gr4j_fits_the_moselle_at_perl(moselle_study):
    assert gr4j_nse(moselle_study[0] / "dataset/timeseries/csv/moselle/moselle_398.csv") >= 0.85


def test_the_manual_calibrates_gr4j_on_the_example(tmp_path):
    done = sitesel(
        "run",
        PROJECT / "examples/drome_dataset.toml",
        "--set",
        f"output_root={tmp_path}/out",
        cache=tmp_path / "cache",
    )
    assert done.returncode == 0, done.stderr
    assert gr4j_nse(tmp_path / "out/dataset/timeseries/csv/drome/drome_V421401001.csv") >= 0.7


def test_the_conflict_in_the_coordinates_of_the_moselle_is_told(moselle_study, tmp_path):
    _, notes = moselle_study
    # Rupt has no flows.
    output = run(tmp_path, {key: value for key, value in moselle.campaign().items() if key != "records.path"})
    assert 365.25 * float(sites(output)["station_A405062001"]["p_mean"]) == pytest.approx(1400, rel=0.01)
    assert "pre.nc: it has two sets of coordinates that disagree" in notes
    assert "lon and lat run against xc and yc" in attempt(tmp_path, moselle.campaign(crs=None)).stderr


def test_the_data_set_has_the_files_of_caravans_layout_and_netcdf4_reads_them(moselle_study):
    dataset = moselle_study[0] / "dataset"

    def kinds(folder, prefix):
        names = (str(file.relative_to(folder)) for file in folder.rglob("*.*"))
        return {re.sub(r"P_[A-Z]?\d+", "ID", name.replace(prefix, "P")) for name in names}

    assert kinds(dataset, "moselle") == kinds(DATA / "layout_example", "demo") | {
        "README.md",
        "attributes/P/attributes_sitesel_P.csv",
    }
    tables = [pandas.read_csv(file, index_col="gauge_id") for file in dataset.glob("attributes/moselle/*")]
    assert pandas.concat(tables, axis=1).columns.is_unique
    for name in (dataset / "basins.txt").read_text().split():
        with netCDF4.Dataset(dataset / f"time_series/{name}.nc") as file:
            assert (list(file.dimensions), file.ncattrs()) == (["date"], ["Units", "Timezone", "Sources"])
        found = xarray.open_dataset(dataset / f"timeseries/netcdf/moselle/{name}.nc").to_dataframe()
        as_text = series(moselle_study[0], name.split("_")[1]).astype("f4")
        pandas.testing.assert_frame_equal(found, as_text, check_index_type=False, check_exact=True)


def test_the_page_draws_the_rain_and_budykos_diagram(moselle_study):
    with new_page() as page:
        page.goto((moselle_study[0] / "review/index.html").as_uri())
        assert page.locator("#budyko circle").count() == 1
        page.locator("#budyko circle").click()
        assert "Perl" in page.locator("#detail h2").inner_text()
        assert page.locator("#detail .rain .depths").bounding_box()["height"] > 20
