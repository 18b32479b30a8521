"""Times sitesel, as a whole process, beside its peers on one grid."""

import argparse
import itertools
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import forest
import gauges
import growth
import many_series
import pools
import rough_grid
from browser import new_page, serving
from campaigns import HYDROMODPY, NO_NETWORK, PROJECT, SITESEL, Keys, on_dem, rows, toml, write
from timing import Command, Sample, Workload, compare, measure, median, only_stages, show, show_stages

LIGHT: Keys = {
    "strategy": {"profile": "area_only", "primary_axes": ["area"]},
    "dem_area_light": {"target_area_km2": 100, "n_basins": 20, "max_candidates_before_delineation": 40},
    "criteria.area": {"mode": "hard_reject", "hard_min_area_km2": 75, "hard_max_area_km2": 125},
}
EVERY_REACH: Keys = {
    "outlets": {"max_generated_candidates": 0, "allow_nested_basins": True},
    "criteria.influence": {
        "mode": "hard_reject",
        "reject_major_dam_upstream": True,
        "layers": [{"name": "dams", "path": "dams.csv", "influence_type": "major_dam_upstream"}],
    },
    "spatial_selection": {
        "allow_nested_basins": True,
        "min_outlet_distance_km": 2,
        "max_pairwise_basin_overlap_fraction": 0.5,
    },
    "output.write_geojson": False,
}

EDIT = "criteria.area.hard_max_area_km2=101"
DAILY_RAIN = Path(__file__).with_name("daily_rain.py")
EXAMPLE_TILE = PROJECT / "examples/data/N44E005.tif"
CONDA = PROJECT / "target/python/conda"

# Resolves to the milliseconds from a slider's move to the frame after the one that draws its result.
MOVE_SLIDER = """async (slider, value) => {
  const [shown, started] = [server.shown.result_id, performance.now()];
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  while (server.shown.result_id === shown) {
    await new Promise(requestAnimationFrame);
  }
  await new Promise(requestAnimationFrame);
  return performance.now() - started;
}"""


def count_cells(dem: Path) -> int:
    cols, rows = json.loads(subprocess.check_output(["gdalinfo", "-json", dem]))["size"]
    return int(cols * rows)


