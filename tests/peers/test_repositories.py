"""Addresses as repositories give them, against a real nginx and a real Squid."""

import gzip
import json
import os
import subprocess
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from campaigns import PROJECT, SITESEL, run, sites, write
from servers import free_port, run_online, running

DEM = PROJECT / "examples/data/N44E005.tif"
BASINS = {"territory.bbox": [5.1, 44.4, 5.7, 44.9], "dem.path": DEM, "input.mode": "dem_area_light"}
TABLE = "site_id,lon,lat,area_km2\nupper,5.3,44.6,120\nlower,5.2,44.7,900\n"
NGINX = """daemon off; master_process off; pid {folder}/pid; error_log {folder}/errors;
events {{}}
http {{
  log_format seen escape=json
    '{{"port": $server_port, "uri": "$request_uri", "bytes": $body_bytes_sent, '
    '"auth": "$http_authorization"}}';
  access_log {folder}/log seen;
  root {folder};
  upstream balanced {{ server 127.0.0.1:{files}; server 127.0.0.1:{twin}; }}
  server {{
    listen 127.0.0.1:{front};
    location /moved/ {{ rewrite ^/moved/(.*)$ http://127.0.0.1:{files}/$1?sig=given? redirect; }}
    location = /datafile/343470 {{
      alias {folder}/sites.csv.gz;
      add_header Content-Disposition 'attachment; filename="gauges.csv.gz"';
    }}
    location /packed/ {{ alias {folder}/; gzip_static always; }}
    location /balanced/ {{ access_log off; proxy_pass http://balanced/; }}
  }}
  server {{ listen 127.0.0.1:{files}; }}
  server {{ listen 127.0.0.1:{twin}; root {folder}/twin; }}
  server {{
    listen 127.0.0.1:{secure} ssl;
    ssl_certificate {folder}/server.pem;
    ssl_certificate_key {folder}/server.key;
    location /insecure/ {{ return 302 http://127.0.0.1:{files}/sites.csv; }}
  }}
}}
"""
CERTIFICATES = """
key='-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'
openssl req -x509 $key -keyout ca.key -out ca.pem -subj /CN=institute
openssl req -x509 $key -keyout server.key -out server.pem -subj /CN=server -CA ca.pem -CAkey ca.key \
    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
"""
# As in Squid's own default, a tunnel may only lead to the port of https.
SQUID = """http_port 127.0.0.1:{port}
acl https_port port 443
acl loopback dst 127.0.0.1
http_access deny CONNECT !https_port
http_access allow loopback
http_access deny all
hosts_file {hosts}
dns_nameservers 127.0.0.1
pid_filename none
access_log none
cache_log /dev/null
cache deny all
pinger_enable off
shutdown_lifetime 0 seconds
visible_hostname proxy
"""


@pytest.fixture
def ports(tmp_path):
    ports = {name: free_port() for name in ["front", "files", "twin", "secure"]}
    (tmp_path / "sites.csv").write_text(TABLE)
    (tmp_path / "sites.csv.gz").write_bytes(gzip.compress(TABLE.encode()))
    subprocess.run(["sh", "-ec", CERTIFICATES], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "nginx.conf").write_text(NGINX.format(folder=tmp_path, **ports))
    with running(["/usr/sbin/nginx", "-c", tmp_path / "nginx.conf"], ports["secure"]):
        yield ports


@pytest.fixture
def front(ports):
    return f"http://127.0.0.1:{ports['front']}"


def log(folder):
    return [json.loads(line) for line in (folder / "log").read_text().splitlines()]


def table_at(address):
    return {"input.mode": "delineated_catchments", "input.catchments_csv": address}


