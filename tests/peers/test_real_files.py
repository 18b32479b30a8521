"""Real layers against shapely's overlays, and awkward real DEMs."""

import json

import geopandas
import pandas
import pytest
from campaigns import on_dem, real_data, run, sites, sitesel, write


def basins_of(output):
    both = [geopandas.read_file(output / f"{kind}_basins.geojson") for kind in ("selected", "rejected")]
    return pandas.concat([layer for layer in both if len(layer)])


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_geology_fractions_agree_within_one_percent_of_the_basin(four_modes):
    rocks = geopandas.read_file(real_data("brittany/geology.shp"), encoding="utf-8").dissolve("LITHO_SIMP")
    evidence = records(four_modes["generated"] / "geology_evidence.jsonl")
    ours = {(row["site_id"], row["geology_class"]): row["area_fraction"] for row in evidence}
    gaps = [
        abs(
            ours.pop((basin.site_id, name), 0) - shape.intersection(basin.geometry).area / basin.geometry.area
        )
        for basin in basins_of(four_modes["generated"]).itertuples()
        for name, shape in rocks.geometry.items()
    ]
    print(f"largest gap: {100 * max(gaps):.3f} % over {len(evidence)} shares")
    assert not ours and len(evidence) > 100 and max(gaps) < 0.01


@pytest.mark.parametrize(("layer", "file"), [("dams", "influence"), ("piezometers", "piezometer")])
def test_points_lie_in_the_basins_that_shapely_puts_them_in(four_modes, layer, file):
    table, basins = pandas.read_csv(real_data(f"cevennes/{layer}.csv")), basins_of(four_modes["gauged"])
    points = geopandas.GeoSeries.from_xy(table.lon, table.lat, crs=4326).to_crs(basins.crs)
    theirs = [
        basin.site_id for basin in basins.itertuples() for point in points if basin.geometry.contains(point)
    ]
    evidence = records(four_modes["gauged"] / f"{file}_evidence.jsonl")
    ours = [row["site_id"] for row in evidence if row.get("relation") != "within_outlet_search_radius"]
    assert theirs and sorted(ours) == sorted(theirs)


def test_a_gauge_on_a_dam_and_one_off_its_river_are_placed_and_rejected(tmp_path):
    dams = {"name": "dams", "path": real_data("cevennes/dams.csv"), "influence_type": "major_dam_upstream"}
    keys = on_dem(real_data("cevennes/dem_30m.tif"), "hydrometry") | {
        "hydrometry.sources": [{"source": "custom", "path": real_data("cevennes/gauges.csv")}],
        "criteria.influence": {"mode": "hard_reject", "reject_major_dam_upstream": True, "layers": [dams]},
    }
    placed = sites(run(tmp_path, keys))
    for code, published_km2 in [("V715503501", 115), ("V715504001", 328)]:
        site = placed[f"station_{code}"]
        assert float(site["area_km2"]) == pytest.approx(published_km2, rel=0.05)
        assert site["decision_reason"].startswith("major dam upstream")


def test_gauges_follow_the_mapped_rivers_of_brittany(tmp_path):
    keys = on_dem(real_data("brittany/dem_75m.tif"), "hydrometry") | {
        "hydrometry.sources": [{"source": "custom", "path": real_data("brittany/gauges.csv")}],
        "outlets.snap_strategy": "bdtopage_then_dem",
        "outlets.reference_network_path": real_data("brittany/rivers.shp"),
    }
    outlets = geopandas.read_file(run(tmp_path, keys) / "selected_outlets.geojson")
    rivers = geopandas.read_file(real_data("brittany/rivers.shp")).union_all()
    moved = geopandas.GeoSeries.from_xy(outlets.reference_network_x, outlets.reference_network_y)
    assert len(outlets) == 2 and moved.distance(rivers).max() < 0.01
    assert outlets.area_error_fraction.abs().max() < 0.1


@pytest.mark.parametrize(
    ("name", "told", "keys"),
    [
        ("coast_sea_zero_provence.tif", "", {}),
        ("flats_int16_lower_saxony.tif", "", {}),
        ("voids_alps.tif", "interpolated", {}),
        ("geographic_float_eno.tif", "", {}),
        ("no_crs.tif", "dem.crs", {"dem.crs": "EPSG:32632"}),
        ("feet_xyz_kentucky.tif", "dem.z_unit", {"dem.z_unit": "ft"}),
        ("feet_z_mississippi.tif", "", {"dem.z_unit": "ft"}),
        ("ascii_degrees_boulder.asc", "dem.crs", {"dem.crs": "EPSG:4326"}),
        ("ascii_nodata_hugo.asc", "dem.crs", {"dem.crs": "EPSG:32613"}),
    ],
)
def test_an_awkward_dem_gives_true_basins_or_names_the_key_that_settles_it(name, told, keys, tmp_path):
    campaign = on_dem(real_data("awkward") / name, "generated_candidates")
    campaign["hydrology.network_threshold_area_km2"] = 0.05
    first = sitesel("run", write(tmp_path, campaign), cache=tmp_path / "cache")
    assert told in first.stderr and first.returncode == (2 if told == "dem.crs" else 0)

    output = run(tmp_path, campaign | keys)
    basins = basins_of(output)
    assert len(basins) == len(sites(output)) > 0 and basins.is_valid.all()
    # A projection is measured as flat while it distorts by less than 0.4 %.
    tolerance = 1e-3 if basins.crs.is_geographic else 4e-3
    assert list(basins.to_crs(6933).area / 1e6) == pytest.approx(list(basins.area_km2), rel=tolerance)
