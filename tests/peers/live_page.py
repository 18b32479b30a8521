"""Works the page of `sitesel serve` as a user does."""

import shutil
from contextlib import contextmanager

import pytest
from browser import new_page, serving
from campaigns import PROJECT, rows, sitesel
from playwright.sync_api import expect

MOST_KM2 = "criteria.area.hard_max_area_km2"
CAMPAIGN = """base_config = "base.toml"

# Kept as it is.
[site_selection.criteria.area]
hard_max_area_km2   =   125  # and this remark
"""


def write_campaign(folder):
    (folder / "data").mkdir()
    for name in ("N44E005.tif", "gauges.csv"):
        shutil.copy(PROJECT / "examples/data" / name, folder / "data")
    shutil.copy(PROJECT / "examples/drome.toml", folder / "base.toml")
    (folder / "live.toml").write_text(CAMPAIGN)
    return folder / "live.toml"


@contextmanager
def live(campaign, cache):
    """Fails its test on any console error, and on any request beyond the server."""
    troubles = []
    with serving(campaign, cache) as url, new_page() as page:
        own = (url.split("?")[0], "data:")
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))
        page.goto(url)
        expect(page.locator("#sites tbody tr").first).to_be_visible()
        yield page
        assert troubles == []


@contextmanager
def new_result(page):
    shown = page.evaluate("server.shown.result_id")
    yield
    page.wait_for_function(
        "shown => server.shown.result_id !== shown && server.isCurrent && !server.status.is_running",
        arg=shown,
    )


def enter(page, key, value):
    field = page.get_by_label(key, exact=True)
    field.fill(str(value))
    field.blur()


def selected(page):
    return page.evaluate(
        "sites.filter(site => site.isSelected).map(site => [site.mark.rank, site.id, site.area])"
    )


def on_screen(page, point):
    x, y = page.evaluate(f"siteMap.view.toScreen({point})")
    box = page.locator("#map").bounding_box()
    return box["x"] + x, box["y"] + y


def on_map(page, lon, lat):
    """Where a position is on the screen, from those of two sites. The DEM is in degrees."""
    known = page.evaluate("sites.map(site => [site.degrees, site.mark.at])")
    point = []
    for axis, value in enumerate((lon, lat)):
        low, high = (choose(known, key=lambda site, axis=axis: site[0][axis]) for choose in (min, max))
        share = (value - low[0][axis]) / (high[0][axis] - low[0][axis])
        point.append(low[1][axis] + share * (high[1][axis] - low[1][axis]))
    return on_screen(page, point)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def save(page):
    page.click("#save")
    with new_result(page):
        page.get_by_role("button", name="Write the files").click()
    expect(page.locator("#save")).to_be_disabled()


def assert_run_agrees(page, campaign, cache):
    done = sitesel("run", campaign, cache=cache)
    assert done.returncode == 0, done.stderr
    written = sorted(rows(campaign.parent / "out/drome/selected_sites.csv"), key=lambda row: int(row["rank"]))
    shown = sorted(selected(page))
    assert [(int(row["rank"]), row["site_id"]) for row in written] == [
        (rank, name) for rank, name, _ in shown
    ]
    assert [float(row["area_km2"]) for row in written] == pytest.approx(
        [area for *_, area in shown], rel=1e-3
    )


def add_rule(page, name, condition):
    if not page.get_by_label("The rule's name").is_visible():
        page.get_by_text("Add a rule").click()
    page.get_by_label("The rule's name").fill(name)
    page.get_by_label("Its condition").fill(condition)
    page.get_by_role("button", name="Add", exact=True).click()


def settle(page):
    page.wait_for_function("() => server.isCurrent && !server.status.is_running && sites.length > 0")


def pick(page, site_id):
    page.evaluate("id => pick(sites.find(site => site.id === id))", site_id)


def drag_outlet(page, to):
    page.mouse.move(*on_screen(page, "picked.mark.at"))
    page.mouse.down()
    page.mouse.move(*to, steps=5)
    page.mouse.up()
