"""Runs a released binary on a small made-up landscape, and packs all that it stored.

Usage: make_release_fixture.py SITESEL ARCHIVE

Each archive of tests/released was made by the release that it is named after, and v1.tar.gz by acdff31. An
archive holds the inputs, the campaigns, their output folders, the cache, the downloads, and the files that
`sitesel serve` saved. This needs `gdal_translate` and `7zr`.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
import time
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit
from urllib.request import urlopen

# Manifests hold absolute paths. The tests replace this folder with their own.
ROOT = Path("/tmp/sitesel-fixture")
WEST = 880_000
SOUTH = 6_390_000
CELLS = 60
VALLEY_COLUMNS = [10, 30, 50]
EDITION = "BDALTIV2_2-0_25M_ASC_LAMB93-IGN69_D026_2022-12-15"
TILE = "Copernicus_DSM_COG_30_N44_00_E005_00_DEM"

BASE = """[site_selection]
selection_id = "{name}"
output_root = "out/{name}"
territory.bbox = [880000, 6390000, 886000, 6396000]
hydrology.network_threshold_area_km2 = 0.5
"""
CAMPAIGNS = {
    "generated": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input.mode = "generated_candidates"
outlets.min_distance_between_outlets_km = 1.5
outlets.allow_nested_basins = true
outlets.reference_network_path = "rivers.geojson"
criteria.area = { mode = "score", preferred_area_km2 = 5, score_half_width_fraction = 1 }
criteria.influence.mode = "hard_reject"
criteria.influence.reject_major_dam_upstream = true
criteria.influence.layers = [
  { name = "dams", path = "dams.csv", id_field = "id", influence_type = "major_dam_upstream" },
]
criteria.observations.piezometer_mode = "score"
criteria.observations.piezometer_max_distance_km = 1
criteria.observations.piezometer_layers = [{ name = "wells", path = "wells.csv", id_field = "id" }]
criteria.geology.mode = "stratify"
criteria.geology.layers = [{ name = "rocks", path = "rocks.geojson", class_field = "rock" }]
map_context.layers = [{ name = "rivers", path = "rivers.geojson" }]
spatial_selection.max_selected_sites = 3
spatial_selection.min_outlet_distance_km = 1.8
spatial_selection.max_pairwise_basin_overlap_fraction = 0.5
spatial_selection.spatial_quota_mode = "grid"
spatial_selection.spatial_quota_cell_size_km = 2
output = { write_geopackage = true, write_geoparquet = true, keep_intermediate_rasters = true }
""",
    "light": """dem = { path = "dem.asc", crs = "EPSG:2154" }
hydrology.hydrologic_conditioning = "breach"
input.mode = "dem_area_light"
dem_area_light = { target_area_km2 = 4, min_area_km2 = 2, max_area_km2 = 6, n_basins = 2 }
output.write_report_html = true
""",
    "table": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input = { mode = "delineated_catchments", catchments_csv = "table.csv" }
strategy.observation_role = "primary"
criteria.observations.station_influence.mode = "warning"
""",
    "gauged": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input.mode = "hydrometry"
criteria.observations.flow_station = { mode = "hard_reject", min_record_years = 2 }
[[hydrometry.sources]]
source = "custom"
path = "stations"
""",
    "french": """dem.source = "ign_geoplateforme_dem"
input.mode = "hydrometry"
outlets.snap_strategy = "bdtopage_then_dem"
[[hydrometry.sources]]
source = "hubeau"
""",
    "world": """dem = { source = "copernicus", resolution_m = 90 }
territory.crs = "EPSG:2154"
input = { mode = "dem_area_light", data_root = "data" }
dem_area_light = { target_area_km2 = 4, min_area_km2 = 2, max_area_km2 = 6, n_basins = 2 }
""",
    "burnt": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input.mode = "hydrometry"
hydrology.method = "burn_rivers"
hydrology.rivers_path = "rivers.geojson"
criteria.stability = { mode = "score", realizations = 2 }
output = { audit = "selected", geojson_crs = "EPSG:4326" }
[[hydrometry.sources]]
source = "custom"
path = "stations"
""",
    "ready": """dem = { path = "dem.asc", crs = "EPSG:2154" }
