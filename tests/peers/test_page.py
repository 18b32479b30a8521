"""The review page in headless Chromium, opened from disk."""

import shutil

import pytest
from campaigns import on_dem, real_data, rows, run
from playwright.sync_api import expect, sync_playwright

NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture
def open_review():
    """Fails its test on any console error, and on any request but for the page itself."""
    troubles = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error))

        def open_page(output):
            address = (output / "review/index.html").as_uri()
            page.on(
                "request", lambda sent: sent.url.startswith((address, "data:")) or troubles.append(sent.url)
            )
            page.goto(address)
            return page

        yield open_page
    assert troubles == []


def picture(page):
    page.evaluate(NEXT_FRAME)
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_zoom_filter_sort_and_pick(four_modes, open_review):
    page, selected = open_review(four_modes["gauged"]), rows(four_modes["gauged"] / "selected_sites.csv")
    table, detail, home = page.locator("#sites tbody tr"), page.locator("#detail"), picture(page)
    scale = page.text_content("#scale")
    page.click("#zoom-in", click_count=3)
    assert picture(page) != home and page.text_content("#scale") != scale
    page.press("#map", "0")
    assert picture(page) == home
    page.get_by_label("streams").uncheck()
    assert picture(page) != home

    page.select_option("#filter", label="selected")
    expect(table).to_have_count(len(selected))
    page.get_by_role("button", name="km²").click()
    expect(table.first).to_contain_text(min(selected, key=lambda row: float(row["area_km2"]))["site_label"])

    site = selected[3]
    on_screen = "id => siteMap.view.toScreen(sites.find(site => site.id === id).mark.at)"
    x, y = page.evaluate(on_screen, site["site_id"])
    page.click("#map", position={"x": x, "y": y})
    expect(detail).to_contain_text(f"Selected, rank {site['rank']}.")
    expect(page.locator("#sites [aria-current]")).to_contain_text(site["site_label"])

    page.select_option("#filter", "")
    page.fill("#search", "lies in the selected")
    before = picture(page)
    table.first.press("Enter")
    expect(detail).to_contain_text("Displaced by")
    expect(detail).to_contain_text("10 to 300 km²")
    assert picture(page) != before
    detail.locator("button.link").click()
    expect(detail).to_contain_text("Selected, rank")


@pytest.mark.parametrize("mode", ["light", "generated", "table"])
def test_a_narrow_screen_needs_no_sideways_scroll(four_modes, open_review, mode):
    page = open_review(four_modes[mode])
    page.set_viewport_size({"width": 380, "height": 800})
    page.locator("#sites tbody tr").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_five_thousand_candidates_make_a_light_page(tmp_path, open_review):
    keys = {
        "outlets": {"max_generated_candidates": 5000, "allow_nested_basins": True},
        "criteria.area": {"mode": "hard_reject", "hard_max_area_km2": 150},
        "output": {"write_report_html": True, "write_geojson": False},
    }
    output = run(tmp_path, on_dem(real_data("large/silesia_3s.tif"), "generated_candidates") | keys)
    assert (output / "review/index.html").stat().st_size < 15e6
    page = open_review(output)
    page.fill("#search", "network_04999")
    expect(page.locator("#count")).to_have_text("1 of 5000")


def test_a_label_stays_text(tmp_path, open_review):
    label = "</script><b id=bold>bold</b><!--"
    (tmp_path / "sites.csv").write_text(f"site_id,name,x,y,area_km2\na,{label},300500,6700500,12\n")
    keys = {"input": {"mode": "delineated_catchments", "catchments_csv": "sites.csv"}}
    keys |= {"territory.bbox": [3e5, 6.7e6, 4e5, 6.8e6], "output.write_report_html": True}
    page = open_review(run(tmp_path, keys))
    page.locator("#sites tbody tr").click()
    expect(page.locator("#detail h2")).to_contain_text(label)
    expect(page.locator("#bold")).to_have_count(0)
