"""Canada's gauges from a real pygeoapi, and those of USGS and England from their recorded answers."""

import json
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import pandas as pd
import pytest
from campaigns import PROJECT, real_data, sites
from servers import free_port, run_online, running

PYGEOAPI = PROJECT / "target/python/pygeoapi/bin"
SYMBOLS = {"A": "Partial Day", "B": "Ice Conditions", "D": "Dry", "E": "Estimated"}
CROWSNEST = "05AA008"


def hydat_days():
    months = pd.read_csv(real_data("flows/hydat/DLY_FLOWS.csv.gz"), low_memory=False)
    days = pd.wide_to_long(months, ["FLOW", "FLOW_SYMBOL"], ["STATION_NUMBER", "YEAR", "MONTH"], "DAY")
    days = days.reset_index()
    days = days[days.DAY <= days.NO_DAYS]
    days["DATE"] = pd.to_datetime(days[["YEAR", "MONTH", "DAY"]]).dt.strftime("%Y-%m-%d")
    return days[["STATION_NUMBER", "DATE", "FLOW", "FLOW_SYMBOL"]]


def write_database(path, features):
    path.write_text(json.dumps({"_default": {str(index + 1): own for index, own in enumerate(features)}}))


def feature(name, station, properties):
    point = {"type": "Point", "coordinates": [station.LONGITUDE, station.LATITUDE]}
    known = {key: None if pd.isna(value) else value for key, value in properties.items()}
    return {"type": "Feature", "id": name, "geometry": point, "properties": known}


def configuration(folder, address):
    def collection(name, **more):
        provider = {"type": "feature", "name": "TinyDB", "data": str(folder / name), "id_field": "id"}
        described = {"type": "collection", "title": name, "description": name, "keywords": [name]}
        extents = {"spatial": {"bbox": [-180, -90, 180, 90]}}
        extents["temporal"] = {"begin": None, "end": None}
        return described | {"extents": extents, "providers": [provider | more]}

    about = {"title": "HYDAT", "description": "HYDAT", "keywords": ["HYDAT"], "url": address}
    return {
        "server": {
            "bind": {"host": "127.0.0.1", "port": urlparse(address).port},
            "url": address,
            "mimetype": "application/json",
            "encoding": "utf-8",
            "languages": ["en-US"],
            "limits": {"default_items": 500, "max_items": 10000},
            "map": {"url": address, "attribution": "none"},
        },
        "logging": {"level": "ERROR"},
        "metadata": {
            "identification": about | {"terms_of_service": address},
            "license": {"name": "Open Government Licence - Canada", "url": address},
            "provider": {"name": "test", "url": address},
            "contact": {"name": "test"},
        },
        "resources": {
            "hydrometric-stations": collection("stations"),
            "hydrometric-daily-mean": collection("days", time_field="DATE"),
        },
    }


@pytest.fixture(scope="module")
def geomet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("geomet")
    stations = pd.read_csv(real_data("flows/hydat/STATIONS.csv")).set_index("STATION_NUMBER", drop=False)
    columns = ["STATION_NUMBER", "STATION_NAME", "DRAINAGE_AREA_GROSS"]
    write_database(
        folder / "stations", [feature(name, row, row[columns]) for name, row in stations.iterrows()]
    )
    by_number = {row.STATION_NUMBER: row for row in stations.itertuples()}
    days = []
    for number, date, flow, symbol in hydat_days().itertuples(index=False):
        properties = {"STATION_NUMBER": number, "DATE": date, "DISCHARGE": flow}
        properties["DISCHARGE_SYMBOL_EN"] = SYMBOLS.get(symbol)
        days.append(feature(f"{number}.{date}", by_number[number], properties))
    write_database(folder / "days", days)

    port = free_port()
    # JSON is YAML too. The API's own description is not served here, and writing it would need the network.
    (folder / "config.yml").write_text(json.dumps(configuration(folder, f"http://127.0.0.1:{port}")))
    (folder / "openapi.yml").write_text("{}")
    env = {"PYGEOAPI_CONFIG": str(folder / "config.yml"), "PYGEOAPI_OPENAPI": str(folder / "openapi.yml")}
    command = [PYGEOAPI / "flask", "--app", "pygeoapi.flask_app:APP", "run", "--port", str(port)]
    with running(command, port, env) as address:
        yield address