hydrology.method = "flow_directions"
hydrology.flow_direction_path = "d8.asc"
hydrology.flow_direction_encoding = "esri"
hydrology.flow_direction_crs = "EPSG:2154"
input.mode = "dem_area_light"
dem_area_light = { target_area_km2 = 4, min_area_km2 = 2, max_area_km2 = 6, n_basins = 2 }
spatial_selection.design = "optimal"
""",
    "measured": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input.mode = "generated_candidates"
outlets = { min_distance_between_outlets_km = 1, allow_nested_basins = true }
attributes = [
    { name = "height", path = "dem.asc", crs = "EPSG:2154", nodata = -9999 },
    { name = "rock", path = "rocks.geojson", statistic = "classes", field = "rock" },
    { name = "river_km", path = "rivers.geojson", statistic = "length_km" },
]
criteria.rules = [
    { name = "high", require = "height > 400 AND area_km2 < 11" },
    { name = "wet", prefer = "river_km / area_km2" },
    { name = "rocks", stratify_by = "rock" },
]
spatial_selection = { design = "representative", design_attributes = ["height"], max_selected_sites = 3 }
output = { write_geopackage = true, write_geoparquet = true }
""",
    "saved": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input.mode = "generated_candidates"
outlets = { min_distance_between_outlets_km = 1, allow_nested_basins = true }
criteria.area = { mode = "hard_reject", hard_min_area_km2 = 1, hard_max_area_km2 = 12 }
spatial_selection = { design = "spread", max_selected_sites = 3, allow_nested_basins = true }
""",
    "flows": """dem = { path = "dem.asc", crs = "EPSG:2154" }
input = { mode = "hydrometry", existing_path = "wells.csv" }
records = { path = "flows.csv", unit = "l/s", download = true }
columns = [{ name = "ln_flow", value = "ln(q_mean_m3s)" }]
criteria.rules = [{ name = "wet", prefer = "ln_flow" }]
output = { write_series = true, write_methods = true, write_report_html = true }
[[hydrometry.sources]]
source = "hubeau"
""",
    "remote": """dem = { path = "SERVER/files/tile.tif", crop_to_territory = true, grow_until_whole = true }
