"""The review page in headless Chromium, opened from disk."""

import csv
import importlib
import re
import shutil
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
from browser import new_page, picture
from campaigns import PROJECT, SITESEL, on_dem, real_data, rows, run, sites, sitesel
from playwright.sync_api import expect


@pytest.fixture
def open_review():
    """Fails its test on any console error, and on any request but for the page itself."""
    troubles = []
    with new_page() as page:
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error))
        own = ["data:", "blob:"]
        page.on("request", lambda sent: sent.url.startswith(tuple(own)) or troubles.append(sent.url))

        def open_page(output, name="review/index.html"):
            address = (output / name).as_uri()
            own.append(address)
            page.goto(address)
            return page

        yield open_page
    assert troubles == []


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
    expect(page.locator("#detail h2")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("mode", ["light", "gauged"])
def test_the_cursor_and_the_link_give_a_sites_position(four_modes, open_review, mode):
    """One DEM is in degrees, and the other is projected."""
    page = open_review(four_modes[mode])
    x, y = page.evaluate("siteMap.view.toScreen(sites.find(site => site.isSelected).mark.at)")
    lon, lat = page.evaluate("sites.find(site => site.isSelected).degrees")
    page.click("#map", position={"x": x, "y": y})
    shown = [float(number) for number in re.findall(r"[\d.]+", page.text_content("#cursor"))]
    assert shown[:2] == pytest.approx([lat, lon], abs=0.005)
    link = urlsplit(page.locator("#detail a").first.get_attribute("href"))
    assert link.hostname == "www.openstreetmap.org"
    assert [float(parse_qs(link.query)[name][0]) for name in ("mlon", "mlat")] == pytest.approx(
        [lon, lat], abs=1e-4
    )
    expect(page.locator("#detail td.passed").first).to_be_visible()
    expect(page.locator("#detail td.missing")).to_have_count(0)
    page.click("#zoom-in", click_count=3)
    expect(page.locator("#locator")).to_be_visible()


def test_columns_filter_colour_and_plot_and_the_address_restores_them(four_modes, open_review):
    page = open_review(four_modes["light"])
    both = sites(four_modes["light"])
    high = {name for name, row in both.items() if float(row["elevation_mean_m"]) >= 900}
    assert 0 < len(high) < len(both)

    page.get_by_text("Columns", exact=True).click()
    page.locator("#column-list").get_by_label("elevation_mean_m").check()
    page.get_by_text("Columns", exact=True).click()
    page.select_option("#add-filter", "elevation_mean_m")
    page.get_by_label("elevation_mean_m from").fill("900")
    plain = picture(page)
    page.select_option("#colour", "relief_m")
    assert picture(page) != plain
    page.select_option("#plot-x", "relief_m")
    expect(page.locator("#plot [data-site]")).to_have_count(len(high))
    page.locator("#plot [data-site]").last.click()
    heading = page.text_content("#detail h2")
    expect(page.locator("#sites [aria-current]")).to_contain_text(heading.strip())

    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        assert {row["site_id"] for row in csv.DictReader(file)} == high

    page.wait_for_url("**site=**")
    view = page.evaluate("siteMap.position")
    page.reload()
    expect(page.locator("#sites tbody tr")).to_have_count(len(high))
    expect(page.locator("#sites thead")).to_contain_text("elevation_mean_m")
    expect(page.locator("#detail h2")).to_have_text(heading)
    assert [page.input_value(select) for select in ("#colour", "#plot-x")] == ["relief_m"] * 2
    assert page.evaluate("siteMap.position") == pytest.approx(view)


def test_a_cause_has_the_same_symbol_on_every_page(four_modes, open_review):
    looks = []
    for mode in ("light", "generated", "gauged", "table"):
        page = open_review(four_modes[mode])
        looks += set(
            map(tuple, page.evaluate("sites.map(({ group }) => [group.name, group.colour, group.marker])"))
        )
    names = {name for name, *_ in looks}
    assert len(set(looks)) == len(names) < len(looks) - 3


def test_a_sweeps_map_tells_robust_sites_from_the_others(tmp_path, open_review):
    shutil.copytree(PROJECT / "examples", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("out"))
    assert sitesel("sweep", tmp_path / "drome_sweep.toml", cache=tmp_path / "cache").returncode == 0
    (table,) = tmp_path.rglob("sweep_robustness.csv")
    shares = [float(row["selection_share"]) for row in rows(table)]
    page = open_review(table.parent, "index.html")
    expect(page.locator(".sweep-map circle")).to_have_count(sum(share > 0 for share in shares))
    expect(page.locator(".sweep-map circle[fill='#00795c']")).to_have_count(shares.count(1))
    # One opacity for all the tints, so that no two blend.
    expect(page.locator(".sweep-map [opacity]")).to_have_count(1)
    row = page.locator(".sweep tbody tr").nth(3)
    expect(row).to_contain_text(f"{float(rows(table)[3]['area_km2']):.1f}")
    row.locator("a").click()
    expect(page.locator("circle:target")).to_contain_text(rows(table)[3]["site_label"])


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


def test_the_page_works_in_the_frame_of_a_notebook(tmp_path, open_review, monkeypatch):
    monkeypatch.syspath_prepend(PROJECT / "src/python")
    monkeypatch.setenv("PATH", str(SITESEL.parent), prepend=":")
    result = importlib.import_module("sitesel").run(
        PROJECT / "examples/drome.toml", set={"output_root": tmp_path / "out"}, cache_dir=tmp_path / "cache"
    )
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{result._repr_html_()}")
    frame = open_review(tmp_path, "notebook.html").frame_locator("iframe")
    frame.locator("#filter").select_option(label="selected")
    table = frame.locator("#sites tbody tr")
    expect(table).to_have_count(len(result.selected))
    table.first.click()
    expect(frame.locator("#detail")).to_contain_text(result.selected["site_id"][0])


def test_a_picked_gauge_shows_its_record(open_review, tmp_path):
    campaign = PROJECT / "examples/drome_records.toml"
    done = sitesel("run", campaign, "--set", f"output_root={tmp_path / 'out'}", cache=tmp_path / "cache")
    assert done.returncode == 0, done.stderr
    page = open_review(tmp_path / "out")

    def width_of(site, marks):
        page.evaluate("id => pick(sites.find(site => site.id === id))", f"station_{site}")
        return page.locator(f"#flow-charts .{marks}").evaluate("path => path.getBBox().width")

    whole = width_of("V532401001", "flows")
    assert width_of("V532401001", "gaps") / whole == pytest.approx(15 / 41, abs=0.005)
    assert width_of("V421401001", "flags") / whole == pytest.approx(7 / 12 / 41, abs=0.005)
    assert width_of("V421401001", "gaps") == 0 and width_of("V421401001", "duration") > 0

    page.keyboard.press("Escape")
    page.click("#coverage canvas", position={"x": 200, "y": 3})
    expect(page.locator("#detail")).to_contain_text("Selected")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Four gauges and an existing site. One river is mostly dry, and one runs backwards at times."""
    folder = tmp_path_factory.mktemp("records")
    days = pd.date_range("2001-01-01", "2004-12-31")
    flows = pd.DataFrame({"date": days, "V421401001": 1 + days.day, "V422501001": days.day - 3.5})
    flows["V426401001"] = 1.2 * 1.12**days.day
    flows["V427501001"] = days.day * (days.month <= 3)
    # Records of one length would not be ranked.
    flows.loc[:9, "V421401001"] = None
    flows.to_csv(folder / "flows.csv", index=False)
    (folder / "existing.csv").write_text("site_id,lon,lat,area_km2\nweir,5.6157,44.2203,\n")
    source = {"source": "custom", "path": PROJECT / "examples/data/gauges.csv"}
    keys = {
        "dem.path": PROJECT / "examples/data/N44E005.tif",
        "input": {"mode": "hydrometry", "existing_path": "existing.csv"},
        "records": {"path": "flows.csv", "unit": "m3/s"},
        "columns": [{"name": "year", "value": "CASE WHEN zero_flow_fraction > 0.5 THEN 2000 END"}],
        "spatial_selection.allow_nested_basins": True,
        "output.write_report_html": True,
        "hydrometry.sources": [source | {"station_ids": list(flows.columns[1:])}],
    }
    return run(folder, keys)


def test_the_csv_has_the_statuses_of_the_catalog(records, open_review):
    page = open_review(records)
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        statuses = {row["site_id"]: row["site_status"] for row in csv.DictReader(file)}
    written = [*sites(records).values(), *rows(records / "existing_sites.csv")]
    assert (
        statuses == {row["site_id"]: row["site_status"] for row in written} and statuses["weir"] == "existing"
    )


def test_the_address_holds_the_order_and_the_layers(four_modes, open_review):
    page = open_review(four_modes["gauged"])
    page.get_by_role("button", name="km²").click()
    page.keyboard.press("Enter")
    page.get_by_label("streams").uncheck()
    page.get_by_label("rejected basins").check()
    page.wait_for_url("**switch=rejected**")
    seen = page.text_content("#sites"), picture(page)
    page.reload()
    expect(page.locator("[aria-sort=descending]")).to_have_text("km²")
    page.wait_for_function("() => siteMap.relief.image.complete")
    assert (page.text_content("#sites"), picture(page)) == seen


def test_a_duration_curve_can_be_read_and_its_captions_are_true(records, open_review):
    page = open_review(records)
    charts = page.locator("#flow-charts")

    def show(station):
        page.evaluate("id => pick(sites.find(site => site.id === id))", f"station_{station}")

    show("V426401001")
    curve = charts.locator("svg").last
    assert curve.locator("text[text-anchor=end]").count() >= 4
    expect(curve.locator("circle").nth(6)).to_have_text(re.compile(r"7\.\d+ m.*exceeded on 50 % of the days"))
    show("V427501001")
    expect(charts).to_contain_text("above 0 on 25 % of the days")
    show("V422501001")
    expect(charts).to_contain_text("negative on 9.9 % of the days")


def test_unknown_values_are_told_in_the_plot_and_the_legend(records, open_review):
    page = open_review(records)
    page.select_option("#plot-y", "year")
    expect(page.locator("#plot")).to_contain_text("1 of 5 has both values")
    page.select_option("#colour", "year")
    expect(page.locator("#legend")).to_contain_text("year:≥ 2000unknown")
    expect(page.locator("#sites thead")).to_contain_text("Days")


def test_the_years_with_flows_name_their_gauges(records, open_review):
    page = open_review(records)
    page.add_init_script("""
        window.written = [];
        const fillText = CanvasRenderingContext2D.prototype.fillText;
        CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
            written.push([this.canvas.ariaLabel, text]);
            fillText.call(this, text, ...rest);
        };""")
    page.reload()
    names = [text for chart, text in page.evaluate("written") if chart == "The years that each gauge covers"]
    assert len(names) == 4 and "La Drôme à Saillans" in names


def test_a_picked_row_stays_in_view_and_its_checks_come_first(four_modes, open_review):
    page = open_review(four_modes["gauged"])
    page.set_viewport_size({"width": 1280, "height": 800})
    for place in (8, 7):
        row = page.locator("#sites tbody tr").nth(place)
        row.click()
        expect(row).to_be_in_viewport(ratio=0.9)
        expect(page.locator("#detail h2")).to_be_in_viewport()
        expect(page.locator("#detail td.passed").first).to_be_in_viewport()
        page.locator("#detail").evaluate("card => card.scrollTo(0, 999)")


def test_the_keyboard_adds_one_filter_and_keeps_its_place(four_modes, open_review):
    page = open_review(four_modes["light"])
    page.focus("#add-filter")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    expect(page.locator(".chip")).to_have_count(1)
    page.get_by_text("Columns", exact=True).click()
    page.keyboard.press("Escape")
    expect(page.locator("#column-list")).to_be_hidden()
    row = page.locator("#sites tbody tr").nth(2)
    row.click()
    page.get_by_label("Close").press("Enter")
    expect(row).to_be_focused()


def test_the_cards_below_the_map_leave_little_empty(four_modes, open_review):
    page = open_review(four_modes["gauged"])
    page.set_viewport_size({"width": 1440, "height": 900})
    area = "nodes => nodes.reduce((sum, node) => sum + node.offsetWidth * node.offsetHeight, 0)"
    assert page.locator(".charts .card").evaluate_all(area) > 0.75 * page.locator(".charts").evaluate_all(
        area
    )