class Bench:
    """Each method runs one workload once."""

    def __init__(self, folder: Path, dem: Path) -> None:
        self.folder, self.dem = folder, dem
        self.light = on_dem(dem, "dem_area_light") | LIGHT

    def sitesel(self, *arguments: str | Path) -> Sample:
        return measure([SITESEL, *arguments, "--json", "--offline", "--cache-dir", self.folder / "cache"])

    def from_nothing(self, *arguments: str | Path) -> Sample:
        for name in ("cache", "campaign", "out"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        # The writes of the run before would be charged to this one.
        os.sync()
        return self.sitesel(*arguments)

    def cold(self, keys: Keys | None = None, *flags: str) -> Sample:
        return self.from_nothing("run", write(self.folder, keys or self.light), *flags)

    def rerun(self) -> Sample:
        return self.sitesel("run", self.folder / "campaign.toml", "--set", EDIT)

    def starter(self, *flags: str) -> Sample:
        """The campaign that `init` writes, which has the review page and its picture."""
        file = self.folder / "campaign.toml"
        file.unlink(missing_ok=True)
        subprocess.run([SITESEL, "init", file, "--dem", self.dem, "--quiet"], check=True)
        return self.from_nothing("run", file, *flags)

    def live_edit(self) -> Sample:
        """In Chromium, from a moved threshold to the redrawn map. The cache has not seen that threshold."""
        with serving(self.folder / "campaign.toml", self.folder / "cache") as url, new_page() as page:
            page.goto(url)
            slider = page.get_by_label("criteria.area.hard_max_area_km2, slider")
            slider.wait_for()
            # The browser is busy for a moment after it starts.
            page.wait_for_timeout(1500)
            return Sample(slider.evaluate(MOVE_SLIDER, 101) / 1000, 0, "")

    def on_gauges(self, has_areas: bool) -> Sample:
        """The example's gauges. Without their areas, the confidence needs the other conditioning too."""
        known = rows(PROJECT / "examples/data/gauges.csv")
        lines = (
            f"{row['station_id']},{row['lon']},{row['lat']},{row['area_km2'] if has_areas else ''}\n"
            for row in known
        )
        (self.folder / "gauges.csv").write_text("site_id,lon,lat,area_km2\n" + "".join(lines))
        keys = {"input.catchments_csv": "gauges.csv", "input.delineate_from_outlets": True}
        return self.cold(on_dem(self.dem, "delineated_catchments") | keys)

    def sweep(self) -> Sample:
        west, south, east, north = self.light["territory.bbox"]
        across, up = ((west + east) / 2, (south + north) / 2)
        matrix = {
            '"territory.bbox"': [
                [x[0], y[0], x[1], y[1]]
                for x in ((west, across), (across, east))
                for y in ((south, up), (up, north))
            ],
            '"criteria.area.hard_min_area_km2"': [75, 85, 95, 98, 99],
            '"criteria.area.hard_max_area_km2"': [101, 102, 105, 115, 125],
        }
        campaign = write(self.folder, self.light)
        settings = {"campaigns": [campaign], "output_root": "campaign", "matrix": matrix}
        (self.folder / "sweep.toml").write_text(f"sweep = {toml(settings)}")
        return self.from_nothing("sweep", self.folder / "sweep.toml")

    def every_reach(self, threshold_km2: float, style: str = "full") -> Sample:
        keys, dice = on_dem(self.dem, "generated_candidates") | EVERY_REACH, random.Random(1)
        west, south, east, north = keys["territory.bbox"]
        dams = (f"{dice.uniform(west, east)},{dice.uniform(south, north)}\n" for _ in range(500))
        (self.folder / "dams.csv").write_text("x,y\n" + "".join(dams))
        output = {"output.style": "plain"} if style == "plain" else {"output.audit": style}
        return self.cold(keys | {"hydrology.network_threshold_area_km2": threshold_km2} | output)

    def attribute(self) -> Sample:
        """The stage alone, after the basins of every reach are cached. A copy of the DEM is the raster."""
        self.every_reach(1)
        shutil.copy(self.dem, self.folder / "layer.tif")
        attributes = "attributes=[{name='layer', path='layer.tif'}]"
        return only_stages(
            self.sitesel("run", self.folder / "campaign.toml", "--set", attributes), "attribute"
        )

    def exactextract(self) -> Sample:
        """The same mean, on the outlines of the same basins."""
        self.every_reach(1)
        self.sitesel("run", self.folder / "campaign.toml", "--set", "output.write_geoparquet=true")
        basins = sorted((self.folder / "campaign").glob("*_basins.parquet"))
        sample = measure([sys.executable, Path(__file__).with_name("extract_with.py"), self.dem, *basins])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def annual_total(self, years: int) -> Sample:
        """The stage alone, after the basins are cached."""
        keys = {"name": "rain", "path": self.daily_rain(years), "over_time": "annual_total"}
        self.cold()
        sample = self.sitesel("run", self.folder / "campaign.toml", "--set", f"attributes=[{toml(keys)}]")
        return only_stages(sample, "attribute")

    def xarray(self) -> Sample:
        """The same totals over the window that holds the selected and the rejected basins."""
        outlines = sorted((self.folder / "campaign").glob("*_basins.geojson"))
        sample = measure([sys.executable, DAILY_RAIN, "total", self.daily_rain(30), *outlines])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def daily_rain(self, years: int) -> Path:
        path = self.folder / f"rain_{years}.nc"
        if not path.exists():
            subprocess.run([sys.executable, DAILY_RAIN, "write", path, self.dem, str(years)], check=True)
        return path

    def dataset(self, years: int) -> Sample:
        """The whole run that adds forcing and a data set to 500 nested basins, which are cached."""
        keys = {
            "dem.path": EXAMPLE_TILE,
            "input.mode": "generated_candidates",
            "outlets": {"max_generated_candidates": 500, "allow_nested_basins": True},
            "spatial_selection.allow_nested_basins": True,
            "output.write_geojson": False,
        }
        self.cold(keys)
        forcing = [{"quantity": "precipitation", "path": self.fine_rain(years)}]
        return self.sitesel(
            "run", write(self.folder, keys | {"forcing": forcing, "output.write_dataset": True})
        )

    def on_fine_rain(self, task: str, *arguments: Path) -> Sample:
        sample = measure([sys.executable, DAILY_RAIN, task, self.fine_rain(10), *arguments])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def fine_rain(self, years: int) -> Path:
        path = self.folder / f"fine_rain_{years}.nc"
        if not path.exists():
            subprocess.run([sys.executable, DAILY_RAIN, "write_fine", path, str(years)], check=True)
        return path

    def design(self, name: str, sites: int, thinning: Keys) -> Sample:
        """The stage `thinning` alone, on the largest basins under 500 km², all of which pass."""
        keys = on_dem(self.dem, "generated_candidates") | {
            "hydrology.network_threshold_area_km2": 0.5,
            "outlets": {"max_generated_candidates": sites, "allow_nested_basins": True, "max_area_km2": 500},
            "spatial_selection": thinning | {"design": name},
            "output.write_geojson": False,
        }
        return only_stages(self.cold(keys), "thinning")

    def table(self, count: int) -> Sample:
        """Ready catchments, and a layer of as many dams, at the same density whatever their number."""
        dice, side_m = random.Random(2), 2000 * count**0.5
        for name in ("sites.csv", "dams.csv"):
            lines = (
                f"{row},{dice.uniform(0, side_m)},{6e6 + dice.uniform(0, side_m)},9\n" for row in range(count)
            )
            (self.folder / name).write_text("site_id,x,y,area_km2\n" + "".join(lines))
        keys = {
            "territory.bbox": [0, 6e6, side_m, 6e6 + side_m],
            "input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"},
            "criteria.influence": EVERY_REACH["criteria.influence"] | {"influence_search_radius_km": 1},
            "spatial_selection.min_outlet_distance_km": 2,
        }
        return self.cold(keys)

    def donors(self, reaches: int) -> Sample:
        """The stage alone: it learns from 2,000 gauges, cross-validates, and estimates every site."""
        keys = {"donors": {"estimate": forest.SIGNATURES, "over": forest.PREDICTORS}}
        return only_stages(self.cold(pools.on_table(self.region(reaches)) | keys), "donors")

    def random_forest(self, reaches: int) -> Sample:
        sample = measure([sys.executable, forest.__file__, self.region(reaches)])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def region(self, reaches: int) -> Path:
        path = self.folder / f"region_{reaches}.csv"
        if not path.exists():
            forest.write(str(path), 2000, reaches)
        return path

    def series_folder(self, count: int) -> Path:
        folder = self.folder / f"series_{count}"
        if not folder.exists():
            many_series.write(folder, count)
        return folder

    def records(self, count: int, has_page: bool = False) -> Sample:
        """Ready catchments with 50 daily years each, judged by a rule on their records."""
        areas_km2 = {f"G{index:05}": 400.0 for index in range(count)}
        rule = {"name": "reference", "require": "record_complete_years >= 40 AND step_change_p > 0.05"}
        keys = gauges.campaign(self.folder, areas_km2, self.series_folder(count))
        return self.cold(keys | {"criteria.rules": [rule], "output.write_report_html": has_page})

    def pandas(self, count: int) -> Sample:
        sample = measure([sys.executable, many_series.__file__, self.series_folder(count)])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def peer(self, name: str) -> Sample:
        python: Command = [sys.executable]
        if name == "GRASS":
            python = ["grass", "--tmp-location", self.dem, "--exec", sys.executable]
        elif name in ("RichDEM", "overflow-hydro"):
            # Without the variables that this sets, overflow-hydro finds no PROJ database, and hangs.
            python = ["micromamba", "run", "--prefix", CONDA, "python"]
        sample = measure([*python, Path(__file__).with_name("route_with.py"), name, self.dem])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def hydromodpy(self) -> Sample:
        """It misreads some compressed files, and its engine stops now and then on a good one."""
        plain = self.folder / "plain.tif"
        subprocess.run(["gdal_translate", "-q", self.dem, plain], check=True)
        campaign = write(self.folder, on_dem(plain, "dem_area_light") | LIGHT, "theirs")
        command: Command = [*NO_NETWORK, HYDROMODPY / "hmp", "run", campaign]
        try:
            return measure(command)
        except RuntimeError:
            return measure(command)


