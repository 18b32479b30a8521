"""Delineated areas against published ones. `pytest -s` prints the counts."""

import csv
import json
import random
from typing import NamedTuple

import pytest
from campaigns import on_dem, real_data, rows, run, sites, sitesel


class Region(NamedTuple):
    dem: str
    tables: list[str]
    river_names: str


SILESIA = Region(
    "large/silesia_3s.tif",
    ["large/silesia_gauges_cz.csv", "large/silesia_gauges_pl.csv"],
    "river_names/silesia.csv",
)
REGIONS = [
    Region("cevennes/dem_30m.tif", ["cevennes/gauges.csv"], "river_names/cevennes.csv"),
    Region("example/N44E005.tif", ["example/gauges.csv"], "river_names/drome.csv"),
    SILESIA,
]
# No constant was chosen with these in view.
HELD_OUT = [
    Region("pennines/dem.tif", ["pennines/gauges.csv"], "pennines/gauges.csv"),
    Region(
        "awkward/coast_sea_zero_provence.tif",
        ["awkward/coast_sea_zero_provence_gauges.csv"],
        "river_names/provence.csv",
    ),
    Region("awkward/voids_alps.tif", ["awkward/voids_alps_gauges.csv"], "river_names/alps.csv"),
]
# How many of the held-out basins the release b575d74 gets right.
RIGHT_IN_RELEASE = {"none": 135 + 54 + 39, "known": 151 + 69 + 46}

BREACH = {"hydrology.hydrologic_conditioning": "breach"}
STABILITY = {"criteria.stability.mode": "warning"}


class Gauge(NamedTuple):
    river: str
    # The delineated area over the published one.
    ratio: float
    confidence: float | None
    is_warned: bool
    has_doubtful_snap: bool


def write_gauges(path, region, areas, has_names, step_deg):
    """Gives the river and the published area of each gauge."""
    tables = [rows(real_data(table)) for table in region.tables]
    gauges = [row for table in tables for row in table if float(row["area_km2"] or 0) > 0]
    names = {row["station_id"]: row["river"] for row in rows(real_data(region.river_names))}
    rivers = [names.get(row["station_id"], "") for row in gauges]
    published = [float(row["area_km2"]) for row in gauges]
    if areas == "shuffled":
        random.Random(1).shuffle(published)
    with path.open("w") as file:
        table = csv.writer(file)
        table.writerow(["site_id", "lon", "lat", "area_km2", "river"])
        for index, row in enumerate(gauges):
            position = [row["lon"], row["lat"]]
            if step_deg:
                position = [f"{round(float(degrees) / step_deg) * step_deg:.5f}" for degrees in position]
            area_km2 = "" if areas == "none" else published[index]
            table.writerow([index, *position, area_km2, rivers[index] if has_names else ""])
    return zip(rivers, published, strict=True)


def place(folder, regions, areas, keys=None, has_names=True, step_deg=None):
    """`areas` is what sitesel is given: "none", "known", or "shuffled" among the gauges of a region."""
    found = []
    for region in regions:
        truths = write_gauges(folder / "gauges.csv", region, areas, has_names, step_deg)
        campaign = on_dem(real_data(region.dem), "delineated_catchments") | (keys or {})
        campaign |= {"input.catchments_csv": "gauges.csv", "input.delineate_from_outlets": True}
        if areas != "none":
            # A basin that misses its area is then kept, and warned of.
            campaign["criteria.snapping.mode"] = "warning"
        placed = sites(run(folder, campaign))
        own = []
        for index, (river, area_km2) in enumerate(truths):
            site = placed[str(index)]
            flags = [flag for flag in site["warning_flags"].split(";") if flag]
            has_no_basin = not site["area_km2"]
            own.append(
                Gauge(
                    river,
                    float(site["area_km2"] or 0) / area_km2,
                    float(site["basin_confidence"]) if site.get("basin_confidence") else None,
                    has_no_basin or bool(flags),
                    has_no_basin or "snapping" in flags,
                )
            )
        print(f"{region.dem}, areas {areas}, {keys or 'defaults'}: {right(own)} of {len(own)} within 10 %")
        found += own
    sure = unwarned(found)
    print(f"  all: {right(found)} of {len(found)}; no warning: {right(sure)} of {len(sure)}", end="; ")
    print(f"of those, out by a factor of 2: {far_out(sure)}")
    return found


