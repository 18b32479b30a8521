"""geopandas and ogrinfo place every layer where it belongs."""

import json
import re
import subprocess

import geopandas
import pyarrow.parquet
import pytest
import shapely
from campaigns import rows, run, sites


def layers(output):
    """Each layer of each format, with its name and, if GDAL reads it, what ogrinfo says of it."""

    def through_gdal(path, name):
        told = subprocess.check_output(["ogrinfo", "-so", path, name], text=True)
        return name, geopandas.read_file(path, layer=name), told

    package = output / "site_selection.gpkg"
    yield from (through_gdal(path, path.stem) for path in output.rglob("*.geojson"))
    yield from (through_gdal(package, name) for name in geopandas.list_layers(package).name)
    for path in output.glob("*.parquet"):
        assert json.loads(pyarrow.parquet.read_metadata(path).metadata[b"geo"])["version"] == "1.1.0"
        yield path.stem, geopandas.read_parquet(path), None


@pytest.mark.parametrize("mode", ["light", "generated", "gauged", "table"])
def test_every_layer_agrees_with_the_tables(four_modes, mode):
    output, compared = four_modes[mode], 0
    manifest = json.loads((output / "site_selection_manifest.json").read_text())
    territory = shapely.box(*manifest["territory"]["bbox"])
    for name, layer, told in layers(output):
        assert layer.crs.equals(manifest["crs"], ignore_axis_order=True), name
        assert layer.is_valid.all() and layer.intersects(territory).mean() > 0.5, name
        if told:
            assert f"Feature Count: {len(layer)}\n" in told
            assert f'ID["EPSG",{manifest["crs"][5:]}]]' in told or 'ID["OGC","CRS84"]]' in told
            extent = re.search(r"Extent: \((.*), (.*)\) - \((.*), (.*)\)", told).groups()
            assert list(map(float, extent)) == pytest.approx(list(layer.total_bounds), rel=1e-6)
        kind, _, shape = name.partition("_")
        if kind not in ("selected", "rejected"):
            continue
        table = {
            row["site_id"]: float(row["area_km2"] or "nan") for row in rows(output / f"{kind}_sites.csv")
        }
        if shape == "basins":
            table = {site: area for site, area in table.items() if area > 0}
            drawn_km2 = (layer.to_crs(6933) if layer.crs.is_geographic else layer).area / 1e6
            assert list(drawn_km2) == pytest.approx(list(layer.area_km2), rel=1e-3)
        assert layer.area_km2.dtype == float
        assert dict(zip(layer.site_id, layer.area_km2, strict=True)) == pytest.approx(table, nan_ok=True)
        compared += 1
    assert compared == 12


def test_the_table_campaign_mixes_failed_and_delineated_sites(four_modes):
    statuses = {row["status"] for row in rows(four_modes["table"] / "rejected_sites.csv")}
    assert statuses == {"delineated", "rejected_delineation_failed"}


def test_an_invalid_polygon_in_geoparquet_is_repaired(tmp_path):
    """A bow tie of two triangles of 1 km², with heights, beside a null and an empty geometry."""
    corners = [(0, 0), (2000, 2000), (2000, 0), (0, 2000)]
    bow_tie = shapely.Polygon([(5e5 + x, 6.5e6 + y, 90) for x, y in corners])
    basin = geopandas.GeoDataFrame(geometry=[bow_tie, None, shapely.Polygon()], crs=2154)
    basin.to_parquet(tmp_path / "basin.parquet")
    (tmp_path / "sites.csv").write_text("site_id,x,y,watershed_shp\na,500000,6501000,basin.parquet\n")
    keys = {"input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"}}
    output = run(tmp_path, keys | {"territory.bbox": [4e5, 6.4e6, 6e5, 6.6e6]})
    assert float(sites(output)["a"]["area_km2"]) == pytest.approx(2)