def show_bytes_per_cell(sample: Sample, folder: Path, cells: int, case: str = "cold") -> None:
    cache_bytes = sum(path.stat().st_size for path in (folder / "cache/v1/objects").iterdir())
    memory = f"{sample.peak_bytes / cells:.1f} of memory"
    print(f"    bytes per cell, {case}: {memory}, {cache_bytes / cells:.1f} of cache")


def default_grid(folder: Path) -> Path:
    warp = "gdalwarp -q -t_srs EPSG:2154 -te 864000 6329000 933000 6433000 -ts 3350 5050"
    warp += " -r cubicspline -ot Float32 -dstnodata -99999 -co TILED=YES"
    grid = folder / "drome.tif"
    subprocess.run([*warp.split(), EXAMPLE_TILE, grid], check=True)
    return grid


def compare_cold(bench: Bench, runs: int) -> None:
    print(f"{bench.dem.name}: {count_cells(bench.dem) / 1e6:.1f} M cells; medians of {runs} runs")
    samples = [bench.cold() for _ in range(runs)]
    seconds = [sample.seconds for sample in samples]
    show("cold campaign", median(samples), f"{min(seconds):.3f} to {max(seconds):.3f} s")
    show_stages(median(samples))
    show_bytes_per_cell(median(samples), bench.folder, count_cells(bench.dem))
    compare("on one thread", partial(bench.cold, bench.light, "--threads", "1"), bench.cold, "cold", runs)
    breach = bench.light | {"hydrology.hydrologic_conditioning": "breach"}
    compare("with breach", partial(bench.cold, breach), bench.cold, "cold", runs)