def campaign(folder, lon, lat, source):
    """Round a gauge, on the example tile moved there. Its basin is of no interest."""
    corners = [lon - 0.5, lat + 0.5, lon + 0.5, lat - 0.5]
    dem = [PROJECT / "examples/data/N44E005.tif", folder / "dem.tif"]
    subprocess.run(["gdal_translate", "-q", "-a_ullr", *map(str, corners), *dem], check=True)
    return {
        "dem.path": "dem.tif",
        "input.mode": "hydrometry",
        "criteria.snapping.mode": "report_only",
        "output.write_series": True,
        "hydrometry.sources": [source],
    }


def flows_of(output):
    flows = pd.read_parquet(output / "selected_flows.parquet")
    return flows.set_index(flows.date.astype(str))


def test_a_whole_canadian_record_is_that_of_hydat(geomet, tmp_path):
    keys = campaign(tmp_path, -114.41, 49.6, {"source": "geomet"})
    output = run_online(tmp_path, keys, "canada", {"SITESEL_GEOMET_URL": geomet})
    (site,) = sites(output).values()
    assert (site["site_label"], site["reported_area_km2"]) == ("CROWSNEST RIVER AT FRANK", "403.0")

    days = (
        hydat_days()
        .query("STATION_NUMBER == @CROWSNEST")
        .dropna(subset="FLOW")
        .set_index("DATE")
        .sort_index()
    )
    flows = flows_of(output)
    print(f"{len(flows)} days")
    assert len(days) > 20_000 and list(flows.index) == list(days.index)
    assert flows.flow_m3s.to_numpy() == pytest.approx(days.FLOW.to_numpy(), rel=1e-7)
    assert flows.flow_m3s["1910-07-29"] == 3.79
    assert float(site["record_flagged_fraction"]) == pytest.approx(
        days.FLOW_SYMBOL.isin(["A", "B", "E"]).mean()
    )


def test_a_named_canadian_gauge_within_a_window_has_the_agency_s_annual_mean(geomet, tmp_path):
    keys = campaign(tmp_path, -114.41, 49.6, {"source": "geomet", "station_ids": [CROWSNEST]})
    keys |= {"hydrometry.date_start": "1912-01-01", "hydrometry.date_end": "1912-12-31"}
    flows = flows_of(run_online(tmp_path, keys, "canada", {"SITESEL_GEOMET_URL": geomet}))
    published = pd.read_csv(real_data("flows/hydat/ANNUAL_STATISTICS.csv"))
    year = published.query("STATION_NUMBER == @CROWSNEST and YEAR == 1912 and DATA_TYPE == 'Q'")
    assert len(flows) == 366 and flows.flow_m3s.mean() == pytest.approx(year.MEAN.item(), abs=0.005)


def recorded(name):
    return json.loads(real_data(f"flows/responses/usgs/{name}.json").read_text())


@pytest.fixture
def usgs():
    """Serves the recorded pages. No list of their gauges was recorded, so another site gets their ids."""
    pages = {
        "USGS-02196000": "daily_first_page",
        "USGS-11465200": "daily_null_values",
        "USGS-0": "daily_empty",
    }
    listed = recorded("monitoring-locations_trimmed")
    for index, gauge in enumerate(pages):
        site = json.loads(json.dumps(listed["features"][0])) | {"id": gauge}
        site["properties"] |= {"monitoring_location_number": gauge[5:], "site_type_code": "ST"}
        site["properties"]["drainage_area"] = 10
        site["geometry"]["coordinates"][0] += 0.1 * index
        listed["features"].append(site)

    class Replay(BaseHTTPRequestHandler):
        def do_GET(self):
            query = parse_qs(urlparse(self.path).query)
            if "/daily/" in self.path:
                first = pages[query["monitoring_location_id"][0]]
                body = recorded("daily_last_page" if "cursor" in query else first)
            else:
                body = recorded("time-series-metadata_trimmed") if "/time-series" in self.path else listed
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(body).replace("https://api.waterdata.usgs.gov", address).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"{address}/ogcapi/v1"
        server.shutdown()


