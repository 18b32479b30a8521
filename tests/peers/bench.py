"""Times sitesel, as a whole process, beside its peers on one grid."""

import argparse
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from campaigns import HYDROMODPY, NO_NETWORK, PROJECT, SITESEL, Keys, on_dem, toml, write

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

Command = Sequence[str | Path]


@dataclass
class Sample:
    seconds: float
    peak_bytes: float
    output: str


def measure(command: Command) -> Sample:
    # A child's peak memory starts from its parent's, so GNU time, which is small, stands between.
    started = time.perf_counter()
    done = subprocess.run(["time", "--format=%M", *command], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return Sample(seconds, 1024 * int(done.stderr.split()[-1]), done.stdout)


def count_cells(dem: Path) -> int:
    cols, rows = json.loads(subprocess.check_output(["gdalinfo", "-json", dem]))["size"]
    return int(cols * rows)


class Bench:
    def __init__(self, folder: Path, runs: int) -> None:
        self.folder, self.runs = folder, runs

    def median(self, take: Callable[[], Sample], runs: int | None = None) -> Sample:
        samples = sorted((take() for _ in range(runs or self.runs)), key=lambda sample: sample.seconds)
        return samples[len(samples) // 2]

    def sitesel(self, *arguments: str | Path) -> Sample:
        return measure([SITESEL, *arguments, "--json", "--offline", "--cache-dir", self.folder / "cache"])

    def cold_once(self, *arguments: str | Path) -> Sample:
        for name in ("cache", "campaign"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        return self.sitesel(*arguments)

    def cold(self, keys: Keys, *flags: str, runs: int | None = None) -> Sample:
        return self.median(lambda: self.cold_once("run", write(self.folder, keys), *flags), runs)

    def rerun(self) -> Sample:
        """Each edit is new, so that none is answered from the cache."""
        edit = f"criteria.area.hard_max_area_km2={random.uniform(99, 101)}"
        return self.sitesel("run", self.folder / "campaign.toml", "--set", edit)

    def sweep(self, keys: Keys) -> Sample:
        west, south, east, north = keys["territory.bbox"]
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
        settings = {"campaigns": [write(self.folder, keys)], "output_root": "campaign", "matrix": matrix}
        (self.folder / "sweep.toml").write_text(f"sweep = {toml(settings)}")
        return self.median(lambda: self.cold_once("sweep", self.folder / "sweep.toml"))

    def every_reach(self, dem: Path, threshold_km2: float) -> Sample:
        keys, dice = on_dem(dem, "generated_candidates") | EVERY_REACH, random.Random(1)
        west, south, east, north = keys["territory.bbox"]
        dams = (f"{dice.uniform(west, east)},{dice.uniform(south, north)}\n" for _ in range(500))
        (self.folder / "dams.csv").write_text("x,y\n" + "".join(dams))
        return self.cold(keys | {"hydrology.network_threshold_area_km2": threshold_km2})

    def table(self, rows: int) -> Sample:
        """Ready catchments, and a layer of as many dams, at the same density whatever their number."""
        dice, side_m = random.Random(2), 2000 * rows**0.5
        for name in ("sites.csv", "dams.csv"):
            lines = (
                f"{row},{dice.uniform(0, side_m)},{6e6 + dice.uniform(0, side_m)},9\n" for row in range(rows)
            )
            (self.folder / name).write_text("site_id,x,y,area_km2\n" + "".join(lines))
        keys = {
            "territory.bbox": [0, 6e6, side_m, 6e6 + side_m],
            "input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"},
            "criteria.influence": EVERY_REACH["criteria.influence"] | {"influence_search_radius_km": 1},
            "spatial_selection.min_outlet_distance_km": 2,
        }
        return self.cold(keys, runs=3)

    def peer(self, name: str, dem: Path) -> Sample:
        sample = measure([sys.executable, Path(__file__).with_name("route_with.py"), name, dem])
        return Sample(float(sample.output.split()[-1]), sample.peak_bytes, "")

    def hydromodpy(self, dem: Path) -> Sample:
        """It misreads some compressed files, and its engine stops now and then on a good one."""
        plain = self.folder / "plain.tif"
        subprocess.run(["gdal_translate", "-q", dem, plain], check=True)
        campaign = write(self.folder, on_dem(plain, "dem_area_light") | LIGHT, "theirs")
        command: Command = [*NO_NETWORK, HYDROMODPY / "hmp", "run", campaign]
        try:
            return measure(command)
        except RuntimeError:
            return measure(command)


def show(name: str, sample: Sample, remark: str = "") -> None:
    print(f"{name:46} {sample.seconds:8.3f} s {sample.peak_bytes / 1e6:7.0f} MB  {remark}", flush=True)


def show_stages(sample: Sample) -> None:
    stages = json.loads(sample.output)["stages"]
    print(
        "    " + ", ".join(f"{stage['name']} {stage['seconds']:.3f}" for stage in stages if stage["seconds"])
    )


def default_grid(folder: Path) -> Path:
    warp = "gdalwarp -q -t_srs EPSG:2154 -te 864000 6329000 933000 6433000 -ts 3350 5050"
    warp += " -r cubicspline -ot Float32 -dstnodata -99999 -co TILED=YES"
    grid, tile = folder / "drome.tif", PROJECT / "examples/data/N44E005.tif"
    subprocess.run([*warp.split(), tile, grid], check=True)
    return grid


def compare_cold(bench: Bench, dem: Path, others: list[Path]) -> Sample:
    light, cells = on_dem(dem, "dem_area_light") | LIGHT, count_cells(dem)
    print(f"{dem.name}: {cells / 1e6:.1f} M cells; medians of {bench.runs} runs")
    cold = bench.cold(light)
    show("cold campaign", cold)
    show_stages(cold)
    one = bench.cold(light, "--threads", "1")
    show("on one thread", one, f"{one.seconds / cold.seconds:.2f} x cold")
    breach = bench.cold(light | {"hydrology.hydrologic_conditioning": "breach"})
    show("with breach", breach, f"{breach.seconds / cold.seconds:.2f} x cold")
    for other in others:
        own_cells = count_cells(other)
        sample = bench.cold(on_dem(other, "dem_area_light") | LIGHT, runs=1 if own_cells > 1e9 else None)
        cache_bytes = sum(path.stat().st_size for path in (bench.folder / "cache/v1/objects").iterdir())
        remark = (
            f"{sample.seconds / own_cells / (cold.seconds / cells):.2f} x cold per cell; per cell, "
            f"{sample.peak_bytes / own_cells:.1f} bytes of memory and {cache_bytes / own_cells:.1f} of cache"
        )
        show(f"{other.name}, {own_cells / 1e6:.1f} M cells", sample, remark)
        show_stages(sample)
    return cold


def compare_workloads(bench: Bench, dem: Path, cold: Sample) -> None:
    light = on_dem(dem, "dem_area_light") | LIGHT
    bench.cold(light, runs=1)
    start = bench.median(lambda: measure(["gdalinfo", "--version"]), 21)
    show("gdalinfo --version", start)
    for name, verb in (("plan", "plan"), ("run with nothing to do", "run")):
        idle = bench.median(partial(bench.sitesel, verb, bench.folder / "campaign.toml"), 21)
        show(name, idle, f"{idle.seconds / start.seconds:.2f} x gdalinfo")
    rerun = bench.median(bench.rerun, 21)
    show("rerun after a criterion edit", rerun, f"1/{cold.seconds / rerun.seconds:.1f} of cold")
    for threshold_km2 in (1, 0.25):
        sample = bench.every_reach(dem, threshold_km2)
        result = json.loads(sample.output)
        show(
            f"every reach: {result['selected'] + result['rejected']} sites",
            sample,
            f"{sample.seconds / cold.seconds:.2f} x cold",
        )
        show_stages(sample)
    sweep = bench.sweep(light)
    show("sweep of 4 territories x 25 variants", sweep, f"{sweep.seconds / cold.seconds:.2f} x cold")
    for rows in (10_000, 100_000):
        show(f"table of {rows} sites and as many dams", bench.table(rows))


def compare_peers(bench: Bench, dem: Path, cold: Sample) -> None:
    for name in ("whitebox-workflows", "topotoolbox", "pyflwdir"):
        sample = bench.median(partial(bench.peer, name, dem))
        show(f"{name}: read, fill, accumulate", sample, f"{sample.seconds / cold.seconds:.1f} x cold")
    sample = bench.hydromodpy(dem)
    show("HydroModPy: the same campaign, one run", sample, f"{sample.seconds / cold.seconds:.0f} x cold")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "dems", nargs="*", type=Path, help="the grid, then others to compare with it per cell"
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=PROJECT / "target") as name:
        bench = Bench(Path(name), arguments.runs)
        dem, *others = [dem.resolve() for dem in arguments.dems] or [default_grid(bench.folder)]
        cold = compare_cold(bench, dem, others)
        compare_workloads(bench, dem, cold)
        if not arguments.alone:
            compare_peers(bench, dem, cold)


if __name__ == "__main__":
    main()
