"""A hub in the workbench, in a real browser. `watched_page` fails on a script error or an outside request."""

import json

import pytest
from playwright.sync_api import expect

import panelscore
from app.services.keys import create_key
from panelscore.pages import numbers
from panelscore.tables.archive import pack
from panelscore.tables.files import SourceFile
from tests.support.browser import assert_accessible, watched_page
from tests.support.databases import migrated_database, scope_at
from tests.support.environment import ROOT
from tests.support.jobs import run_jobs
from tests.support.processes import serving, wait_until
from tests.support.workbench import PHONE, downloaded, press, rows, stored

pytestmark = pytest.mark.slow

HUB, WEEK, TRUTH = ROOT / "examples" / "hub", "2025-02-08", "target-data/time-series.csv"
FILES = {path.relative_to(HUB).as_posix(): path.read_bytes() for path in sorted(HUB.rglob("*.*"))}
BOLD = f"model-output/demo-bold/{WEEK}-demo-bold.csv"
TARGET, LOCATION = "wk inc hosp", "01"
EARLIER = {name: content for name, content in FILES.items() if WEEK not in name}


def loose(name, content):
    return {"name": name.rpartition("/")[2], "mimeType": "application/octet-stream", "buffer": content}


def archive(files, name="demo.zip"):
    return loose(name, pack(SourceFile(f"hub/{path}", content) for path, content in files.items()))


def give(page, *files):
    page.locator(".drop input[type=file]").last.set_input_files(files)


def card(page, name="This week's ensemble"):
    return page.get_by_role("region", name=name, exact=True)


def open_hub(page, server, files):
    """A hub that is stored without the page."""
    hub = server.http.post("/v1/hubs", json={"name": "Stored"}).json()["id"]
    for route in ("model-output", "target-data"):
        server.http.post(f"/v1/hubs/{hub}/{route}", files={"files": archive(files)["buffer"]}).raise_for_status()
    page.goto(f"{server.url}/#hub={hub}")
    return hub


def weights(page):
    expect(card(page).get_by_role("group", name="Members", exact=True)).to_be_visible()
    return {name: cells[0] for name, cells in rows(page, "Members").items()}


def shares(ensemble):
    return {row.model_id: numbers.percent(row.weight, 1) for row in ensemble.weights}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With the usual limits, so that results come at once."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('hubs')}/hubs.db") as server:
        yield server


@pytest.fixture(autouse=True)
def _no_hubs(server):
    for hub in stored(server, "hubs"):
        server.http.delete(f"/v1/hubs/{hub['id']}")


