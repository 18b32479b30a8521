"""`sitesel serve` in headless Chromium, on the Drôme tile."""

import http.client
import json
import shutil
from urllib.parse import urlsplit

import pytest
from browser import new_page, picture, serving
from campaigns import PROJECT, rows
from live_page import (
    CAMPAIGN,
    MOST_KM2,
    add_rule,
    assert_run_agrees,
    enter,
    files,
    live,
    new_result,
    on_map,
    on_screen,
    save,
    selected,
)
from playwright.sync_api import expect


def test_a_threshold_reruns_through_the_cache_and_is_written_only_on_save(page, campaign, cache):
    before, home, first = files(campaign.parent), picture(page), selected(page)
    with new_result(page):
        page.get_by_label(f"{MOST_KM2}, slider").fill("101")
    assert max(area for *_, area in selected(page)) <= 101 < max(area for *_, area in first)
    assert picture(page) != home
    news = page.locator("#news")
    expect(news).to_contain_text("Ran criteria, thinning")
    gone = {name for _, name, _ in first} - {name for _, name, _ in selected(page)}
    news.get_by_text(f"{len(gone)} left").click()
    assert set(news.locator("details").last.locator("button").all_text_contents()) == gone
    expect(news).not_to_contain_text("delineation")

    page.click("#save")
    expect(page.locator("#preview")).to_contain_text("+hard_max_area_km2   =   101  # and this remark")
    page.get_by_role("button", name="Cancel").click()
    assert files(campaign.parent) == before
    save(page)
    assert files(campaign.parent) == before | {campaign: CAMPAIGN.replace("125", "101").encode()}
    assert_run_agrees(page, campaign, cache)


def test_count_spacing_design_and_rules_are_controls(page, campaign, cache):
    first = selected(page)
    with new_result(page):
        enter(page, "dem_area_light.n_basins", 6)
    assert len(selected(page)) == 6
    with new_result(page):
        page.get_by_label("spatial_selection.design", exact=True).select_option("spread")
    expect(page.locator("#summary")).to_contain_text("spread")
    with new_result(page):
        enter(page, "spatial_selection.min_outlet_distance_km", 70)
    assert len(selected(page)) < 6
    with new_result(page):
        page.click("#discard")
    assert selected(page) == first

    page.get_by_text("Add a rule").click()
    page.get_by_label("The rule's name").fill("upland")
    page.get_by_label("Its condition").fill("elevation_mean_m > 800")
    with new_result(page):
        page.get_by_role("button", name="Add", exact=True).click()
    upland = selected(page)
    with new_result(page):
        enter(page, "criteria.rules.upland.require", "elevation_mean_m > 1100")
    assert 0 < len(selected(page)) < len(upland) < len(first)
    with new_result(page):
        page.click("#undo")
    assert selected(page) == upland
    save(page)
    assert_run_agrees(page, campaign, cache)


def test_saved_files_update_the_page_in_place_and_an_error_keeps_the_last_result(page, campaign):
    page.click("#zoom-in", click_count=2)
    view = page.evaluate("siteMap.position")
    base = campaign.with_name("base.toml")
    with new_result(page):
        base.write_text(base.read_text().replace("n_basins = 20", "n_basins = 7"))
    assert len(selected(page)) == 7
    assert page.evaluate("siteMap.position") == pytest.approx(view)

    campaign.write_text(CAMPAIGN.replace("hard_max_area_km2", "hard_max_area"))
    expect(page.locator("#error")).to_contain_text("live.toml:5")
    assert len(selected(page)) == 7
    with new_result(page):
        campaign.write_text(CAMPAIGN)
    expect(page.locator("#error")).to_be_hidden()


def test_an_input_file_is_watched(campaign, cache):
    shutil.copy(PROJECT / "examples/drome_gauges.toml", campaign)
    gauges = campaign.parent / "data/gauges.csv"
    with live(campaign, cache) as page:
        with new_result(page):
            gauges.write_text("".join(gauges.read_text().splitlines(keepends=True)[:31]))
        expect(page.locator("#count")).to_have_text("30 of 30")


def test_a_newer_change_supersedes_a_run_that_shows_its_progress(campaign, tmp_path_factory):
    with live(campaign, tmp_path_factory.mktemp("cold")) as page:
        # Stability routes the tile a hundred times, which leaves the time to change one's mind.
        slow = "[site_selection.criteria.stability]\nmode = 'warning'\nrealizations = 100\n"
        campaign.write_text(CAMPAIGN + slow)
        expect(page.locator("#progress")).to_be_visible()
        expect(page.locator("#stage")).to_contain_text("Running")
        with new_result(page):
            campaign.write_text(CAMPAIGN.replace("125", "101"))
        assert page.evaluate("server.shown.result_id") == 2
        assert max(area for *_, area in selected(page)) <= 101