territory.crs = "EPSG:2154"
input.mode = "dem_area_light"
dem_area_light = { target_area_km2 = 4, min_area_km2 = 2, max_area_km2 = 6, n_basins = 2 }
attributes = [
    { name = "height", path = "SERVER/files/tile.tif" },
    { name = "river_km", path = "SERVER/files/rivers.geojson", statistic = "length_km" },
]
""",
    "planned": 'input.mode = "plan_only"\n',
}
SWEEP = """[sweep]
campaigns = ["table.toml"]
output_root = "out/sweep"
matrix."spatial_selection.max_selected_sites" = [1, 2]
"""
# What is done in the live page of saved.toml, before Save.
PAGE_CHANGES: list[dict[str, Any]] = [
    {"set": {"key": "criteria.area.hard_max_area_km2", "value": 9}},
    {"add_rule": {"name": "steep", "require": "mean_slope_deg > 1"}},
    {"decide": {"action": "exclude", "site_id": "network_00007", "note": "no access, says the owner"}},
    {"decide": {"action": "include", "lon": 5.2813, "lat": 44.61, "note": "an old weir"}},
]

# The id, x, y, longitude, latitude and area of a gauge in each valley.
GAUGES = [
    ("V000000101", 881_020, 6_390_550, 5.2813, 44.5905, 11.0),
    ("V000000201", 883_080, 6_392_050, 5.3077, 44.6034, 8.0),
    ("V000000301", 885_050, 6_393_050, 5.3329, 44.6119, 20.0),
]


def height_m(row: int, col: int) -> int:
    """Three valleys that fall to the south, roughened enough to hold pits and flats."""
    from_valley = min(abs(col - valley) for valley in VALLEY_COLUMNS)
    roughness = (row * row * 7 + col * 13 + row * col * 5) % 11
    return 500 - 2 * row + 9 * from_valley + roughness


def esri_direction(col: int) -> int:
    """East or west to the nearest valley, and south along it."""
    valley = min(VALLEY_COLUMNS, key=lambda valley: abs(col - valley))
    if col == valley:
        return 4
    return 1 if col < valley else 16


def rectangle(west: int, south: int, east: int, north: int) -> dict[str, Any]:
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return {"type": "Polygon", "coordinates": [[[WEST + x, SOUTH + y] for x, y in corners]]}


def collection(features: list[tuple[dict[str, Any], dict[str, Any]]]) -> str:
    return json.dumps(
        {
            "type": "FeatureCollection",
            "crs": {"type": "name", "properties": {"name": "EPSG:2154"}},
            "features": [
                {"type": "Feature", "properties": properties, "geometry": geometry}
                for properties, geometry in features
            ],
        }
    )


def rivers() -> str:
    ends = [[[WEST + 100 * col + 50, SOUTH + y] for y in (6000, 0)] for col in VALLEY_COLUMNS]
    lines = [{"type": "LineString", "coordinates": points} for points in ends]
    return collection([({"gid": gid}, line) for gid, line in enumerate(lines)])


def write(name: str, text: str) -> None:
    path = ROOT / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def write_inputs() -> None:
    header = f"ncols {CELLS}\nnrows {CELLS}\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 100\n"
    rows = [" ".join(str(height_m(row, col)) for col in range(CELLS)) for row in range(CELLS)]
    write("dem.asc", header + "\n".join(rows) + "\n")
    codes = " ".join(str(esri_direction(col)) for col in range(CELLS))
    write("d8.asc", header + f"{codes}\n" * CELLS)
    write("rivers.geojson", rivers())
    write("dams.csv", "id,x,y,crs\nweir,881050,6393050,EPSG:2154\n")
    write("wells.csv", "id,x,y,crs\nw1,883250,6392250,EPSG:2154\nw2,884650,6395250,EPSG:2154\n")
    marl = ({"rock": "marl"}, rectangle(0, 0, 3430, 6000))
    chalk = ({"rock": "chalk"}, rectangle(3430, 0, 6000, 6000))
    write("rocks.geojson", collection([marl, chalk]))

    write("outer.geojson", collection([({}, rectangle(0, 0, 3000, 3000))]))
    write("inner.geojson", collection([({}, rectangle(500, 500, 2000, 2000))]))
    write(
        "table.csv",
        "site_id,x,y,watershed_shp,area_km2,station_id,record_years,influence_generale_site\n"
        "outer,880100,6390100,outer.geojson,,G1,30,3\n"
        "inner,880600,6390600,inner.geojson,,G2,12,1\n"
        "bare,885000,6395000,,7,G3,5,\n"
        "ungauged,884000,6394000,,5,,,\n"
        "abroad,900000,6394000,,5,,,\n",
    )

    locations = [f"{code},{x},{y},EPSG:2154,{area}\n" for code, x, y, _, _, area in GAUGES]
    write("stations/hydrometry_custom_LOC.csv", "id,x,y,crs,area_km2\n" + "".join(locations))
    for index, (code, *_) in enumerate(GAUGES):
        years = range(2000, 2001 + 2 * index)
        values = [f"{year}-{month:02}-01,1.5\n" for year in years for month in range(1, 13)]
        write(f"stations/hydrometry_custom_{code}.csv", "datetime,value\n" + "".join(values))

    days = [date(2001, 1, 1) + timedelta(days=offset) for offset in range(730)]
    flows = [f"{GAUGES[0][0]},{day},{100 + day.toordinal() % 97}\n" for day in days]
    write("flows.csv", "station,date,flow\n" + "".join(flows))


def write_campaigns(server: str) -> None:
    for name, keys in CAMPAIGNS.items():
        write(f"{name}.toml", BASE.format(name=name) + keys.replace("SERVER", server))
    write("sweep.toml", SWEEP)


def made_by(command: list[str], name: str) -> bytes:
    """Runs a command that writes the file `name`, and takes that file."""
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    content = (ROOT / name).read_bytes()
    (ROOT / name).unlink()
    return content


def page(rows: list[dict[str, Any]], count: int) -> bytes:
    return json.dumps({"count": count, "next": None, "data": rows}).encode()


def feed(entry: str) -> bytes:
    return f'<feed pagecount="1" totalentries="1"><entry>{entry}</entry></feed>'.encode()


def service_answers() -> dict[str, bytes]:
    """The body that the stand-in for the four services gives at each path."""
    archive = made_by(["7zr", "a", "dem.7z", "dem.asc"], "dem.7z")
    placement = ["-a_srs", "EPSG:4326", "-a_ullr", "5.27", "44.64", "5.34", "44.59"]
    tile = made_by(["gdal_translate", *placement, "dem.asc", "tile.tif"], "tile.tif")
    stations = [
        {
            "code_station": code,
            "code_site": code[:8],
            "libelle_station": f"Gauge {code}",
            "code_projection": 26,
            "coordonnee_x_station": x,
            "coordonnee_y_station": y,
            "longitude_station": lon,
            "latitude_station": lat,
        }
        for code, x, y, lon, lat, _ in GAUGES
    ]
    sites = [{"code_site": code[:8], "surface_bv": area} for code, *_, area in GAUGES]
    flows = [{"date_obs_elab": f"2001-01-{day:02}", "resultat_obs_elab": 100 + day} for day in range(1, 32)]
    link = f'<link href="/ign/dem.7z"/><content>{hashlib.md5(archive).hexdigest()}</content>'
    return {
        "/hubeau/referentiel/stations": page(stations, len(stations)),
        "/hubeau/referentiel/sites": page(sites, len(sites)),
        "/hubeau/obs_elab": page([{"date_obs_elab": "2001-01-01"}], 4000),
        "/hubeau/series": page(flows, len(flows)),
        "/files/tile.tif": tile,
        "/files/rivers.geojson": rivers().encode(),
        "/ign/resource/BDALTI": feed(f"<title>{EDITION}</title>"),
        f"/ign/resource/BDALTI/{EDITION}": feed(link),
        "/ign/dem.7z": archive,
        "/wfs/hits": b'<FeatureCollection numberMatched="3"/>',
        "/wfs": rivers().encode(),
        "/copernicus/tileList.txt": TILE.encode(),
        f"/copernicus/{TILE}/{TILE}.tif": tile,
    }


def serve(answers: dict[str, bytes]) -> str:
    """Starts the stand-in on the loopback address, and returns that address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            address = urlsplit(self.path)
            query = parse_qs(address.query)
            if "RESULTTYPE" in query:
                body = answers["/wfs/hits"]
            elif address.path == "/hubeau/obs_elab" and query["size"] != ["1"]:
                body = answers["/hubeau/series"]
            else:
                body = answers[address.path]
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}"


