"""The main jobs of the live page in Firefox, on a campaign that uses the stand-in of a service."""

import json
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from browser import LiveServer
from campaigns import PROJECT, rows, sitesel, write
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import WebDriverWait

FIREFOX = PROJECT / "target/python/firefox/bin"
COUNT = '[aria-label="spatial_selection.max_selected_sites"]'


@pytest.fixture
def services():
    """Gives the example's gauges, with made-up flows, as England's service would."""
    gauges = pd.read_csv(PROJECT / "examples/data/gauges.csv").dropna(subset="area_km2").head(25)
    names = {"station_id": "notation", "name": "label", "lon": "long", "area_km2": "catchmentArea"}
    days = pd.date_range("2001-01-01", "2003-12-31")

    class StandIn(BaseHTTPRequestHandler):
        def do_GET(self):
            if "stations.json" in self.path:
                items = gauges.rename(columns=names)[[*names.values(), "lat"]].to_dict("records")
            elif "station=" in self.path:
                items = [{"notation": self.path.split("=")[1] + "-flow-m-86400-m3s-qualified"}]
            else:
                items = [{"date": f"{day:%Y-%m-%d}", "value": 1 + day.day / 10} for day in days]
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"items": items}).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield {"SITESEL_EA_URL": f"http://127.0.0.1:{server.server_port}"}
        server.shutdown()


@pytest.fixture
def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = str(FIREFOX / "FirefoxApp/firefox")
    for argument in ("--headless", "--width=1400", "--height=1000"):
        options.add_argument(argument)
    # Firefox would ask its makers' servers for updates. Nothing listens on this port, and loopback is exempt.
    options.set_preference("network.proxy.type", 1)
    for scheme in ("http", "ssl"):
        options.set_preference(f"network.proxy.{scheme}", "127.0.0.1")
        options.set_preference(f"network.proxy.{scheme}_port", 9)
    with webdriver.Firefox(options, webdriver.FirefoxService(str(FIREFOX / "geckodriver"))) as driver:
        yield driver


def test_edit_exclude_undo_restart_and_save(firefox, services, tmp_path):
    keys = {"dem.path": PROJECT / "examples/data/N44E005.tif", "input.mode": "hydrometry"}
    keys |= {"spatial_selection.max_selected_sites": 8, "hydrometry.sources": [{"source": "ea"}]}
    campaign, cache = write(tmp_path, keys), tmp_path / "cache"

    def find(selector):
        return WebDriverWait(firefox, 30).until(lambda _: firefox.find_element(By.CSS_SELECTOR, selector))

    def in_page(expression):
        """Firefox runs a driver's script apart from the page's, so it goes in as one of the page's own."""
        source = f"document.body.dataset.answer = JSON.stringify({expression})"
        script = """const script = document.createElement("script");
            script.text = arguments[0];
            document.head.append(script);
            return document.body.dataset.answer;"""
        return json.loads(firefox.execute_script(script, source))

    def wait_for(condition):
        at_rest = "server.isCurrent && !server.status.is_running"
        WebDriverWait(firefox, 30, 0.05).until(lambda _: in_page(f"{at_rest} && {condition}"))

    def press(text):
        firefox.find_element(By.XPATH, f"//button[.='{text}']").click()

    def type_count(count):
        find(COUNT).send_keys(Keys.END, 3 * Keys.BACKSPACE, str(count), Keys.TAB)

    def selected():
        return set(in_page("sites.filter(site => site.isSelected).map(site => site.id)"))

    server = LiveServer(campaign, cache, services)
    try:
        firefox.get(server.url)
        type_count(5)
        wait_for("sites.filter(site => site.isSelected).length === 5")
        assert "3 left" in find("#news").text
        find("#sites tbody td").click()
        find("#flow-charts .duration")
        find('[aria-label="Note"]').send_keys("no access")
        press("Exclude")
        wait_for("picked?.reason === 'no access'")
        wanted = selected()

        type_count(-1)
        wait_for("server.status.field_error !== null")
        firefox.refresh()
        wait_for(f"document.querySelector('{COUNT}').value === '-1'")
        press("Undo")
        wait_for("server.status.error === null")

        assert "2 unsaved changes" in server.stop(signal.SIGINT)
        server = LiveServer(campaign, cache, services)
        firefox.get(server.url)
        find(".question")
        press("Restore them")
        wait_for("server.status.changes === 2")
        assert selected() == wanted
        press("Save…")
        wait_for("document.getElementById('preview').open")
        press("Write the files")
        wait_for("server.status.saved.length === 2")
    finally:
        server.stop()
    assert sitesel("run", campaign, cache=cache).returncode == 0
    assert {row["site_id"] for row in rows(tmp_path / "campaign/selected_sites.csv")} == wanted
