"""Inputs modelled on public bug reports and on agencies' files, each with the result that is right for it."""

import shutil

import pytest
from campaigns import real_data, rows, sitesel

WHOLE = [38.1, 100.3]
BOTH = ["station_V427501001", "station_V427502001"]

AREAS_KM2 = {
    "agency-area-columns": [51] * 5,
    "antimeridian-tiles": [51.4, 134],
    "catchments-area-999": [40, 51],
    "dms-coordinates": WHOLE,
    "esri-grid-nested": WHOLE,
    "geology-gdb-zip": WHOLE,
    "geology-raster": WHOLE,
    "grdc-xlsx": [40, 51],
    "hgt-zip-folder": WHOLE,
    "lonlat-crs-ignored": [43.5, 112.9],
    "one-shapefile-all-basins": [38.1, 54.1],
    "outlets-as-layer": WHOLE,
    "polar-stereographic-area": [27.0, 71.0],
    "river-below-sea-level": [89],
    "stations-are-polygons": WHOLE,
    "usgs-rdb": WHOLE,
    "utm-outside-zone-area": [38.1, 100.2],
}

# Both gauges are rejected, and the reason holds these words.
REASONS = {
    "alpha-band": "edge of the DEM",
    "curves-geology": "limestone",
    "curves-reservoir": "dam",
    "dam-reason-zero": "dam upstream: ",
    "dams-grand-columns": "dam",
    "geology-real-codes": "7",
    "world-dams-utm": "dam",
    "zero-collar": "edge of the DEM",
}


class Run:
    """One case, run on a copy of its folder."""

    def __init__(self, case, tmp_path, *arguments):
        folder = shutil.copytree(real_data("faults") / case, tmp_path / case, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        self.out = tmp_path / "out"
        done = sitesel(
            "run",
            folder / "campaign.toml",
            "--set",
            f"output_root={self.out}",
            *arguments,
            cache=tmp_path / "cache",
        )
        assert done.returncode == 0, done.stderr
        self.said = done.stderr
        self.selected = rows(self.out / "selected_sites.csv")
        self.rejected = rows(self.out / "rejected_sites.csv")


def values(sites, column):
    return sorted(float(site[column]) for site in sites)


@pytest.mark.parametrize("case", AREAS_KM2)
def test_the_basins_have_their_true_areas(case, tmp_path):
    run = Run(case, tmp_path)
    assert values(run.selected + run.rejected, "area_km2") == pytest.approx(AREAS_KM2[case], rel=0.008)
    if case in ["geology-gdb-zip", "one-shapefile-all-basins"]:
        assert not run.rejected


@pytest.mark.parametrize("name", ["sites.rdb", "sites_basic.txt"])
def test_the_other_rdb_files_give_the_same_basins(name, tmp_path):
    run = Run("usgs-rdb", tmp_path, "--set", f"hydrometry.sources.0.path={tmp_path / 'usgs-rdb' / name}")
    assert values(run.selected, "area_km2") == pytest.approx(WHOLE, rel=0.008)


@pytest.mark.parametrize("case", REASONS)
def test_both_gauges_are_rejected_for_the_right_reason(case, tmp_path):
    run = Run(case, tmp_path)
    assert sorted(site["site_id"] for site in run.rejected) == BOTH
    for site in run.rejected:
        assert REASONS[case] in site["decision_reason"]
        assert not site["decision_reason"].endswith(": 0")


def no_outlet_lies_in_the_sea(run):
    return values(run.selected, "elevation_min_m")[0] > 0 and "dem.sea_level_m" in run.said


def heights_are_routed(run):
    return values(run.selected, "elevation_min_m")[0] >= 263


def the_limestone_basin_is_selected(run):
    return BOTH[1] in [site["site_id"] for site in run.selected]


def saillans_stays_on_its_river(run):
    return values(run.selected + run.rejected, "area_km2")[-1] == pytest.approx(1120, rel=0.01)


def bytes_are_told(run):
    return "bytes" in run.said


def the_dammed_basin_is_rejected(run):
    dammed = [site for site in run.rejected if "dam" in site["decision_reason"]]
    return values(dammed, "area_km2") == pytest.approx([37.9], rel=0.01)


def two_years_are_too_few(run):
    return not run.selected and "record of 2 years" in run.rejected[0]["decision_reason"]


def twenty_years_are_enough(run):
    return len(run.selected) == 1 and not run.rejected


OTHERS = {
    "bathymetry": no_outlet_lies_in_the_sea,
    "copernicus-auxfiles": heights_are_routed,
    "geology-overlapping-sheets": the_limestone_basin_is_selected,
    "hillshade-as-dem": bytes_are_told,
    "lon-0-360-dams": the_dammed_basin_is_rejected,
    "series-minus-999": two_years_are_too_few,
    "series-us-monthly": twenty_years_are_enough,
    "thousands-comma-tab": saillans_stays_on_its_river,
}


@pytest.mark.parametrize("case", OTHERS)
def test_the_other_cases_give_what_is_right(case, tmp_path):
    run = Run(case, tmp_path)
    assert OTHERS[case](run), (run.said, run.selected, run.rejected)


def test_every_case_is_checked():
    cases = {folder.name for folder in real_data("faults").iterdir() if folder.is_dir()}
    assert cases == {*AREAS_KM2, *REASONS, *OTHERS}