def test_the_recorded_answers_of_usgs_are_read(usgs, tmp_path):
    keys = campaign(tmp_path, -73.53, 41.05, {"source": "usgs"})
    keys |= {"spatial_selection.allow_nested_basins": True}
    output = run_online(tmp_path, keys, "usgs", {"SITESEL_USGS_URL": usgs})
    found = sites(output)
    assert set(found) == {"station_USGS_02196000", "station_USGS_11465200", "station_USGS_0"}
    assert "USGS has no daily flow" in found["station_USGS_0"]["failure_reason"]
    assert float(found["station_USGS_02196000"]["reported_area_km2"]) == pytest.approx(25.89988)

    flows = flows_of(output)
    recordings = {"02196000": ["daily_first_page", "daily_last_page"], "11465200": ["daily_null_values"]}
    for number, names in recordings.items():
        rows = pd.DataFrame(own["properties"] for name in names for own in recorded(name)["features"])
        expected = rows.dropna(subset="value").groupby("time").value.first().astype(float) * 0.3048**3
        ours = flows[flows.site_id == f"station_USGS_{number}"].flow_m3s
        assert dict(ours) == pytest.approx(dict(expected))


def test_every_page_of_a_feature_service_is_read(geomet, tmp_path):
    stations = pd.read_csv(real_data("flows/hydat/STATIONS.csv"))
    ring = [[-179, 1], [-1, 1], [-1, 85], [-179, 85], [-179, 1]]
    region = {"type": "Feature", "properties": {"site_id": "all", "x": -114, "y": 50}}
    region["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    (tmp_path / "all.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [region]}))
    layer = f"{geomet}/collections/hydrometric-stations/items?f=json&limit=1"
    keys = {"input.mode": "delineated_catchments", "input.catchments_csv": "all.geojson"}
    keys["attributes"] = [{"name": "gauges", "path": layer, "statistic": "count"}]
    assert float(sites(run_online(tmp_path, keys, "pages"))["all"]["gauges"]) == len(stations) > 1


def test_the_recorded_answers_of_the_environment_agency_are_read(tmp_path):
    """No list of stations was recorded, so this one is made from the station that the measures name."""
    measures, readings = (
        real_data(f"flows/responses/ea/{name}.json").read_bytes()
        for name in ["measures", "readings_daily_mean"]
    )
    guid = "3c5cba29-2321-4289-a1fd-c355e135f4cb"
    station = {"notation": guid, "label": "Polson Bridge", "riverName": "Tamar", "lat": 50.64, "long": -4.33}
    dates = "mineq-date=2024-01-01&maxeq-date=2024-01-31"
    answers = {
        "/id/stations.json?observedProperty=waterFlow&_limit=10000": json.dumps(
            {"items": [station]}
        ).encode(),
        f"/id/measures?station={guid}": measures,
        f"/id/measures/{guid}-flow-m-86400-m3s-qualified/readings?{dates}&_limit=2000000": readings,
    }

    class Replay(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answers[self.path])

    keys = campaign(tmp_path, -4.33, 50.64, {"source": "ea"})
    keys |= {"hydrometry.date_start": "2024-01-01", "hydrometry.date_end": "2024-01-31"}
    with ThreadingHTTPServer(("127.0.0.1", 0), Replay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        output = run_online(
            tmp_path, keys, "ea", {"SITESEL_EA_URL": f"http://127.0.0.1:{server.server_port}/id"}
        )
        server.shutdown()
    (site,) = sites(output).values()
    assert site["site_label"] == "Tamar at Polson Bridge"
    expected = {reading["date"]: reading["value"] for reading in json.loads(readings)["items"]}
    assert len(expected) == 31 and dict(flows_of(output).flow_m3s) == pytest.approx(expected)
