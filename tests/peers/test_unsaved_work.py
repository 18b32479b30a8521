"""The live page loses no work: through errors, reloads, edits of the files and restarts."""

import random
import re
import shutil
import signal

import pytest
import tomllib
from browser import LiveServer, new_page
from campaigns import PROJECT, rows
from live_page import (
    CAMPAIGN,
    MOST_KM2,
    add_rule,
    assert_run_agrees,
    drag_outlet,
    enter,
    files,
    live,
    new_result,
    on_map,
    pick,
    save,
    selected,
    settle,
)
from playwright.sync_api import expect

LEAST_KM2 = "criteria.area.hard_min_area_km2"
COUNT = "dem_area_light.n_basins"
RULES = """
# ---- Rules of the survey ----
[[site_selection.criteria.rules]]
name = "steep"
require = "mean_slope_deg > 5"

# The owner's wish.
[[site_selection.criteria.rules]]
name = "upland"
require = "elevation_mean_m > 300"
"""
SAILLANS, DIE = (5.2085, 44.6899), (5.37563, 44.74826)


def field(page, key):
    return page.get_by_label(key, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def exclude_first(page, note):
    page.locator("#sites tbody tr").first.click()
    page.get_by_label("Note").fill(note)
    with new_result(page):
        press(page, "Exclude")


def add_site(page, position):
    page.keyboard.press("Escape")
    page.click("#zoom-home")
    page.evaluate("([x, y]) => hooks.onPickNothing(siteMap.view.toMap([x, y]))", in_map(page, position))
    press(page, "Add this site")
    settle(page)


def in_map(page, position):
    x, y = on_map(page, *position)
    box = page.locator("#map").bounding_box()
    return [x - box["x"], y - box["y"]]


def test_ctrl_c_tells_of_unsaved_changes_and_the_next_server_offers_them(campaign, cache):
    before = files(campaign.parent)
    with new_page() as page:
        server = LiveServer(campaign, cache)
        page.goto(server.url)
        with new_result(page):
            enter(page, MOST_KM2, 101)
        exclude_first(page, "no access")
        wanted = selected(page)
        assert "stopped with 2 unsaved changes" in server.stop(signal.SIGINT)
        expect(page.locator("#save")).to_be_disabled()
        assert files(campaign.parent) == before

        campaign.write_text(CAMPAIGN + "# A later remark.\n")
        server = LiveServer(campaign, cache)
        page.goto(server.url)
        expect(page.locator("#questions")).to_contain_text(re.compile("files have changed.*101.*no access"))
        expect(field(page, MOST_KM2)).to_have_value("125")
        with new_result(page):
            press(page, "Restore them")
        assert selected(page) == wanted
        save(page)
        expect(page.locator("#unsaved")).to_contain_text("Saved live_overrides.csv and live.toml")
        assert_run_agrees(page, campaign, cache)
        said = server.stop(signal.SIGINT)
        assert "offers 2 changes" in said and "no unsaved changes" in said


def test_a_drag_is_one_change_and_is_compared_with_its_start(campaign, cache):
    shutil.copy(PROJECT / "examples/drome_gauges.toml", campaign)
    with live(campaign, cache) as page:
        slider = page.get_by_label("spatial_selection.max_selected_sites, slider")
        slider.focus()
        for _ in range(10):
            with new_result(page):
                slider.press("ArrowLeft")
        assert len(selected(page)) == 8
        expect(page.locator("#news")).to_contain_text("10 left")
        with new_result(page):
            page.click("#undo")
        assert len(selected(page)) == 18


def test_a_name_under_left_opens_the_basin_that_left(page):
    before = {site: area for _, site, area in selected(page)}
    with new_result(page):
        enter(page, "dem_area_light.target_area_km2", 80)
    left = page.evaluate("server.status.news.left")
    assert len(left) > 5 and any(site["row"] is None for site in left)
    page.locator("#news details").last.locator("summary").click()
    for site, link in zip(left, page.locator("#news details").last.locator("button").all(), strict=True):
        link.click()
        if site["row"] is None:
            expect(page.locator("#detail")).to_contain_text(f"Formerly {site['id']}")
            area_km2 = float(re.search(r"of ([\d.]+) km²", page.text_content("#detail"))[1])
            assert area_km2 == pytest.approx(before[site["id"]], rel=1e-3)
        else:
            assert page.evaluate("!picked.isSelected && picked.area") == pytest.approx(
                before[site["id"]], rel=0.25
            )


def test_an_included_site_that_is_dragged_is_one_included_site(page, campaign, cache):
    pick(page, "dem_area_00001")
    with new_result(page):
        press(page, "Include")
    start = page.evaluate("picked.degrees")
    for to in (DIE, SAILLANS):
        with new_result(page):
            drag_outlet(page, on_map(page, *to))
        near = (
            "at => sites.filter(site => Math.hypot(site.degrees[0] - at[0], site.degrees[1] - at[1]) < 0.012)"
        )
        assert page.evaluate(f"at => ({near})(at).map(site => site.isSelected)", to) == [True]
        assert not page.evaluate("at => sites.some(site => site.degrees.join() === at.join())", start)
    save(page)
    assert [row["action"] for row in rows(campaign.with_name("live_overrides.csv"))] == ["move", "include"]
    assert_run_agrees(page, campaign, cache)


def test_an_error_outlasts_a_reload_and_sites_can_still_be_added(page, campaign):
    enter(page, LEAST_KM2, 900)
    expect(page.locator(".control .field-error:visible")).to_have_count(1)
    page.reload()
    expect(field(page, LEAST_KM2)).to_have_value("900")
    add_site(page, SAILLANS)
    add_site(page, DIE)
    with new_result(page):
        enter(page, LEAST_KM2, 80)
    assert {"added_1", "added_2"} <= {site for _, site, _ in selected(page)}

    page.click("#undo")
    expect(page.locator("#error")).to_be_visible()
    expect(field(page, LEAST_KM2)).to_have_value("900")
    with new_result(page):
        page.click("#redo")

    pick(page, "added_1")
    with new_result(page):
        drag_outlet(page, on_map(page, 5.4445, 44.6187))
    with new_result(page):
        press(page, "Remove this site")
    assert [row[:2] for row in page.evaluate("server.status.decisions")] == [["include", "added_2"]]


def test_a_mistyped_rule_is_told_by_its_name_beside_its_field(campaign, cache):
    campaign.write_text(CAMPAIGN + RULES)
    with live(campaign, cache) as page:
        page.set_viewport_size({"width": 820, "height": 900})
        enter(page, "criteria.rules.upland.require", "elevaton_mean_m > 900")
        message = page.locator(".control .field-error:visible")
        expect(message).to_contain_text(re.compile("criteria.rules.upland.*did you mean `elevation_mean_m`"))
        expect(message).not_to_contain_text("live.toml")
        expect(page.locator("#error")).to_be_in_viewport()
        press(page, "Show the field")
        expect(message).to_be_in_viewport()
        page.click("#undo")
        expect(page.locator("#error")).to_be_hidden()

        add_rule(page, "low", "elevaton_mean_m < 2000")
        expect(page.locator("#rule-error")).to_contain_text(re.compile("criteria.rules.low.*did you mean"))
        expect(page.locator("#unsaved")).to_have_text("No unsaved changes.")


@pytest.mark.parametrize(("answer", "expected"), [("Keep my change", 101), ("Follow the file", 110)])
def test_a_key_changed_on_the_page_and_in_an_editor_asks_which_stays(answer, expected, campaign, cache):
    campaign.write_text(CAMPAIGN + RULES)
    with live(campaign, cache) as page:
        for key, value in [(MOST_KM2, 101), (COUNT, 9), ("criteria.rules.upland.require", "relief_m > 1")]:
            with new_result(page):
                enter(page, key, value)
        campaign.write_text(CAMPAIGN.replace("125", "110") + RULES.replace("upland", "high"))
        about_area, about_rule = (page.locator(".question").nth(place) for place in (0, 1))
        expect(about_area).to_contain_text("to 101, and a file now sets it to 110")
        expect(page.locator("#save")).to_be_disabled()
        with new_result(page):
            about_rule.get_by_role("button").click()
        with new_result(page):
            press(page, answer)
        expect(field(page, MOST_KM2)).to_have_value(str(expected))
        save(page)
        written = tomllib.loads(campaign.read_text())["site_selection"]
        assert written["criteria"]["area"]["hard_max_area_km2"] == expected
        assert written["dem_area_light"]["n_basins"] == 9


def test_a_complaint_gives_way_to_an_error_in_the_file(page, campaign):
    pick(page, selected(page)[0][1])
    page.evaluate("hooks.onDrop(picked, [-90000, -90000])")
    expect(page.locator("#error")).to_contain_text("no stream there")
    campaign.write_text(CAMPAIGN + "[broken")
    expect(page.locator("#error")).to_contain_text("live.toml")
    expect(page.locator("#error")).not_to_contain_text("no stream there")


def test_a_field_with_the_focus_follows_an_editor_and_each_typed_value_is_a_step(page, campaign):
    field(page, MOST_KM2).click()
    campaign.write_text(CAMPAIGN.replace("125", "120"))
    expect(field(page, MOST_KM2)).to_have_value("120")
    for value in (100, 110):
        with new_result(page):
            enter(page, MOST_KM2, value)
    page.click("#undo")
    expect(field(page, MOST_KM2)).to_have_value("100")


def test_deleting_a_rule_or_a_key_keeps_the_comments(campaign, cache):
    text = campaign.with_name("base.toml").read_text() + RULES
    text = text.replace("hard_max_area_km2", "# ---- Limits ----\nhard_max_area_km2")
    campaign.write_text(text)
    with live(campaign, cache) as page:
        for name in ("steep", "upland"):
            with new_result(page):
                page.get_by_label(f"Delete the rule {name}").click()
        with new_result(page):
            enter(page, MOST_KM2, "")
        save(page)
    comments = [re.findall("^#.*", own, re.MULTILINE) for own in (text, campaign.read_text())]
    assert comments[0] == comments[1] and not re.search("steep|upland|hard_max", campaign.read_text())


def test_an_inherited_table_of_overrides_is_left_as_it_is(campaign, cache):
    base, shared = campaign.with_name("base.toml"), campaign.with_name("shared.csv")
    base.write_text(base.read_text().replace(".input]", '.input]\noverrides_csv = "shared.csv"'))
    table = "action,site_id,lon,lat,note\ninclude,weir,5.4445,44.6187,planned\n"
    shared.write_text(table)
    with live(campaign, cache) as page:
        pick(page, max(selected(page))[1])
        with new_result(page):
            press(page, "Exclude")
        page.click("#save")
        expect(page.locator("#preview")).to_contain_text("Other campaigns may share shared.csv")
        press(page, "Cancel")
        save(page)
        assert_run_agrees(page, campaign, cache)
    assert shared.read_text() == table
    assert [row["action"] for row in rows(campaign.with_name("live_overrides.csv"))] == ["include", "exclude"]


def test_nothing_is_written_beside_a_read_only_campaign(page, campaign):
    exclude_first(page, "")
    campaign.chmod(0o444)
    before = files(campaign.parent)
    page.wait_for_timeout(500)
    page.click("#save")
    press(page, "Write the files")
    expect(page.locator("#error")).to_contain_text("live.toml")
    assert files(campaign.parent) == before


def test_a_note_outlasts_a_rerun_and_a_second_exclude(page, campaign):
    page.locator("#sites tbody tr").first.click()
    page.get_by_label("Note").press_sequentially("no ")
    with new_result(page):
        campaign.write_text(CAMPAIGN.replace("125", "124"))
    page.keyboard.type("access")
    with new_result(page):
        page.get_by_role("button", name="Exclude").dblclick()
    press(page, "Exclude")
    settle(page)
    expect(page.get_by_label("Note")).to_have_value("no access")
    expect(page.locator("#unsaved")).to_have_text("1 unsaved change.")
    assert page.evaluate("picked.reason") == "no access"


def test_one_click_saves_a_value_that_is_still_being_typed(page, campaign):
    field(page, MOST_KM2).fill("101")
    page.click("#save")
    expect(page.locator("#preview")).to_contain_text("101")


def test_a_failure_to_draw_is_not_blamed_on_the_server(page):
    page.evaluate("() => { window.drawAreas = () => { throw new Error('planted'); }; }")
    enter(page, COUNT, 6)
    expect(page.locator("#error")).to_contain_text("could not draw")
    expect(page.locator("#error")).not_to_contain_text("does not answer")


class RandomUser:
    """Works at random, and keeps its own account of what it has done."""

    RANGES = {MOST_KM2: (100, 130), LEAST_KM2: (60, 90), COUNT: (5, 25)}

    def __init__(self, page, campaign, cache, seed):
        self.page, self.campaign, self.cache = page, campaign, cache
        self.draw = random.Random(seed)
        self.in_file = {MOST_KM2: 125, LEAST_KM2: 75, COUNT: 20}
        # Each is a key with its value, or "note" with that of an exclusion.
        self.steps, self.undone = [], []
        self.start()

    def start(self):
        self.server = LiveServer(self.campaign, self.cache)
        self.page.goto(self.server.url)
        settle(self.page)

    def values(self):
        return self.in_file | {key: value for key, value in self.steps if key != "note"}

    def notes(self):
        return sorted(note for key, note in self.steps if key == "note")

    def new_value(self):
        key = self.draw.choice(list(self.RANGES))
        taken = {self.in_file[key], *(value for own, value in self.steps + self.undone if own == key)}
        return key, self.draw.choice([value for value in range(*self.RANGES[key]) if value not in taken])

    def record(self, key, value):
        self.steps.append((key, value))
        self.undone.clear()

    def type_a_value(self, step=None):
        key, value = step or self.new_value()
        enter(self.page, key, value)
        self.record(key, value)

    def make_an_error(self):
        self.type_a_value((LEAST_KM2, 900 + self.draw.randrange(10_000)))

    def exclude(self):
        # While an error shows, the page may still have an excluded site among the selected ones.
        if self.values()[LEAST_KM2] < 900:
            note = f"note {self.draw.random()}"
            self.page.keyboard.press("Escape")
            pick(self.page, self.draw.choice(selected(self.page))[1])
            self.page.get_by_label("Note").fill(note)
            press(self.page, "Exclude")
            self.record("note", note)

    def undo(self):
        if self.steps:
            self.page.click("#undo")
            self.undone.append(self.steps.pop())

    def redo(self):
        if self.undone:
            self.page.click("#redo")
            self.steps.append(self.undone.pop())

    def reload(self):
        self.page.reload()

    def restart(self):
        self.server.stop(self.draw.choice([signal.SIGINT, signal.SIGKILL]))
        self.start()
        self.undone.clear()
        if self.steps:
            press(self.page, "Restore them")

    def edit_the_file(self):
        key, value = self.new_value()
        if any(own == key for own, _ in self.undone):
            return
        self.in_file[key] = value
        lines = [f"site_selection.{key} = {value}" for key, value in self.in_file.items()]
        self.campaign.write_text("\n".join(['base_config = "base.toml"', *lines, ""]))
        if not any(own == key for own, _ in self.steps):
            expect(field(self.page, key)).to_have_value(str(value))
        elif self.draw.random() < 0.5:
            press(self.page, "Keep my change")
        else:
            press(self.page, "Follow the file")
            self.steps = [step for step in self.steps if step[0] != key]
            # What was given up could be redone, and would ask again. A new step forgets it.
            settle(self.page)
            self.type_a_value()

    def assert_page_agrees(self):
        settle(self.page)
        assert {key: int(field(self.page, key).input_value()) for key in self.RANGES} == self.values()
        assert sorted(self.page.locator("#decisions .faint").all_text_contents()) == self.notes()
        assert self.page.locator("#error").is_visible() == (self.values()[LEAST_KM2] >= 900)


@pytest.mark.parametrize("seed", [1, 2])
def test_after_random_work_the_page_save_and_run_agree(seed, campaign, cache):
    with new_page() as page:
        user = RandomUser(page, campaign, cache, seed)
        try:
            rare = [user.make_an_error, user.redo, user.reload, user.restart]
            actions = [user.type_a_value, user.exclude, user.undo, user.edit_the_file] * 2 + rare
            for action in user.draw.sample(actions * 3, 3 * len(actions)):
                action()
                user.assert_page_agrees()
            user.type_a_value((LEAST_KM2, 59))
            settle(page)
            user.exclude()
            user.assert_page_agrees()
            save(page)
            assert_run_agrees(page, campaign, cache)
        finally:
            user.server.stop()
    resolved = tomllib.loads((campaign.parent / "out/drome/resolved_campaign.toml").read_text())[
        "site_selection"
    ]
    for key, value in user.values().items():
        *tables, name = key.split(".")
        table = resolved
        for part in tables:
            table = table[part]
        assert table[name] == value
    assert sorted(row["note"] for row in rows(campaign.with_name("live_overrides.csv"))) == user.notes()
