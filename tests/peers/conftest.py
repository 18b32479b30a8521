import pytest
from campaigns import on_dem, real_data, run
from live_page import live, write_campaign

EVERY_FORMAT = {"output": dict.fromkeys(["write_geopackage", "write_geoparquet", "write_report_html"], True)}


@pytest.fixture(scope="session")
def four_modes(tmp_path_factory):
    """The outputs of each mode on real data, in every format. Some supplied sites fail."""
    folder = tmp_path_factory.mktemp("modes")
    cevennes, brittany = real_data("cevennes/dem_30m.tif"), real_data("brittany/dem_75m.tif")
    dams = {"name": "dams", "path": real_data("cevennes/dams.csv"), "influence_type": "major_dam_upstream"}
    geology = {"name": "geology", "path": real_data("brittany/geology.shp"), "class_field": "LITHO_SIMP"}
    gauges = real_data("cevennes/gauges.csv")
    (folder / "mixed.csv").write_text(gauges.read_text() + "far,Off the grid,2.35,48.85,50,,\n")
    campaigns = {
        "light": on_dem(real_data("example/N44E005.tif"), "dem_area_light"),
        "generated": on_dem(brittany, "generated_candidates")
        | {
            "outlets": {"min_area_km2": 10, "max_area_km2": 80, "allow_nested_basins": True},
            "criteria.geology": {"mode": "stratify", "layers": [geology]},
            "map_context.layers": [
                {"name": "rivers", "path": real_data("brittany/rivers.shp"), "role": "hydrography"}
            ],
        },
        "gauged": on_dem(cevennes, "hydrometry")
        | {
            "hydrometry.sources": [{"source": "custom", "path": gauges}],
            "outlets.snap_dist_m": 500,
            "criteria.area": {"mode": "hard_reject", "hard_min_area_km2": 10, "hard_max_area_km2": 300},
            "criteria.influence": {
                "mode": "hard_reject",
                "reject_major_dam_upstream": True,
                "layers": [dams],
            },
            "criteria.observations.piezometer_layers": [
                {"name": "piezometers", "path": real_data("cevennes/piezometers.csv"), "id_field": "code_bss"}
            ],
        },
        "table": on_dem(cevennes, "delineated_catchments")
        | {
            "input.catchments_csv": "mixed.csv",
            "input.delineate_from_outlets": True,
            "territory.clip_to_territory": False,
        },
    }
    return {name: run(folder, keys | EVERY_FORMAT, name) for name, keys in campaigns.items()}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def campaign(tmp_path):
    return write_campaign(tmp_path)


@pytest.fixture
def page(campaign, cache):
    """The page of `sitesel serve`."""
    with live(campaign, cache) as page:
        yield page