def compare_gauges(bench: Bench, runs: int) -> None:
    without_areas, with_areas = partial(bench.on_gauges, False), partial(bench.on_gauges, True)
    show_stages(compare("gauges with no areas", without_areas, with_areas, "with them", runs))


def compare_starter(bench: Bench, runs: int) -> None:
    pageless = partial(bench.starter, "--set", "output.write_report_html=false")
    show_stages(compare("init's campaign, with the page", bench.starter, pageless, "without it", runs))
    show_stages(compare("a criterion edit, with the page", bench.rerun, bench.starter, "that cold run", runs))


def compare_grid(bench: Bench, other: Path, runs: int) -> None:
    cells = count_cells(other)
    runs = 1 if cells > 1e9 else runs
    scale = count_cells(bench.dem) / cells
    (bench.folder / "other").mkdir(exist_ok=True)
    large = Bench(bench.folder / "other", other)
    sample = compare(
        f"{other.name}, {cells / 1e6:.1f} M cells", large.cold, bench.cold, "cold per cell", runs, scale
    )
    show_stages(sample)
    show_bytes_per_cell(sample, large.folder, cells)

    bench.starter()
    show_bytes_per_cell(large.starter(), large.folder, cells, "with the page")
    os.sync()
    name = "    a criterion edit, with the page"
    show_stages(compare(name, edit_after(large), edit_after(bench), "on the first grid", runs))


def edit_after(bench: Bench) -> Workload:
    """Edits the last campaign again at each call, with a threshold that the cache has not seen."""
    thresholds = (f"{EDIT}.{step:03}" for step in itertools.count())
    return lambda: bench.sitesel("run", bench.folder / "campaign.toml", "--set", next(thresholds))


