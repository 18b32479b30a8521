"""The functions give what the command gives."""

import csv
import html
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pyogrio
import pytest
import rasterio

import sitesel

DROME = "examples/drome.toml"
TILE = "examples/data/N44E005.tif"
NO_PAGE = {"output.write_report_html": False}


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "sitesel", *arguments], capture_output=True, text=True)


def outlets(table, **keys):
    Path("sites.csv").write_text("site_id,name,lon,lat\n" + table, encoding="utf-8")
    source = {"mode": "delineated_catchments", "catchments_csv": "sites.csv", "delineate_from_outlets": True}
    own = {"selection_id": "own", "output_root": "out", "dem": {"path": Path(TILE)}, "input": source}
    return {"site_selection": own | keys}


def test_a_run_gives_the_basins_with_every_column_of_the_tables():
    run = sitesel.run(DROME, set={"dem_area_light.n_basins": np.int64(10)} | NO_PAGE)
    assert len(run.selected) == 10 and run.selected.crs == "EPSG:4326"
    assert sum(run.rejections.values()) == len(run.rejected) > 0
    for basins, name in [(run.selected, "selected_sites.csv"), (run.rejected, "rejected_sites.csv")]:
        table = rows(run.output_root / name)
        assert list(basins["site_id"]) == [row["site_id"] for row in table]
        # As in every layer, `status` has a longer name, and the paths of per-basin files are left out.
        assert set(table[0]) - set(basins.columns) <= {"status", "outlet_shp", "watershed_tif"}
        assert set(basins["catchment_status"]) == {"delineated"}
        measured_km2 = basins.to_crs("EPSG:3035").area / 1e6
        assert list(measured_km2) == pytest.approx([float(row["area_km2"]) for row in table], rel=0.002)
    assert run.selected["truncated"].dtype == bool
    assert {stage["name"] for stage in run.stages} >= {"conditioning", "criteria", "outputs"}


def test_a_run_keeps_its_result_whatever_is_written_then_or_later():
    nothing = {"output": {"write_geojson": False, "write_csv": False, "audit": "none"}}
    first = sitesel.run(DROME, set=nothing | NO_PAGE | {"dem_area_light.n_basins": 3})
    second = sitesel.run(DROME, set=NO_PAGE | {"dem_area_light.n_basins": None})
    assert first.output_root == second.output_root
    assert len(first.selected) == 3 and len(second.selected) > 20
    assert first.selected.is_valid.all()


def test_a_dict_is_a_campaign_and_its_text_stays_text():
    name = "a \"quoted\" 'name' \\ C:\\new\ttab\nline é 💧 = {x}"
    campaign = outlets("007,Drôme,5.4445,44.6187\nfar,Paris,2.35,48.85\n", selection_id=name)
    for run in [sitesel.run(campaign), sitesel.run(campaign, set={"selection_id": name})]:
        assert run.selected[["site_id", "site_label", "source_selection_id"]].values.tolist() == [
            ["007", "Drôme", name]
        ]
    assert list(run.rejected["site_id"]) == ["far"] and run.rejected.geometry.isna().all()
    assert run.output_root == Path("out").resolve()


def test_an_empty_selection_is_an_empty_table_and_its_note_is_told(capsys):
    run = sitesel.run(outlets("far,Paris,2.35,48.85\n"))
    assert run.selected.empty and "area_km2" in run.selected and run.selected.crs == "EPSG:4326"
    assert "no site is selected" in run.notices[-1]
    assert run.notices[-1] in capsys.readouterr().err


def test_a_plan_runs_nothing_and_each_call_takes_its_cache(folder):
    plan = sitesel.plan(DROME, cache_dir=folder / "own cache")
    assert "cached" not in {stage["status"] for stage in plan.stages}
    assert plan.grid["cells"] == 1201**2 and not Path("examples/out").exists()
    assert any("department 29" in name for name in sitesel.plan("examples/bretagne_sweep.toml").downloads)

    sitesel.run(DROME, set=NO_PAGE, cache_dir=folder / "own cache")
    plan = sitesel.plan(DROME, set=NO_PAGE, cache_dir=folder / "own cache")
    assert {stage["status"] for stage in plan.stages} == {"cached"}
    assert any((folder / "own cache").iterdir())


def test_a_sweep_gives_its_campaigns_or_names_those_that_failed():
    table = {"campaigns": [DROME], "output_root": "all", "matrix": {"dem_area_light.n_basins": [2, 4]}}
    sweep = sitesel.sweep({"sweep": table}, set=NO_PAGE)
    assert [campaign["selected"] for campaign in sweep.campaigns] == [2, 4]
    assert len(rows(sweep.output_root / "sweep_summary.csv")) == 2

    table["matrix"] = {"dem_area_light.n_basins": [2, -4]}
    with pytest.raises(sitesel.Error, match=r"^examples_drome__n_basins-m4: .*n_basins"):
        sitesel.sweep({"sweep": table}, set=NO_PAGE)