def test_decisions_on_the_map_are_saved_as_overrides(page, campaign, cache):
    (_, best, _), (_, second, area), *_ = sorted(selected(page))
    detail = page.locator("#detail")

    def pick(name):
        page.keyboard.press("Escape")
        page.mouse.click(*on_screen(page, f"sites.find(site => site.id === '{name}').mark.at"))
        expect(detail.locator("h2")).to_contain_text(name)

    pick(best)
    detail.get_by_label("Note").fill("=no road, I'm told")
    with new_result(page):
        detail.get_by_role("button", name="Exclude").click()
    expect(detail).to_contain_text("no road, I'm told")
    assert best not in [name for _, name, _ in selected(page)]

    cut = page.evaluate("sites.find(site => site.group.name.includes('DEM')).id")
    pick(cut)
    with new_result(page):
        detail.get_by_role("button", name="Include").click()
    assert cut in [name for _, name, _ in selected(page)]

    # The Drôme at Saillans, whose published area is 1,150 km².
    page.keyboard.press("Escape")
    page.mouse.click(*on_map(page, 5.2085, 44.6899))
    expect(detail).to_contain_text("A basin of")
    with new_result(page):
        detail.get_by_role("button", name="Add this site").click()
    assert {name: area for _, name, area in selected(page)}["added_1"] == pytest.approx(1150, rel=0.05)

    pick(second)
    page.mouse.move(*on_screen(page, f"sites.find(site => site.id === '{second}').mark.at"))
    page.mouse.down()
    # The gauge of the Drôme at Die.
    page.mouse.move(*on_map(page, 5.37563, 44.74826), steps=5)
    with new_result(page):
        page.mouse.up()
    assert page.evaluate(f"sites.find(site => site.id === '{second}').area") > 3 * area

    save(page)
    (table,) = campaign.parent.glob("*.csv")
    assert [row["action"] for row in rows(table)] == ["exclude", "include", "include", "move"]
    assert_run_agrees(page, campaign, cache)


def test_a_file_changed_after_the_preview_is_not_overwritten(page, campaign):
    with new_result(page):
        enter(page, MOST_KM2, 101)
    page.click("#save")
    expect(page.locator("#preview")).to_be_visible()
    with new_result(page):
        campaign.write_text(CAMPAIGN + "# A later remark.\n")
    page.get_by_role("button", name="Write the files").click()
    expect(page.locator("#error")).to_contain_text("changed on disk")
    assert campaign.read_text() == CAMPAIGN + "# A later remark.\n"


