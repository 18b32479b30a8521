"""Times the work whose time or memory could grow faster than the job."""

import shutil
from functools import partial
from pathlib import Path

import gauges
import many_series
import numpy as np
import pandas
import rasterio
from campaigns import SITESEL, Keys, on_dem, toml, write
from timing import Sample, compare, measure, show

LONG_TABLE_STATIONS = 390
SWEEP_SERIES = 1000
# What `plan` counts for the program and its libraries.
PROGRAM_BYTES = 100e6


def run(folder: Path, keys: Keys, *flags: str, name: str = "campaign") -> Sample:
    return run_file(folder, "run", write(folder, keys, name), *flags)


def run_file(folder: Path, *arguments: str | Path) -> Sample:
    return measure([SITESEL, *arguments, "--json", "--offline", "--cache-dir", folder / "cache"])


def clear(folder: Path) -> None:
    for name in ("cache", "campaign", "elsewhere"):
        shutil.rmtree(folder / name, ignore_errors=True)


def cold(folder: Path, keys: Keys, *flags: str) -> Sample:
    clear(folder)
    return run(folder, keys, *flags)


def compare_second_run(folder: Path, dem: Path, runs: int) -> None:
    """In its old folder, a run also matches its sites with those of the run before."""
    nested = on_dem(dem, "generated_candidates") | {
        "outlets": {"max_generated_candidates": 0, "allow_nested_basins": True, "min_area_km2": 75},
        "spatial_selection.allow_nested_basins": True,
        "output.write_geojson": False,
    }

    def second_run(name: str) -> Sample:
        cold(folder, nested)
        spaced = "outlets.min_distance_between_outlets_km=8.5"
        return run(folder, nested, "--set", spaced, name=name)

    in_old_folder, in_new_folder = partial(second_run, "campaign"), partial(second_run, "elsewhere")
    compare("nested reaches, run again with a spacing", in_old_folder, in_new_folder, "a new folder", runs)


def write_daily_geotiffs(folder: Path, dem: Path, days: int) -> Path:
    folder.mkdir()
    with rasterio.open(dem) as grid:
        transform = rasterio.transform.from_bounds(*grid.bounds, 30, 30)
        profile = {"width": 30, "height": 30, "count": 1, "dtype": "float32", "crs": grid.crs}
    for index, day in enumerate(pandas.date_range("2001-01-01", periods=days)):
        with rasterio.open(folder / f"rain_{day:%Y-%m-%d}.tif", "w", transform=transform, **profile) as file:
            file.write(np.full((1, 30, 30), index % 7, "float32"))
    return folder


def compare_daily_geotiffs(folder: Path, dem: Path, runs: int) -> None:
    """The whole run that adds the attribute to basins that are cached."""

    def mean_of(files: Path) -> Sample:
        keys = on_dem(dem, "dem_area_light")
        cold(folder, keys)
        return run(folder, keys | {"attributes": [{"name": "rain", "path": files, "over_time": "mean"}]})

    one_year = partial(mean_of, write_daily_geotiffs(folder / "one_year", dem, 365))
    ten_years = partial(mean_of, write_daily_geotiffs(folder / "ten_years", dem, 3650))
    compare("3,650 daily GeoTIFFs", ten_years, one_year, "365 of them", runs)


def on_series(folder: Path, count: int, series: Path) -> Keys:
    rule = {"name": "long", "require": "record_complete_years >= 40"}
    areas_km2 = {f"G{index:05}": 400.0 for index in range(count)}
    return gauges.campaign(folder, areas_km2, series) | {"criteria.rules": [rule]}


def show_long_table(folder: Path) -> None:
    many_series.write(folder / "parts", LONG_TABLE_STATIONS)
    table = folder / "long.csv"
    many_series.write_long_table(folder / "parts", table)
    size_bytes = table.stat().st_size
    for flags in ((), ("--memory", "250MB")):
        sample = cold(folder, on_series(folder, LONG_TABLE_STATIONS, table), *flags)
        name = " ".join([f"a long table of {size_bytes / 1e6:.0f} MB", *flags])
        show(name, sample, f"{sample.peak_bytes / size_bytes:.2f} x its size")


def compare_idle_sweep(folder: Path, runs: int) -> None:
    many_series.write(folder / "series", SWEEP_SERIES)
    keys = on_series(folder, SWEEP_SERIES, folder / "series") | {"criteria.area.mode": "hard_reject"}
    matrix = {'"criteria.area.hard_min_area_km2"': list(range(1, 51))}
    settings = {"campaigns": [write(folder, keys)], "output_root": "campaign", "matrix": matrix}
    (folder / "sweep.toml").write_text(f"sweep = {toml(settings)}")
    sweep = partial(run_file, folder, "sweep", folder / "sweep.toml")

    def cold_sweep() -> Sample:
        clear(folder)
        return sweep()

    compare("an idle sweep of 50 campaigns on 1,000 series", sweep, cold_sweep, "the cold sweep", runs)


def show_memory(folder: Path, dem: Path) -> None:
    keys = on_dem(dem, "generated_candidates")
    attributes = [{"name": name, "path": dem, "statistic": name} for name in ("mean", "min", "max", "std")]
    bounded = cold(folder, keys | {"attributes": attributes}, "--memory", "250MB", "--threads", "16")
    show("four grid attributes, 250MB, 16 threads", bounded, "")

    with rasterio.open(dem) as grid:
        cells = grid.width * grid.height
    stable = cold(folder, on_dem(dem, "dem_area_light") | {"criteria.stability.mode": "warning"})
    per_cell = (stable.peak_bytes - PROGRAM_BYTES) / cells
    show("stability, held whole", stable, f"{per_cell:.1f} bytes per cell, beside the program's 100 MB")


def compare_all(folder: Path, dem: Path, runs: int) -> None:
    folder.mkdir()
    compare_second_run(folder, dem, runs)
    compare_daily_geotiffs(folder, dem, runs)
    show_long_table(folder)
    compare_idle_sweep(folder, runs)
    show_memory(folder, dem)
    shutil.rmtree(folder)