@pytest.mark.release
def test_two_weeks_of_a_hub_above_the_request_limits_on_postgres_with_a_restart(browser, tmp_path):
    def work(count):
        expect(page.get_by_text("Queued")).to_have_count(count)
        run_jobs(scope)
        for table in ("Leaderboard", "Members"):
            expect(page.get_by_role("group", name=table, exact=True)).to_be_visible()

    with (
        migrated_database("postgres", tmp_path) as url,
        scope_at(url) as scope,
        serving(url, max_hub_request_values=1000) as first,
        watched_page(browser, f"{first.url}/") as page,
    ):
        give(page, archive(EARLIER))
        expect(page.get_by_label("Name of the hub")).to_have_value("demo")
        assert stored(first, "hubs") == []
        press(page, "Store this hub")
        expect(page.locator(".changes")).to_contain_text("Forecasts: 20 files added.")
        expect(page.get_by_text("Warnings of the upload")).to_have_count(0)
        expect(page.get_by_text("Queued")).to_have_count(2)
        card(page).get_by_role("button", name="Cancel").click()
        press(page, "Try again")
        work(2)
        expect(page.get_by_role("checkbox", name="demo-baseline")).not_to_be_checked()
        page.get_by_role("checkbox", name="demo-high").uncheck()
        work(1)
        card(page).get_by_label("Round", exact=True).select_option("2025-01-25")
        work(1)

        first.kill()
        give(page, *(loose(name, content) for name, content in FILES.items() if WEEK in name))
        expect(card(page, "Add files").get_by_role("alert")).to_contain_text("No connection")
        with serving(url, max_hub_request_values=1000, port=first.port) as second:
            press(page, "Try again")
            press(page, "Add to this hub")
            expect(page.locator(".changes li")).to_have_text(
                ["Validation: 4 of 4 files passed.", "Forecasts: 4 files added.", f"New rounds: {WEEK}."]
            )
            work(2)
            page.get_by_role("link", name="Panelscore").click()
            page.get_by_role("link", name="demo").click()
            work(2)

            ranked = sorted(panelscore.hub.evaluate(HUB).rows, key=lambda row: row.rank)
            shown = [(name.split()[-1], cells[2], cells[-2]) for name, cells in rows(page, "Leaderboard").items()]
            assert shown == [(row.model_id, numbers.num(row.wis), numbers.probability(row.sa_robust)) for row in ranked]
            assert ranked[0].model_id in downloaded(page, "Download the leaderboard").decode()
            ensemble = panelscore.hub.ensemble(HUB, scheme="blend", where=["model_id=demo-bold,demo-sound"])
            assert weights(page) == shares(ensemble)
            with page.expect_download() as download:
                press(page, "Download the ensemble")
            assert download.value.suggested_filename == f"{WEEK}-demo-ensemble.csv"
            assert download.value.path().read_bytes() == ensemble.export().content
            page.set_viewport_size(PHONE)
            assert_accessible(page)

            page.get_by_role("link", name="Panelscore").click()
            for answer, left in (("Keep it", 1), ("Delete it", 0)):
                press(page, "Delete demo")
                press(page, answer)
                expect(page.get_by_role("link", name="demo")).to_have_count(left)
                assert len(stored(second, "hubs")) == left


@pytest.mark.release
def test_the_zip_again_goes_to_its_hub_which_says_what_changed(page, server):
    give(page, archive(EARLIER))
    press(page, "Store this hub")
    expect(page.locator(".changes")).to_be_visible()
    page.get_by_role("link", name="Panelscore").click()
    expect(page.get_by_role("link", name="demo")).to_be_visible()
    give(page, archive(FILES))
    press(page, "Add to this hub")
    expect(page.locator(".changes")).to_contain_text("Forecasts: 4 files added, 20 files unchanged.")
    assert len(stored(server, "hubs")) == 1
    give(page, archive(FILES))
    press(page, "Add to this hub")
    expect(page.locator(".changes")).to_contain_text("Nothing has changed.")

    revised = f"target,location,target_end_date,observation\n{TARGET},{LOCATION},2025-02-01,7\n"
    give(page, loose("revised.csv", revised.encode()), loose(BOLD, FILES[BOLD] + b"\n"))
    press(page, "Add to this hub")
    expect(page.get_by_text("The forecasts are stored, but not the truth.")).to_be_visible()
    page.get_by_label("Published on").fill("2025-02-12")
    press(page, "Add to this hub")
    expect(page.locator(".changes")).to_contain_text(f"1 file replaced ({WEEK}-demo-bold.csv)")
    expect(page.locator(".changes")).to_contain_text("New versions of the truth: 2025-02-12.")
    expect(card(page, "Leaderboard")).to_contain_text("the truth as of 2025-02-12")


@pytest.mark.release
@pytest.mark.parametrize(
    ("choice", "outcome"),
    [
        (f"Go on without {WEEK}-demo-bold.csv", "3 files added"),
        ("Store the files despite these errors", "4 files added"),
    ],
)
def test_what_validation_finds_is_shown_before_anything_is_stored(page, server, choice, outcome):
    hub = open_hub(page, server, EARLIER)
    expect(page.get_by_text("Drop new files here")).to_be_visible()
    give(page, archive(FILES | {BOLD: FILES[BOLD].rstrip().rpartition(b"\n")[0]}))
    press(page, "Add to this hub")
    expect(page.get_by_role("alert")).to_contain_text("[req_vals]")
    assert WEEK not in server.http.get(f"/v1/hubs/{hub}").json()["rounds"]
    page.set_viewport_size(PHONE)
    assert_accessible(page)
    press(page, choice)
    expect(page.locator(".changes")).to_contain_text(outcome)
    expect(page.get_by_text("Findings of validation (1)")).to_be_visible()


