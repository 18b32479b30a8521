"""A grid that does not fit gives the same results, within the memory that it was allowed."""

import json
import subprocess

import pytest
import rough_grid
from campaigns import SITESEL, on_dem, real_data, write

LIMIT_BYTES = 230_000_000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds 35 million rough cells, and the streams and directions of a run on them."""
    folder = tmp_path_factory.mktemp("rough")
    grid = rough_grid.write(real_data("large/silesia_3s.tif"), folder, 35e6)
    keys = rough_grid.campaign(grid) | {"output.keep_intermediate_rasters": True}
    run(write(folder, keys, "first"), folder / "first_cache")
    in_degrees = ["gdal_translate", "-q", "-a_srs", "EPSG:4326", "-a_ullr", "15", "52", "15.1", "51.95"]
    subprocess.run([*in_degrees, grid, folder / "degrees.vrt"], check=True)
    return folder


def run(campaign, cache, *flags, limit="", threads=2):
    """Gives the digest of each stage, and the peak of the resident memory."""
    command = [SITESEL, "run", campaign, "--offline", f"--threads={threads}", "--cache-dir", cache, *flags]
    script = f'{limit}\nexec time --format=%M "$@"'
    done = subprocess.run(["sh", "-ec", script, "sh", *command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    manifest = json.loads((campaign.with_suffix("") / "site_selection_manifest.json").read_text())
    digests = manifest["sitesel"]["stages"]
    assert "delineation" in digests
    return digests, 1024 * int(done.stderr.split()[-1])


CASES = {
    "fill, with the page": {"output.write_report_html": True},
    "breach": {"hydrology.hydrologic_conditioning": "breach"},
    "burning": {
        "hydrology.method": "burn_rivers",
        "hydrology.rivers_path": "first/generated_dem_network.geojson",
    },
    "ready directions": {"hydrology.flow_direction_path": "first/flow_products/dem_direc.tif"},
    "attributes": {"attributes": [{"name": "height", "path": "rough_35M.vrt"}]},
    "resampled": {"dem.resolution_m": 1.2},
    "large basins": {"dem_area_light": {"target_area_km2": 6, "min_area_km2": 3, "max_area_km2": 30}},
}


@pytest.mark.parametrize("case", [*CASES, "degrees"])
def test_the_same_bytes_within_the_budget(case, folder, tmp_path):
    keys = rough_grid.campaign(folder / "rough_35M.vrt") | CASES.get(case, {})
    if case == "degrees":
        keys |= on_dem(folder / "degrees.vrt", "dem_area_light")
    campaign = write(folder, keys)
    whole, whole_bytes = run(campaign, tmp_path / "whole")
    in_parts, peak_bytes = run(campaign, tmp_path / "parts", f"--memory={LIMIT_BYTES}")
    print(f"{peak_bytes / 1e6:.0f} MB in parts, and {whole_bytes / 1e6:.0f} MB whole")
    assert in_parts == whole
    assert peak_bytes <= LIMIT_BYTES < whole_bytes


def test_a_limit_on_the_data_segment_is_the_budget(folder, tmp_path):
    campaign = write(folder, rough_grid.campaign(folder / "rough_35M.vrt"))
    limited, _ = run(campaign, tmp_path / "limited", limit="ulimit -d 200000")
    assert limited == run(campaign, tmp_path / "whole")[0]


def test_several_attributes_keep_to_the_budget_on_many_threads(folder, tmp_path):
    grid = folder / "rough_35M.vrt"
    attributes = [{"name": name, "path": grid, "statistic": name} for name in ("mean", "min", "max", "std")]
    areas = {"target_area_km2": 6, "min_area_km2": 3, "max_area_km2": 30}
    campaign = write(folder, rough_grid.campaign(grid) | {"attributes": attributes, "dem_area_light": areas})
    bounded, peak_bytes = run(campaign, tmp_path / "parts", "--memory=250MB", threads=16)
    assert bounded == run(campaign, tmp_path / "whole")[0]
    assert peak_bytes <= 250e6
