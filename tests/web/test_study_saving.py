"""What is saved comes back, and saving costs nobody else their work."""

import pytest
from playwright.sync_api import expect

import panelscore
from app.services.keys import create_key
from tests.support.browser import watched_page
from tests.support.databases import only, scope_at
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.processes import serving
from tests.support.workbench import FILES, assert_shows, choose, downloaded, open_example, press, settled, stored

pytestmark = pytest.mark.slow

LATE = {"answers": [{"expert": "Late", "item": "peak_flow", "answer": [900, 1200, 1600]}]}


def save(page):
    press(page, "Save")
    expect(page.get_by_text("Saved, with these settings")).to_be_visible()
    settled(page)


def rename(page, name):
    press(page, "Rename")
    page.get_by_label("New name").fill(name)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(name)


def saved_as(page, server, name):
    """The route of a new study from the example's files."""
    choose(page, *FILES)
    settled(page)
    rename(page, name)
    save(page)
    [study] = [study for study in stored(server) if study["name"] == name]
    return f"/v1/studies/{study['id']}"


@pytest.mark.release
@only("postgres")
def test_settings_name_and_analyses_outlast_a_restart_and_reach_a_read_only_key(browser, database_url, example_panel):
    with scope_at(database_url) as scope:
        with serving(database_url) as server, watched_page(browser, f"{server.url}/") as page:
            open_example(page)
            save(page)
            page.get_by_label("Classical", exact=True).check()
            page.get_by_role("checkbox", name="B", exact=True).uncheck()
            press(page, "Run")
            expect(page.get_by_role("progressbar")).to_be_visible()
            expect(page.get_by_text("Your changes are not saved")).to_be_visible()
            save(page)
            rename(page, "Second name")
            expect(page.get_by_text("Saved, with")).to_be_visible()
            assert [study["name"] for study in stored(server)] == ["Second name"]
        run_jobs(scope)
        _, key = create_key(scope, "default", "", True)

    with serving(database_url, auth="required") as server, watched_page(browser, f"{server.url}/") as page:
        page.get_by_label("API key", exact=True).fill(key)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Second name").click()
        assert_shows(page, panelscore.score(example_panel, preset="classical", exclude_experts=["B"]))
        expect(page.get_by_text("Download every row")).to_be_visible()
        expect(page.get_by_text("This was run with other")).to_be_hidden()
        report = Page(downloaded(page, "Report").decode()).text
        assert ("Second name" in report, "leaving out each calibration item" in report) == (True, True)

        page.get_by_label("No preset").check()
        page.get_by_role("checkbox", name="B", exact=True).check()
        page.reload()  # the defaults on screen must not pass for "the study's own"
        assert_shows(page, panelscore.score(example_panel))


@pytest.mark.release
def test_an_outcome_waits_to_be_saved_and_then_joins_what_others_sent(page, server):
    route = saved_as(page, server, "Under way")
    page.get_by_label("True value of breach_width").press_sequentially("-5\n")
    expect(page.get_by_role("alert")).to_have_text(
        "item breach_width: the realization -5 is below the item's lower bound 0"
    )
    settled(page)
    expect(page.get_by_text("/panel/")).to_have_count(0)
    press(page, "Clear the outcome of breach_width")
    page.get_by_label("True value of breach_width").press_sequentially("80\n")
    page.get_by_role("link", name="Panelscore").click()
    page.get_by_role("link", name="Under way").click()
    expect(page.get_by_label("True value of breach_width")).to_have_value("80")
    server.http.patch(f"{route}/answers", json=LATE).raise_for_status()
    press(page, "Save")
    expect(page.get_by_text("what others sent meanwhile")).to_be_visible()
    expect(page.get_by_role("checkbox", name="Late")).to_be_visible()
    panel = server.http.get(route).json()["panel"]
    assert panel["experts"][-1]["id"] == "Late"
    assert {item["id"]: item["realization"] for item in panel["items"]}["breach_width"] == 80


@pytest.mark.release
def test_an_outcome_that_was_saved_does_not_undo_a_later_correction(page, server):
    route = saved_as(page, server, "Corrected")
    page.reload()
    page.get_by_label("True value of breach_width").press_sequentially("80\n")
    save(page)
    server.http.patch(f"{route}/realizations", json={"realizations": {"breach_width": 90}}).raise_for_status()
    page.get_by_label("True value of peak_flow").fill("1300")
    page.get_by_role("link", name="Panelscore").click()
    page.get_by_role("link", name="Corrected").click()
    expect(page.get_by_label("True value of peak_flow")).to_have_value("1300")
    assert page.get_by_label("True value of breach_width").input_value() == "90"


@pytest.mark.release
def test_another_reading_replaces_the_saved_one_unless_others_have_changed_it(page, server):
    def read_with(condition, experts):
        page.get_by_label("Where", exact=True).fill(condition)
        page.keyboard.press("Tab")
        expect(page.get_by_text(f"{experts} experts, 10 calibration")).to_be_visible()
        expect(page.get_by_text("Your changes are not saved")).to_be_visible()

    def sizes():
        return [study["n_experts"] for study in stored(server) if study["name"] == "Read again"]

    route = saved_as(page, server, "Read again")
    page.get_by_role("link", name="Panelscore").click()
    assert saved_as(page, server, "Read again") == route
    page.get_by_text("Import options").click()
    read_with("expert!=E", 4)
    page.get_by_role("link", name="Panelscore").click()
    page.get_by_role("link", name="Read again").click()
    expect(page.get_by_text("4 experts, 10 calibration")).to_be_visible()
    page.get_by_text("Import options").click()
    save(page)
    assert sizes() == [4]

    server.http.patch(f"{route}/answers", json=LATE).raise_for_status()
    read_with("expert!=E\nexpert!=D", 3)
    press(page, "Save")
    press(page, "Save as a new study")
    expect(page.get_by_text("Saved, with")).to_be_visible()
    assert sizes() == [5, 3]


@pytest.mark.release
def test_a_study_that_was_deleted_elsewhere_can_be_saved_again(page, server):
    route = saved_as(page, server, "Deleted")
    page.reload()
    settled(page)
    server.http.delete(route).raise_for_status()
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("has been deleted")).to_be_visible()
    save(page)
    assert [study["name"] for study in stored(server)].count("Deleted") == 1