def test_one_basin_beside_the_gdal_of_rasterio_and_pyogrio(folder):
    with rasterio.open(TILE) as tile:
        basin = sitesel.delineate(5.2085, 44.6899, dem=TILE)
        assert len(basin) == 1 and basin.crs == tile.crs
        assert basin["area_km2"][0] == pytest.approx(1150, rel=0.03)
        (centre_m,) = next(tile.sample([(basin["centroid_lon"][0], basin["centroid_lat"][0])]))
    assert basin["elevation_min_m"][0] < centre_m < basin["elevation_max_m"][0]
    assert pyogrio.read_info("examples/data/made_up_geology.geojson")["features"] > 0
    assert [path.name for path in folder.iterdir()] == ["examples"]

    with pytest.warns(UserWarning, match="9000"):
        sitesel.delineate(5.2085, 44.6899, dem=TILE, area_km2=9000)
    with pytest.raises(sitesel.Error, match="DEM"):
        sitesel.delineate(-70.5, -1e-5, dem=TILE)


def test_an_error_has_the_message_of_the_command():
    expected = json.loads(command("run", DROME, "--json", "--set=dem.pth=1").stdout)["error"]
    with pytest.raises(sitesel.Error) as raised:
        sitesel.run(DROME, set={"dem.pth": 1})
    assert str(raised.value) == expected and "path" in expected

    failures = {
        "offline": lambda: sitesel.run("examples/ardennes.toml", offline=True),
        "--absent.toml": lambda: sitesel.plan("--absent.toml"),
        "above 0": lambda: sitesel.delineate(5, 44, dem=TILE, area_km2=0),
        "cannot be the value": lambda: sitesel.run(DROME, set={"dem.path": object()}),
        "plan_only": lambda: sitesel.run(DROME, set={"input.mode": "plan_only"}).selected,
    }
    for words, call in failures.items():
        with pytest.raises(sitesel.Error, match=words):
            call()


def test_a_notebook_gets_the_review_page():
    run = sitesel.run(DROME)
    assert f'srcdoc="{html.escape(run.review.read_text(encoding="utf-8"))}"' in run._repr_html_()
    assert "20 selected, 12 rejected" in repr(run)
    assert "write_report_html" in sitesel.run(DROME, set=NO_PAGE)._repr_html_()


def test_only_the_tables_need_geopandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    run = sitesel.run(DROME, set=NO_PAGE)
    with pytest.raises(ImportError, match="pip install geopandas"):
        len(run.selected)


def test_a_memory_budget_reaches_the_program():
    with pytest.raises(sitesel.Error, match="1 MB is available"):
        sitesel.run(DROME, memory="1MB", cache_dir="empty")


def test_the_series_are_those_of_the_data_set(folder):
    run = sitesel.run("examples/drome_dataset.toml")
    file = run.output_root / "dataset/timeseries/csv/drome/drome_V421401001.csv"
    of_gauge = run.series[run.series.site_id == "station_V421401001"].drop(columns=["site_id", "gauge_id"])
    assert of_gauge.reset_index(drop=True).equals(pandas.read_csv(file, parse_dates=["date"]))
    assert set(run.series.site_id) == set(run.selected.site_id)

    unwritten = sitesel.run("examples/drome_dataset.toml", set={"output.write_dataset": False})
    assert unwritten.series.equals(run.series)
    with pytest.raises(sitesel.Error, match="no series"):
        _ = sitesel.run("examples/drome.toml").series


def test_compare_takes_a_run_and_ids_and_the_frames_have_the_kept_columns(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "gauge_id,lon,lat,urban,river\n01,5,44,2,Drôme\n02,6,45,40,Isère\n", "utf-8"
    )
    keys = {
        "selection_id": "few",
        "output_root": tmp_path / "out",
        "input": {"mode": "delineated_catchments", "catchments_csv": tmp_path / "sites.csv"},
        "criteria": {"rules": [{"name": "rural", "require": "urban < 10"}]},
        "output": {"style": "plain", "keep_columns": "all"},
    }
    run = sitesel.run({"site_selection": keys}, cache_dir=tmp_path / "cache")
    assert list(run.selected.river) == ["Drôme"] and list(run.rejected.urban) == [40]

    agreement = sitesel.compare(run, [1, 2, 3])
    assert (agreement.both, agreement.only_listed, agreement.not_candidates) == (["01"], ["02"], ["3"])
    assert "urban is 40" in agreement.reasons["02"]
    assert sitesel.compare(run.output_root, run).only_selected == []