def right(gauges):
    return sum(abs(gauge.ratio - 1) <= 0.1 for gauge in gauges)


def far_out(gauges):
    return sum(not 0.5 <= gauge.ratio <= 2 for gauge in gauges)


def unwarned(gauges):
    return [gauge for gauge in gauges if not gauge.is_warned]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The tests share one cache, and so the routings."""
    return tmp_path_factory.mktemp("gauges")


@pytest.fixture(scope="module")
def blind(folder):
    return place(folder, REGIONS, "none")


@pytest.fixture(scope="module")
def held_out(folder):
    return place(folder, HELD_OUT, "none")


def test_from_position_and_names(folder, blind):
    assert len(blind) == 459 and right(blind) >= 298
    assert right(place(folder, REGIONS, "none", BREACH)) >= 312


def test_from_position_alone(folder):
    assert right(place(folder, REGIONS, "none", has_names=False)) >= 292


def test_a_basin_without_a_warning_is_mostly_right(blind):
    sure = unwarned(blind)
    assert len(sure) >= len(blind) / 2
    assert right(sure) >= 0.88 * len(sure) and far_out(sure) <= 0.025 * len(sure)


def test_every_gauge_on_the_odra_is_warned_of(blind):
    on_the_odra = [gauge for gauge in blind if gauge.river.startswith("Odra")]
    assert len(on_the_odra) >= 10 and not unwarned(on_the_odra)


def test_delineate_doubts_a_point_on_the_odra(folder):
    arguments = ["delineate", "16.059033", "51.674016", "--dem", real_data(SILESIA.dem), "--json"]
    done = sitesel(*arguments, "--output", folder / "odra.geojson", cache=folder / "cache")
    assert done.returncode == 0, done.stderr
    assert "likely to be right" in done.stdout + done.stderr
    (basin,) = json.loads((folder / "odra.geojson").read_text())["features"]
    assert basin["properties"]["basin_confidence"] < 0.7


def test_rounded_coordinates_are_noticed(folder):
    assert right(place(folder, REGIONS, "none", BREACH, step_deg=1 / 60)) >= 265


def test_with_the_area_known(folder):
    found = place(folder, REGIONS, "known")
    assert right(found) >= 357
    assert all(gauge.has_doubtful_snap for gauge in found if abs(gauge.ratio - 1) > 0.5)
    assert right(place(folder, REGIONS, "known", BREACH)) >= 365


@pytest.mark.parametrize("keys", [{}, BREACH])
def test_a_wrong_area_seldom_matches_without_a_warning(folder, keys):
    found = place(folder, REGIONS, "shuffled", keys)
    matches = right([gauge for gauge in found if not gauge.has_doubtful_snap])
    print(f"  matches with no doubt of the snap: {matches}")
    assert matches <= 31


def test_a_written_radius_is_a_wall(folder):
    assert right(place(folder, REGIONS, "none", {"outlets.snap_dist_m": 150})) >= 241
    assert right(place(folder, REGIONS, "known", {"outlets.snap_dist_m": 500})) >= 319


def test_other_regions_lose_few_right_basins(folder, held_out):
    assert right(held_out) >= 0.98 * RIGHT_IN_RELEASE["none"]
    assert right(place(folder, HELD_OUT, "known")) >= 0.98 * RIGHT_IN_RELEASE["known"]


def test_the_confidence_holds_in_other_regions(held_out):
    sure = unwarned(held_out)
    assert right(sure) >= 0.87 * len(sure)
    shares = []
    for fifth in range(5):
        own = [
            gauge
            for gauge in held_out
            if gauge.confidence is not None and min(round(100 * gauge.confidence) // 20, 4) == fifth
        ]
        print(f"  confidence from {fifth / 5}: {right(own)} of {len(own)}")
        shares.append(right(own) / len(own))
    assert shares[0] < shares[2] < shares[4]


def test_with_stability_a_basin_without_a_warning_is_mostly_right(folder):
    sure = unwarned(place(folder, REGIONS, "none", STABILITY))
    assert len(sure) >= 459 / 2 and right(sure) >= 0.88 * len(sure)
    sure = unwarned(place(folder, HELD_OUT, "none", STABILITY))
    assert right(sure) >= 0.87 * len(sure)