def test_requests_that_are_not_the_pages_own_are_refused(campaign, cache):
    with serving(campaign, cache) as url:
        address = urlsplit(url)

        def ask(path, body=None, **headers):
            connection = http.client.HTTPConnection(address.netloc)
            connection.request("POST" if body else "GET", path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode()

        token = f"?{address.query}"
        assert ask(f"/result{token}")[0] == 200
        assert ask("/result")[0] == ask("/result?token=0")[0] == 403
        assert ask(f"/result{token}", Host="other.example")[0] == 403
        assert ask(f"/command{token}", '"undo"', Origin="http://other.example")[0] == 403
        assert ask(f"/../live.toml{token}")[0] == ask(f"/result/../result{token}")[0] == 404
        assert ask(f"/command{token}", " " * 70_000 + '"undo"')[0] == 413
        for key in ("dem.path", "output_root", "input.overrides_csv", "criteria.influence.layers"):
            change = json.dumps({"change": {"set": {"key": key, "value": "elsewhere"}}})
            assert "the page cannot set" in ask(f"/command{token}", change)[1]
        assert json.loads(ask(f"/status{token}")[1])["changes"] == 0


def test_an_exclusion_and_the_picked_site_outlast_a_change_of_the_target_area(page):
    describe = "picked && [picked.id, picked.degrees, picked.reason, picked.area]"
    shifted = 0
    for rank in range(4):
        page.locator("#sites tbody tr").nth(rank).click()
        with new_result(page):
            page.get_by_label("Note").fill(f"no access {rank}")
            page.get_by_role("button", name="Exclude", exact=True).click()
        site_id, degrees, _, area_km2 = page.evaluate(describe)
        with new_result(page):
            enter(page, "dem_area_light.target_area_km2", 97 - 2 * rank)
        new_id, new_degrees, reason, new_area_km2 = page.evaluate(describe)
        assert reason == f"no access {rank}"
        assert new_degrees == pytest.approx(degrees, abs=0.05)
        assert new_area_km2 == pytest.approx(area_km2, rel=0.2)
        shifted += new_id != site_id and new_degrees != pytest.approx(degrees, abs=0.002)
    assert shifted > 0


def test_a_rule_is_deleted_whether_it_is_new_or_inherited_and_redo_follows_undo(campaign, cache):
    base = campaign.with_name("base.toml")
    inherited = '[[site_selection.criteria.rules]]\nname = "steep"\nrequire = "mean_slope_deg > 17"\n'
    base.write_text(base.read_text() + inherited)
    with live(campaign, cache) as page:
        steep = selected(page)
        with new_result(page):
            add_rule(page, "upland", "elevation_mean_m > 1100")
        assert len(selected(page)) < len(steep)
        with new_result(page):
            page.get_by_label("Delete the rule upland").click()
        assert selected(page) == steep
        with new_result(page):
            page.get_by_label("Delete the rule steep").click()
        every = selected(page)
        assert len(every) > len(steep)
        for button, expected in [("#undo", steep), ("#redo", every)]:
            with new_result(page):
                page.click(button)
            assert selected(page) == expected
        expect(page.locator("#redo")).to_be_disabled()
        save(page)
        assert_run_agrees(page, campaign, cache)


def test_notes_are_whole_with_the_selection_first_and_no_name_is_cut_off(campaign, cache):
    shutil.copy(PROJECT / "examples/drome_gauges.toml", campaign)
    with live(campaign, cache) as page:
        page.set_viewport_size({"width": 1440, "height": 900})
        with new_result(page):
            enter(page, "spatial_selection.max_selected_sites", 90)
        expect(page.locator("#notes .note").last).to_contain_text("interpolated")
        expect(page.locator("#notes")).to_contain_text("of 90 asked")
        is_cut = (
            "node => node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 1"
        )
        assert page.locator("#notes, #sites td").evaluate_all(f"nodes => nodes.filter({is_cut}).length") == 0
        assert page.locator(".scroll").evaluate("node => node.scrollWidth <= node.clientWidth")


def test_on_a_phone_the_map_stays_in_view_while_a_slider_moves(page):
    page.set_viewport_size({"width": 390, "height": 760})
    slider = page.get_by_label(f"{MOST_KM2}, slider")
    slider.evaluate("node => node.scrollIntoView()")
    assert page.evaluate("scrollY") > 300
    with new_result(page):
        slider.fill("101")
    expect(page.locator("#map")).to_be_in_viewport(ratio=1)
    map_box, slider_box = page.locator("#map").bounding_box(), slider.bounding_box()
    assert map_box["y"] + map_box["height"] < slider_box["y"] < 760


def test_a_click_a_few_pixels_off_a_large_river_takes_that_river(page):
    x, y = on_map(page, 5.2085, 44.6899)  # the Drôme at Saillans, which drains 1,150 km²
    box = page.locator("#map").bounding_box()
    probe = """at => server.send({
        probe: { point: siteMap.view.toMap(at), reach: CLICK_REACH / siteMap.view.scale }
    })"""
    for dx, dy in [(0, 3), (0, -3), (3, 3), (-3, -3), (0, 4), (0, -4)]:
        assert page.evaluate(probe, [x - box["x"] + dx, y - box["y"] + dy])["area_km2"] > 1000


@pytest.mark.parametrize("path", ["status", "result"])
def test_a_failed_request_is_told_and_updates_go_on(path, campaign, cache):
    with serving(campaign, cache) as url, new_page() as page:
        page.goto(url)
        expect(page.locator("#sites tbody tr").first).to_be_visible()
        page.route(f"**/{path}?*", lambda route: route.abort())
        enter(page, "dem_area_light.n_basins", 6)
        expect(page.locator("#error")).to_contain_text("does not answer", timeout=20_000)
        page.unroute(f"**/{path}?*")
        expect(page.locator("#error")).to_be_hidden()
        page.wait_for_function("() => sites.filter(site => site.isSelected).length === 6")


@pytest.mark.parametrize("width", [390, 1280, 1440, 1920])
def test_the_table_fits_and_breaks_no_id_in_two(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    lines = page.locator("#sites tbody td:nth-child(2)").evaluate_all(
        """cells => cells.map(cell => {
            const text = document.createRange();
            text.selectNodeContents(cell);
            return text.getClientRects().length;
        })"""
    )
    assert set(lines) == {1}
    assert page.locator("#sites").evaluate("table => table.offsetWidth <= table.parentNode.clientWidth")