def compare_workloads(bench: Bench, runs: int) -> None:
    compare("rerun after a criterion edit", bench.rerun, bench.cold, "cold", runs)
    compare("serve: from a moved threshold to the map", bench.live_edit, bench.cold, "cold", runs)
    start_gdal = partial(measure, ["gdalinfo", "--version"])
    bench.cold()
    for name, verb in (("plan", "plan"), ("run with nothing to do", "run")):
        idle = partial(bench.sitesel, verb, bench.folder / "campaign.toml")
        compare(name, idle, start_gdal, "gdalinfo --version", 4 * runs + 1)
    for threshold_km2, style in ((1, "full"), (0.25, "full"), (0.25, "selected"), (0.25, "plain")):
        name = f"every reach over {threshold_km2} km², {style}"
        show_stages(compare(name, partial(bench.every_reach, threshold_km2, style), bench.cold, "cold", runs))
    compare("the mean of a raster over every reach", bench.attribute, bench.cold, "cold", runs)
    compare("sweep of 4 territories x 25 variants", bench.sweep, bench.cold, "cold", runs)
    large, small = partial(bench.table, 100_000), partial(bench.table, 10_000)
    compare("table of 100,000 sites and as many dams", large, small, "one of 10,000", runs)


def compare_annual_totals(bench: Bench, runs: int) -> None:
    thirty_years = partial(bench.annual_total, 30)
    compare("annual total of 30 daily years", thirty_years, bench.cold, "cold", runs)
    compare("    of 300 years", partial(bench.annual_total, 300), thirty_years, "30 years", runs)
    compare("    xarray, of 30 years", bench.xarray, thirty_years, "sitesel's", runs)


def compare_forcing(bench: Bench, runs: int, with_peer: bool) -> None:
    ten_years = partial(bench.dataset, 10)
    name = "a data set of 500 basins and 10 daily years"
    show_stages(compare(name, ten_years, partial(bench.on_fine_rain, "read"), "netCDF4 reading them", runs))
    if with_peer:
        outlines = bench.folder / "campaign/dataset/shapefiles/campaign/campaign_basin_shapes.shp"
        compare(
            "    xvec, only the series",
            partial(bench.on_fine_rain, "basin_series", outlines),
            ten_years,
            "sitesel's",
            1,
        )
    show_stages(compare("    of 100 years", partial(bench.dataset, 100), ten_years, "10 years", 1))


def compare_records(bench: Bench, runs: int) -> None:
    usual = partial(bench.records, 2000)
    show_stages(compare("2,000 daily series of 50 years", usual, bench.cold, "cold", runs))
    compare("    pandas, only reading them", partial(bench.pandas, 2000), usual, "sitesel's", runs)
    compare("    with the page", partial(bench.records, 2000, True), usual, "without it", runs)
    print(f"    the page has {(bench.folder / 'campaign/review/index.html').stat().st_size / 1e6:.1f} MB")
    show_stages(compare("    20,000 of them", partial(bench.records, 20_000), usual, "2,000", runs))
    shutil.rmtree(bench.series_folder(20_000))


def compare_donors(bench: Bench, runs: int) -> None:
    usual = partial(bench.donors, 100_000)
    compare(
        "donors of 100,000 reaches among 2,000 gauges",
        usual,
        partial(bench.random_forest, 100_000),
        "a forest",
        runs,
    )
    compare("    of 1,000,000", partial(bench.donors, 1_000_000), usual, "100,000", 1)


def compare_designs(bench: Bench, runs: int) -> None:
    cases: list[tuple[str, Keys]] = [
        ("optimal", {"min_outlet_distance_km": 5}),
        ("optimal", {"min_outlet_distance_km": 33}),
        ("spread", {"max_selected_sites": 30}),
        ("representative", {"max_selected_sites": 30}),
    ]
    for sites, (name, keys) in itertools.product((2000, 20_000), cases):
        title = (
            f"{name}, {sites} sites, {next(iter(keys.values()))} {'km' if name == 'optimal' else 'chosen'}"
        )
        compare(title, partial(bench.design, name, sites, keys), bench.cold, "cold", runs)


def compare_peers(bench: Bench, runs: int) -> None:
    peers = dict.fromkeys(["whitebox-workflows", "topotoolbox", "pyflwdir"], runs) | {"GRASS": 1}
    if CONDA.exists():
        peers |= {"RichDEM": 1, "overflow-hydro": 1}
    else:
        print("RichDEM and overflow-hydro are left out: install micromamba, and run `make bench` again")
    for name, own_runs in peers.items():
        compare(f"{name}: read, fill, accumulate", partial(bench.peer, name), bench.cold, "cold", own_runs)
    compare("exactextract: the mean over every reach", bench.exactextract, bench.attribute, "sitesel's", 1)
    cold, theirs = median(bench.cold() for _ in range(runs)), bench.hydromodpy()
    show("HydroModPy: the same campaign, one run", theirs, f"{theirs.seconds / cold.seconds:.0f} x cold")