def save_from_the_page(binary: Path, env: dict[str, str]) -> None:
    """Makes the changes as the page's script does, and saves them."""
    command = [str(binary), "serve", "saved.toml", "--no-open"]
    with subprocess.Popen(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        page_address = next(word for word in server.stdout.readline().split() if word.startswith("http"))

        def ask(route: str, body: object = None) -> Any:
            data = None if body is None else json.dumps(body).encode()
            with urlopen(page_address.replace("/?", f"/{route}?"), data) as reply:
                answer = json.load(reply)
            assert not answer.get("error"), answer["error"]
            return answer

        try:
            for change in PAGE_CHANGES:
                ask("command", {"change": change})
            while ask("status")["is_running"]:
                time.sleep(0.1)
            seal = ask("command", "preview")["answer"]["seal"]
            ask("command", {"save": {"seal": seal}})
        finally:
            server.terminate()


def main() -> None:
    binary, archive = (Path(argument).resolve() for argument in sys.argv[1:])
    ROOT.mkdir()
    try:
        write_inputs()
        address = serve(service_answers())
        write_campaigns(address)
        env = os.environ | {
            "SITESEL_CACHE_DIR": str(ROOT / "cache"),
            "SITESEL_HTTP_PACE": "0",
            "SITESEL_HUBEAU_URL": f"{address}/hubeau",
            "SITESEL_IGN_URL": f"{address}/ign",
            "SITESEL_BDTOPAGE_URL": f"{address}/wfs",
            "SITESEL_COPERNICUS_URL": f"{address}/copernicus",
        }
        save_from_the_page(binary, env)
        for name in CAMPAIGNS:
            subprocess.run([binary, "run", f"{name}.toml"], cwd=ROOT, env=env, check=True)
        subprocess.run([binary, "sweep", "sweep.toml"], cwd=ROOT, env=env, check=True)
        with tarfile.open(archive, "w:gz") as packed:
            for entry in sorted(ROOT.iterdir()):
                packed.add(entry, entry.name)
    finally:
        shutil.rmtree(ROOT)


if __name__ == "__main__":
    main()