def test_a_damaged_zip_a_flawed_file_and_a_lack_of_truth_are_each_named(page, server):
    whole = archive(FILES)["buffer"]
    for content, cause in ((whole[:-500], "damaged or cut off"), (whole[9:], "its start is damaged")):
        give(page, loose("broken.zip", content))
        press(page, "Store this hub")
        expect(page.get_by_role("alert")).to_contain_text(cause)
        expect(page.get_by_role("alert").get_by_role("button")).to_have_count(0)
        expect(page.get_by_label("Published on")).to_be_hidden()
        press(page, "Cancel")
    give(page, archive({name: content for name, content in FILES.items() if name != TRUTH} | {BOLD: b"a,b\n1,2\n"}))
    press(page, "Store this hub")
    expect(page.get_by_role("alert")).to_contain_text(BOLD)
    assert stored(server, "hubs") == []
    press(page, f"Go on without {WEEK}-demo-bold.csv")
    expect(page.locator(".changes")).to_contain_text("Forecasts: 23 files added.")
    expect(page.locator(".changes")).to_contain_text("Truth: none came with these files.")

    zone = page.get_by_role("heading", name="Leaderboard")  # anywhere on the page will do
    zone.evaluate(
        """(place, text) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([text], "time-series.csv"));
          place.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        FILES[TRUTH].decode(),
    )
    press(page, "Add to this hub")
    expect(page.get_by_role("group", name="Leaderboard")).to_be_visible()


@pytest.mark.release
@pytest.mark.parametrize("way_out", ["cancel", "reload"])
def test_an_upload_that_is_given_up_leaves_no_hub(page, server, way_out):
    page.route("**/target-data", lambda route: None)  # never answered
    give(page, archive(FILES))
    press(page, "Store this hub")
    expect(page.locator(".progress")).to_contain_text("Truth: ")
    assert len(stored(server, "hubs")) == 1
    press(page, "Cancel") if way_out == "cancel" else page.reload()
    wait_until(lambda: stored(server, "hubs") == [], "the hub to go")
    if way_out == "cancel":
        page.unroute("**/target-data")
        press(page, "Try again")
        expect(page.locator(".changes")).to_contain_text("Truth: 1 file added.")


def test_cancel_leaves_a_stored_hub_as_it_was(page, server):
    hub = open_hub(page, server, EARLIER)
    before = server.http.get(f"/v1/hubs/{hub}").json()
    expect(page.get_by_text("Drop new files here")).to_be_visible()
    page.route("**/validation", lambda route: None)
    give(page, archive(FILES))
    press(page, "Add to this hub")
    card(page, "Add files").get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("alert")).to_contain_text("Cancelled.")
    assert server.http.get(f"/v1/hubs/{hub}").json() == before


def test_files_never_go_to_the_hub_that_was_chosen_before(page, server):
    hub = server.http.post("/v1/hubs", json={"name": "Other"}).json()["id"]
    give(page, archive(FILES))
    page.route(f"**/v1/hubs/{hub}", lambda route: route.abort())
    page.get_by_label("Store in").select_option(hub)
    expect(page.get_by_role("alert")).to_contain_text("No connection")
    expect(page.get_by_role("button", name="Store this hub")).to_have_count(0)
    page.unroute(f"**/v1/hubs/{hub}")
    press(page, "Try again")
    expect(page.get_by_role("button", name="Add to this hub")).to_be_visible()


def test_an_empty_hub_is_not_called_stored(page, server):
    server.http.post("/v1/hubs", json={"name": "Left over"})
    page.reload()
    expect(page.locator(".stored")).to_contain_text("Empty")
    page.get_by_role("link", name="Left over").click()
    expect(page.get_by_text("This hub has no forecasts yet.")).to_be_visible()
    expect(page.locator(".saved")).to_have_count(0)


def test_choices_come_back_and_the_baseline_is_at_1_only_where_it_is(page, server):
    def with_deaths(content):
        header, _, lines = content.partition(b"\n")
        return b"\n".join([header, lines + lines.replace(TARGET.encode(), b"deaths")])

    data = {name: content for name, content in FILES.items() if name.endswith(".csv")}
    open_hub(page, server, {name: each if "baseline" in name else with_deaths(each) for name, each in data.items()})
    board = card(page, "Leaderboard")
    board.get_by_label("Baseline", exact=True).select_option("demo-baseline")
    expect(board.locator(".wide-names .note", has_text="1")).to_contain_text(["no score here", "demo-baseline is at 1"])
    board.get_by_label("Target", exact=True).select_option("deaths")
    expect(board.get_by_role("group", name="Leaderboard")).to_have_count(1)
    expect(board).not_to_contain_text("is at 1")
    expect(card(page)).to_contain_text("Past error is a member's WIS in recent rounds")

    page.get_by_label("Scheme", exact=True).select_option("equal")
    card(page).get_by_label("Target", exact=True).select_option(TARGET)
    page.get_by_role("checkbox", name="demo-baseline").check()
    page.get_by_role("checkbox", name="demo-bold").uncheck()
    location = page.get_by_label("Show location").select_option(index=2)[0]
    address = page.evaluate("location.href")  # page.url may lag
    page.evaluate("localStorage.clear()")  # the address alone must do
    page.reload()
    assert weights(page) == dict.fromkeys(["demo-baseline", "demo-high", "demo-sound"], "33.3%")
    expect(page.get_by_label("Scheme", exact=True)).to_have_value("equal")
    expect(card(page).get_by_label("Target", exact=True)).to_have_value(TARGET)
    expect(board.get_by_label("Target", exact=True)).to_have_value("deaths")
    expect(page.get_by_label("Show location")).to_have_value(location)
    assert page.url == address


def test_enter_applies_a_condition_and_a_click_right_after_typing_is_not_lost(page, server):
    open_hub(page, server, FILES)
    condition = card(page).get_by_label("Only forecasts where")
    condition.fill("model_id!=demo-high")
    condition.press("Enter")
    expect(card(page).get_by_role("rowheader", name="demo-")).to_have_count(2)
    condition.fill("horizon=1")
    expected = panelscore.hub.ensemble(HUB, scheme="blend", where=["horizon=1", "model_id!=demo-baseline"])
    assert downloaded(page, "Download the ensemble") == expected.export().content


def test_the_download_has_a_format_that_the_hub_takes(page, server):
    admin = json.loads(FILES["hub-config/admin.json"]) | {"file_format": ["parquet"]}
    open_hub(page, server, FILES | {"hub-config/admin.json": json.dumps(admin).encode()})
    page.get_by_label("Name of the ensemble").fill("demo-blend")
    with page.expect_download() as download:
        press(page, "Download the ensemble")
    assert download.value.suggested_filename == f"{WEEK}-demo-blend.parquet"


@pytest.mark.release
def test_a_key_that_cannot_store_is_changed_without_losing_the_files(browser, tmp_path):
    url = f"sqlite:///{tmp_path}/keys.db"
    with serving(url, auth="required") as server, scope_at(url) as scope:
        reading, writing = (create_key(scope, "default", "", read_only)[1] for read_only in (True, False))
        with watched_page(browser, f"{server.url}/") as page:
            page.get_by_label("API key", exact=True).fill(reading)
            page.keyboard.press("Enter")
            give(page, archive(FILES))
            press(page, "Store this hub")
            expect(page.get_by_role("alert")).to_contain_text("This key cannot store")
            press(page, "Use another key")
            page.get_by_label("API key", exact=True).fill(writing)
            page.keyboard.press("Enter")
            press(page, "Try again")
            expect(page.locator(".changes")).to_contain_text("Forecasts: 24 files added.")