def refusal(folder, keys, env):
    command = [SITESEL, "run", write(folder, keys, "refused"), "--cache-dir", folder / "cache"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode != 0
    return " ".join(done.stderr.replace("│", " ").split())


def test_a_redirect_to_another_server_is_followed_without_the_password_or_the_key(ports, front, tmp_path):
    address = front.replace("//", "//ann:SECRET@") + "/moved/sites.csv?token=SECRET"
    assert set(sites(run_online(tmp_path, table_at(address), "moved"))) == {"upper", "lower"}
    first, second = log(tmp_path)
    assert first["auth"] and "SECRET" in first["uri"]
    assert (second["port"], second["auth"], second["uri"]) == (ports["files"], "", "/sites.csv?sig=given")


@pytest.mark.parametrize("path", ["datafile/343470", "12345", "files/sites.csv/content", "packed/sites.csv"])
def test_a_table_is_read_whatever_its_address_and_its_encoding(path, front, tmp_path):
    (tmp_path / "12345").write_bytes(gzip.compress(TABLE.encode()))
    (tmp_path / "files/sites.csv").mkdir(parents=True)
    (tmp_path / "files/sites.csv/content").write_text(TABLE)
    assert set(sites(run_online(tmp_path, table_at(f"{front}/{path}"), "named"))) == {"upper", "lower"}


def write_rain(path):
    values = np.random.default_rng(1).integers(300, 3000, (4000, 4000), dtype="uint16")
    transform = rasterio.transform.from_bounds(0, 40, 10, 50, 4000, 4000)
    profile = {"width": 4000, "height": 4000, "count": 1, "dtype": "uint16", "crs": "EPSG:4326"}
    with rasterio.open(path, "w", "GTiff", transform=transform, tiled=True, **profile) as file:
        file.write(values, 1)


def rain(folder, path, name):
    output = run_online(folder, BASINS | {"attributes": [{"name": "rain", "path": path}]}, name)
    return {site: row["rain"] for site, row in sites(output).items()}


def test_a_tiff_without_an_extension_is_read_by_ranges_through_a_redirect(front, tmp_path):
    write_rain(tmp_path / "rain.tif")
    os.link(tmp_path / "rain.tif", tmp_path / "98765")
    assert rain(tmp_path, f"{front}/moved/98765", "remote") == rain(tmp_path, "rain.tif", "local")
    requests = log(tmp_path)
    assert sum(request["bytes"] for request in requests) < 0.1 * (tmp_path / "rain.tif").stat().st_size
    rain(tmp_path, f"{front}/moved/98765", "remote")
    assert log(tmp_path) == requests


def test_two_tags_behind_a_balancer_give_the_whole_file(front, tmp_path):
    write_rain(tmp_path / "rain.tif")
    (tmp_path / "twin").mkdir()
    (tmp_path / "twin/rain.tif").write_bytes((tmp_path / "rain.tif").read_bytes())
    os.utime(tmp_path / "twin/rain.tif", (1e9, 1e9))
    assert rain(tmp_path, f"{front}/balanced/rain.tif", "remote") == rain(tmp_path, "rain.tif", "local")


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_an_institute_s_certificate_is_trusted_only_once_it_is_named(variable, ports, tmp_path):
    secure = f"https://127.0.0.1:{ports['secure']}"
    assert "certificate is not trusted" in refusal(tmp_path, table_at(f"{secure}/sites.csv"), {})
    trusting = {variable: str(tmp_path / "ca.pem")}
    assert len(sites(run_online(tmp_path, table_at(f"{secure}/sites.csv"), "secure", trusting))) == 2
    assert "from https to http" in refusal(tmp_path, table_at(f"{secure}/insecure/a.csv"), trusting)


@pytest.fixture
def hosts():
    """A name that only the proxy knows. Squid runs as another user, who cannot read a test's folder."""
    with tempfile.NamedTemporaryFile("w") as file:
        os.chmod(file.name, 0o644)
        print("127.0.0.1 archive.test", file=file, flush=True)
        yield file.name


def test_http_passes_a_proxy_that_tunnels_only_to_https(ports, hosts, tmp_path):
    port = free_port()
    (tmp_path / "squid.conf").write_text(SQUID.format(port=port, hosts=hosts))
    with running(
        ["/usr/sbin/squid", "-N", "-n", f"test{port}", "-f", tmp_path / "squid.conf"], port
    ) as proxy:
        keys = table_at(f"http://archive.test:{ports['files']}/sites.csv")
        assert len(sites(run_online(tmp_path, keys, "proxied", {"http_proxy": proxy}))) == 2


def test_two_gauges_fetch_under_a_tenth_of_a_zip_of_300_series(front, tmp_path):
    draw = np.random.default_rng(2)
    days = pd.date_range("1991-01-01", "2020-12-31").strftime("%Y-%m-%d")
    gauges = pd.DataFrame({"gauge_id": [f"DE{110000 + 10 * index}" for index in range(300)]})
    gauges = gauges.assign(lon=6 + gauges.index * 0.025, lat=50.0, area_km2=100)
    means = {}
    with zipfile.ZipFile(tmp_path / "camels.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("camels/gauges.csv", gauges.to_csv(index=False))
        for gauge in gauges.gauge_id:
            flows = pd.DataFrame({"date": days, "discharge_m3s": draw.lognormal(size=len(days)).round(3)})
            archive.writestr(f"camels/timeseries/hydromet_{gauge}.csv", flows.to_csv(index=False))
            means[gauge] = flows.discharge_m3s.mean()
    address = f"{front}/moved/camels.zip"
    keys = table_at(f"{address}!/camels/gauges.csv") | {
        "input.col_id": "gauge_id",
        "input.default_crs": "EPSG:4326",
        "territory": {"bbox": [7.99, 49.9, 8.03, 50.1], "crs": "EPSG:4326", "clip_to_territory": True},
        "records.path": f"{address}!/camels/timeseries/*.csv",
    }

    def measured(output):
        rows = pd.read_csv(output / "selected_sites.csv")
        return dict(zip(rows.site_id, rows.q_mean_m3s, strict=True))

    found = measured(run_online(tmp_path, keys, "online"))
    assert found == pytest.approx({gauge: means[gauge] for gauge in ["DE110800", "DE110810"]}, rel=1e-5)
    requests = log(tmp_path)
    share = sum(request["bytes"] for request in requests) / (tmp_path / "camels.zip").stat().st_size
    print(f"{len(requests)} requests brought {100 * share:.1f} % of the zip")
    assert share < 0.1
    # Another key makes the series be read again.
    assert measured(run(tmp_path, keys | {"records.unit": "m3/s"}, "offline")) == found
    assert log(tmp_path) == requests
