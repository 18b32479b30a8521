"""BD Topage's paging, against a real MapServer on the loopback address."""

import json
import os
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import geopandas
import pytest
from campaigns import SITESEL, on_dem, real_data, run, sites, write

MAPFILE = """MAP
  PROJECTION "init=epsg:2154" END
  EXTENT 0 6000000 1300000 7200000
  OUTPUTFORMAT
    NAME "geojson"
    DRIVER "OGR/GEOJSON"
    MIMETYPE "application/json"
    FORMATOPTION "STORAGE=stream"
    FORMATOPTION "FORM=SIMPLE"
  END
  WEB METADATA
    "wfs_onlineresource" "http://127.0.0.1/"
    "wfs_srs" "EPSG:2154"
    "wfs_enable_request" "*"
    "wfs_getfeature_formatlist" "geojson"
    "wfs_namespace_prefix" "sa"
  END END
  LAYER
    NAME "reaches"
    TYPE LINE
    CONNECTIONTYPE OGR
    CONNECTION "turned.gpkg"
    PROJECTION "init=epsg:32635" END
    METADATA "gml_featureid" "gid" "gml_include_items" "all" "gml_types" "auto" END
  END
END
"""


@pytest.fixture(scope="module")
def rivers(tmp_path_factory):
    """The streams of the example tile, in a CRS that is turned against Lambert-93.

    MapServer then pages through more reaches than meet a box, as it does over a database.
    """
    folder = tmp_path_factory.mktemp("mapserver")
    keys = on_dem(real_data("example/N44E005.tif"), "dem_area_light")
    keys |= {"hydrology.network_threshold_area_km2": 1, "outlets.max_generated_network_cells": 10**6}
    streams = geopandas.read_file(run(folder, keys) / "generated_dem_network.geojson").to_crs(2154)
    layer = streams.loc[streams.geom_type == "LineString", ["geometry"]]
    layer["gid"] = range(len(layer))
    layer.to_file(folder / "rivers.gpkg", layer="reaches")
    layer.to_crs(32635).to_file(folder / "turned.gpkg", layer="reaches")
    (folder / "rivers.map").write_text(MAPFILE)
    (folder / "mapserver.conf").write_text(f'CONFIG ENV MS_MAPFILE "{folder}/rivers.map" END END')
    return folder


@pytest.fixture
def service(rivers):
    """Its address, and the counts that it has announced."""
    counts = []

    class Gateway(BaseHTTPRequestHandler):
        def do_GET(self):

            env = {
                "MAPSERVER_CONFIG_FILE": str(rivers / "mapserver.conf"),
                "REQUEST_METHOD": "GET",
                "QUERY_STRING": self.path.partition("?")[2],
            }
            answer = subprocess.run(["/usr/bin/mapserv"], env=env, capture_output=True, check=True).stdout
            counts.extend(map(int, re.findall(rb'numberMatched="(\d+)"', answer)))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answer.partition(b"\r\n\r\n")[2])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Gateway) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/wfs", counts
        server.shutdown()


@pytest.mark.parametrize(("gauges", "small_boxes"), [(5, True), (75, False)])
def test_the_service_gives_what_the_same_rivers_give_on_disk(rivers, service, gauges, small_boxes, tmp_path):
    address, counts = service
    table = real_data("example/gauges.csv").read_text().splitlines()
    (tmp_path / "gauges.csv").write_text("\n".join([table[0], *table[1 :: 75 // gauges]]))
    keys = on_dem(real_data("example/N44E005.tif"), "hydrometry") | {
        "hydrometry.sources": [{"source": "custom", "path": "gauges.csv"}],
        "outlets.snap_strategy": "bdtopage_then_dem",
        "outlets.reference_network_max_distance_m": 300 if small_boxes else 4000,
        "outlets.reference_network_page_size": 400,
    }
    on_disk = sites(run(tmp_path, keys | {"outlets.reference_network_path": rivers / "rivers.gpkg"}, "disk"))

    env = {"SITESEL_BDTOPAGE_URL": address, "SITESEL_BDTOPAGE_LAYER": "sa:reaches", "SITESEL_HTTP_PACE": "0"}
    command = [SITESEL, "run", write(tmp_path, keys, "served"), "--cache-dir", tmp_path / "cache"]
    done = subprocess.run(command, env=os.environ | env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    served = sites(tmp_path / "served")
    assert len(served) >= gauges
    # The two ways place a point up to 3 m apart, so one that is midway between two cells may differ.
    areas_km2 = [[float(found[name]["area_km2"] or 0) for name in on_disk] for found in (served, on_disk)]
    assert areas_km2[0] == pytest.approx(areas_km2[1], rel=0.05)
    assert sum(ours != theirs for ours, theirs in zip(*areas_km2, strict=True)) <= gauges // 50
    [download] = (tmp_path / "cache/v1/downloads/files").iterdir()
    assert len(json.loads(download.read_text())) == sum(counts)
    assert (len(counts) > 1) == small_boxes
