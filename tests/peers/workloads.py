"""The work that the benchmarks time, for sitesel and for its peers."""

import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import forest
import gauges
import many_series
import pools
from browser import new_page, serving
from campaigns import HYDROMODPY, NO_NETWORK, PROJECT, SITESEL, Keys, on_dem, rows, toml, write
from timing import Command, Sample, measure, only_stages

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