def on_rough_grid(folder: Path, grid: Path) -> Bench:
    bench = Bench(folder, grid)
    bench.light = rough_grid.campaign(grid)
    return bench


def stage_digests(bench: Bench) -> list[str]:
    manifest = json.loads((bench.folder / "campaign/site_selection_manifest.json").read_text())
    return [str(stage) for stage in manifest["sitesel"]["stages"].items()]


def compare_budget(bench: Bench, budget: str, runs: int) -> Sample:
    """Gives a run without the budget."""
    whole = []
    digests = set()

    def cold(*flags: str) -> Sample:
        sample = bench.cold(None, *flags)
        digests.add(tuple(stage_digests(bench)))
        whole.extend([] if flags else [sample])
        return sample

    cells = count_cells(bench.dem)
    name = f"{cells / 1e6:.0f} M rough cells, --memory {budget}"
    show_stages(compare(name, partial(cold, "--memory", budget), cold, "unbounded", runs))
    show("    unbounded", median(whole), "the same bytes" if len(digests) == 1 else "OTHER BYTES")
    show_stages(median(whole))
    show_bytes_per_cell(median(whole), bench.folder, cells)
    return median(whole)


def compare_rough(folder: Path, tile: Path, runs: int, with_peer: bool, with_huge: bool) -> None:
    folder.mkdir()
    bench = on_rough_grid(folder, rough_grid.as_geotiff(rough_grid.write(tile, folder, 173e6)))
    compare_budget(bench, "500MB", runs)
    if with_peer:
        compare(
            "    whitebox-workflows, one run",
            partial(bench.peer, "whitebox-workflows"),
            bench.cold,
            "cold",
            1,
        )
    if not with_huge:
        print("Grids of 1.8 and 5 billion cells are left out. --huge adds them, with 60 GB of disk.")
        return
    large = on_rough_grid(folder, rough_grid.write(tile, folder, 1.8e9))
    seconds_per_cell = compare_budget(large, "2GB", 1).seconds / count_cells(large.dem)
    huge = on_rough_grid(folder, rough_grid.write(tile, folder, 5e9))
    sample = huge.cold(None, "--memory", "4GB")
    ratio = sample.seconds / count_cells(huge.dem) / seconds_per_cell
    show(
        f"{count_cells(huge.dem) / 1e6:.0f} M rough cells, --memory 4GB",
        sample,
        f"{ratio:.2f} x that per cell",
    )
    show_stages(sample)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "dems", nargs="*", type=Path, help="the grid, then others to compare with it per cell"
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--tile", type=Path, default=EXAMPLE_TILE, help="the DEM that rough grids mirror")
    parser.add_argument("--huge", action="store_true", help="add rough grids of 1.8 and 5 billion cells")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=PROJECT / "target") as name:
        dem, *others = [dem.resolve() for dem in arguments.dems] or [default_grid(Path(name))]
        bench = Bench(Path(name), dem)
        compare_cold(bench, arguments.runs)
        if not arguments.dems:
            compare_gauges(bench, arguments.runs)
        compare_starter(bench, arguments.runs)
        for other in others:
            compare_grid(bench, other, arguments.runs)
        compare_workloads(bench, arguments.runs)
        compare_annual_totals(bench, arguments.runs)
        compare_forcing(bench, arguments.runs, not arguments.alone)
        compare_records(bench, arguments.runs)
        compare_donors(bench, arguments.runs)
        compare_designs(bench, arguments.runs)
        growth.compare_all(Path(name) / "growth", dem, arguments.runs)
        if not arguments.alone:
            compare_peers(bench, arguments.runs)
        compare_rough(
            Path(name) / "rough", arguments.tile, arguments.runs, not arguments.alone, arguments.huge
        )


if __name__ == "__main__":
    main()
