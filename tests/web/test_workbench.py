"""The workbench in a real browser. `watched_page` fails on a script error or an outside request."""

import io
import json
import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

import panelscore
from app.services.keys import create_key
from panelscore.pages import numbers
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.results.score_tables import short_cutoff
from tests.support.browser import assert_accessible, watched_page
from tests.support.databases import scope_at
from tests.support.jobs import run_jobs
from tests.support.pages import Page
from tests.support.processes import serving, wait_until
from tests.support.workbench import (
    FILES,
    PHONE,
    assert_shows,
    choose,
    copied,
    downloaded,
    open_example,
    press,
    rows,
    run_curl,
    run_python,
    settled,
    stored,
)

pytestmark = pytest.mark.slow


def drop(page, *files):
    script = """(zone, files) => {
      const dataTransfer = new DataTransfer();
      for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
      zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.locator(".drop").first.evaluate(script, [[path.name, path.read_text()] for path in files])


def test_from_files_to_downloads_with_nothing_stored(page, server, tmp_path):
    before, panel = stored(server), panelscore.read_study(*FILES)
    drop(page, *FILES)
    expect(page.get_by_text("5 experts, 10 calibration items and 2 targets")).to_be_visible()
    assert rows(page, "Preview of the answers")["peak_flow"][:3] == ["uniform", "1240", "914 · 1250 · 1700"]
    assert_shows(page, panelscore.score(panel))
    expect(page.get_by_role("img", name="Ranges for")).to_have_count(12)

    page.get_by_label("Test of accuracy").select_option("chi2")
    page.get_by_label("Cutoff", exact=True).select_option("optimize")
    page.get_by_role("checkbox", name="B", exact=True).uncheck()
    page.get_by_text("Calibration items in use").click()
    page.get_by_role("checkbox", name="seepage").first.uncheck()
    expect(page.get_by_role("checkbox", name="seepage").last).not_to_be_checked()
    result = panelscore.score(panel, test="chi2", cutoff="optimize", exclude_experts=["B"], exclude_items=["seepage"])
    assert_shows(page, result)
    expect(page.get_by_label("Lowest SA")).to_have_value(short_cutoff(result))
    lowest = numbers.distinct(result.decision_maker.quantiles["pore_pressure"])[0]  # its plot is out of sight
    expect(page.get_by_role("img", name=f"pore_pressure of 4 experts. Pooled: {lowest} (5%)")).to_have_count(1)

    assert re.search("Experts left out B .*Items left out seepage", Page(downloaded(page, "Report").decode()).text)
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(downloaded(page, "Workbook"))).namelist()
    (tmp_path / "study.xlsx").write_bytes(downloaded(page, "Study"))
    assert panelscore.read_study(tmp_path / "study.xlsx").experts == panel.experts
    expect(page.get_by_text("Nothing is stored until")).to_be_visible()
    assert stored(server) == before


def test_a_refusal_shows_its_place_and_is_fixed_with_a_click(page, tmp_path):
    lines = FILES[0].read_text().splitlines()
    (tmp_path / "answers.csv").write_text("\n".join([*lines, re.sub(r"\d+$", "9999", lines[1])]))
    page.set_viewport_size(PHONE)
    choose(page, tmp_path / "answers.csv", FILES[1])
    expect(page.get_by_role("alert")).to_contain_text("answers.csv, line 62")
    expect(page.locator(".excerpt .marked")).to_contain_text("9999")
    page.get_by_text("Import options").click()
    offered = page.locator(".folds [name]").evaluate_all("inputs => inputs.map(input => input.name)")
    assert offered == list(ImportOptions.model_fields)
    assert_accessible(page)

    proposal = page.get_by_role("alert").get_by_role("button", name="last")
    expect(proposal.locator(".note")).to_contain_text("That gives 5 experts")
    proposal.click()
    settled(page)
    expect(page.get_by_label("Duplicates", exact=True)).to_have_value("last")
    assert rows(page, "Preview of the answers")["peak_flow"][2].endswith("9999")
    assert "breach_width" in Page(downloaded(page, "Report").decode()).text

    press(page, "Undo Duplicates: last")
    expect(page.get_by_role("alert")).to_contain_text("answers.csv, line 62")
    page.get_by_label("Add or replace files").set_input_files(FILES[0])
    press(page, "Leave out answers.csv")
    assert_shows(page, panelscore.score(panelscore.read_study(*FILES)))


@pytest.mark.filterwarnings("ignore:The option where leaves out")
def test_a_folder_is_read_as_the_library_reads_it_and_the_copied_code_agrees(page, tmp_path, monkeypatch):
    folder = tmp_path / "Anna's $HOME; study, 2"
    folder.mkdir()
    for path in FILES:
        shutil.copy(path, folder)
    (folder / "minutes.pdf").write_bytes(b"%PDF")
    (folder / "late.csv").write_text("expert,item,5%,50%,95%\nF,peak_flow,900,1200,1600\n")
    page.get_by_label("Choose a folder").set_input_files(folder)
    expect(page.get_by_text("Passed over:")).to_contain_text("minutes.pdf")
    page.get_by_label("Add or replace files").set_input_files(FILES[0])  # or else its answers would come twice
    settled(page)
    press(page, f"Leave out {folder.name}/late.csv")
    page.get_by_text("Import options").click()
    page.get_by_label("Where", exact=True).fill("expert!=E")
    page.keyboard.press("Tab")
    expect(page.get_by_text("4 experts, 10 calibration items")).to_be_visible()
    press(page, "Use: The forecast preset")
    panel = panelscore.read_study(*FILES, where="expert!=E")
    result = panelscore.score(panel, preset="forecast")
    assert_shows(page, result)

    monkeypatch.chdir(tmp_path)
    assert run_python(copied(page, "Python")) == result
    assert run_curl(copied(page, "curl")) == result.model_dump(mode="json")


@pytest.mark.filterwarnings("ignore::panelscore.StudyWarning")
@pytest.mark.release
def test_copied_code_does_not_find_realizations_that_the_page_was_not_given(
    page, example_panel, server, tmp_path, monkeypatch
):
    zipfile.ZipFile(
        io.BytesIO(server.http.post("/v1/panels/export?format=excalibur", json=example_panel).content)
    ).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    choose(page, *tmp_path.glob("*.dtt"))
    press(page, "Pool with equal weights")
    settled(page)
    assert run_python(copied(page, "Python")).decision_maker.n_calibration == 0


def test_the_last_reading_cannot_be_used_while_the_files_are_read_again(page):
    choose(page, *FILES)
    settled(page)
    held = []
    page.route("**/v1/studies/import*", lambda route: held.append(route), times=1)
    page.get_by_text("Import options").click()
    page.get_by_label("Where", exact=True).fill("expert!=E")
    page.keyboard.press("Enter")
    expect(page.locator("[inert] button").filter(has_text=re.compile("^(Save|Report)$"))).to_have_count(2)
    wait_until(lambda: page.title() and held, "the request")[0].continue_()
    expect(page.locator("[inert]")).to_have_count(0)
    assert page.get_by_label("Where", exact=True).evaluate(
        "field => (field.blur(), !document.querySelector('[inert]'))"
    )
    assert_shows(page, panelscore.score(panelscore.read_study(*FILES), exclude_experts=["E"]))


def test_a_refusal_that_was_superseded_while_it_arrived_is_not_shown(page):
    script = """async () => {
      const [{ call, settle }, own, real] = [await import("./assets/api.js"), new AbortController(), fetch];
      window.fetch = (...request) => real(...request).finally(() => own.abort());
      return settle(call("v1/score", { body: {}, signal: own.signal }));
    }"""
    expect(page.get_by_text("Whose forecast")).to_be_visible()
    assert page.evaluate(script) == [None, None]


def test_a_refused_setting_leaves_no_old_number_and_thresholds_and_groups_are_clicked(page, example_panel):
    open_example(page)
    page.get_by_label("Lowest SA").fill("7")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("the cutoff is a number from 0 to 1")
    assert rows(page, "Experts")["A"][:2] == [numbers.MISSING] * 2
    press(page, "Go back to the default settings")

    page.get_by_label("Weighting", exact=True).select_option("user")
    page.get_by_label("Your weight for A").fill("6")
    page.get_by_label("Your weight for E").fill("0")
    page.get_by_text("Pools of groups").click()
    for name, members in (("field", "AB"), ("idle", "E")):
        for member in members:
            page.get_by_role("group", name="Members").get_by_label(member).check()
        page.get_by_label("Name of the group").fill(name)
        press(page, "Add the group")
    page.get_by_text("The chance of exceeding").click()
    page.get_by_label("Quantity").select_option("breach_width")
    for typed in ("1,500", "7", "100"):
        page.get_by_label("Threshold", exact=True).press_sequentially(typed + "\n")
    press(page, "Remove breach_width above 7")
    asked = {"groups": {"field": ["A", "B"], "idle": ["E"]}, "thresholds": {"breach_width": [100, 1500]}}
    result = panelscore.score(
        example_panel, weighting="user", user_weights={"A": 6, "B": 1, "C": 1, "D": 1, "E": 0}, **asked
    )
    assert_shows(page, result)
    chance = result.groups[0].decision_maker.exceedance["breach_width"][0]
    assert rows(page, "Pooled forecast")["field"][-1] == f"100: {numbers.percent(chance, 1)}\n1500: 0.0%"


def test_the_preset_leads_with_its_cost_and_a_setting_beside_it_wins(page, example_panel):
    page.set_viewport_size({"width": 1100, "height": 800})
    open_example(page)
    preset = page.get_by_role("radio").first
    expect(preset).to_have_accessible_description(re.compile("silence a lone expert.*not known to reward honesty"))
    preset.check()
    assert_shows(page, result := panelscore.score(example_panel, preset="forecast"))
    moments = result.decision_maker.moments["breach_width"]
    assert rows(page, "Pooled forecast")["breach_width"][3:] == [numbers.num(moments.mean), numbers.num(moments.sd)]
    compared = rows(page, "Pools of quantities")
    for pool in panelscore.compare_weightings(example_panel).contests[0].pools:
        assert compared[pool.label][1].startswith(numbers.fixed(pool.loss_ratio))
    assert [(name, cells[0]) for name, cells in compared.items()][:2] == [
        ("The plain median", "Use"),
        ("The forecast preset", "In use"),
    ]
    assert page.get_by_role("group", name="Experts", exact=True).evaluate("e => e.scrollWidth - e.clientWidth") == 0

    page.get_by_label("Pool", exact=True).select_option("mixture")
    page.get_by_text("More settings").click()
    page.get_by_label("Interpolation").select_option("normal")
    assert_shows(page, panelscore.score(example_panel, preset="forecast", pool="mixture", interpolation="normal"))
    expect(page.get_by_label("No preset")).to_be_checked()

    page.get_by_label("Classical", exact=True).check()
    for weighting in ("equal", "global"):
        page.get_by_label("Weighting", exact=True).select_option(weighting)
    assert_shows(page, panelscore.score(example_panel, preset="classical", interpolation="normal"))
    page.set_viewport_size(PHONE)
    use = page.get_by_role("button", name="Use: Item weights").bounding_box()
    assert use["x"] + use["width"] < PHONE["width"]


@pytest.mark.release
def test_an_analysis_saves_the_study_which_reopens_by_its_address(page, server, example_panel):
    count = len(stored(server))
    open_example(page)
    page.get_by_label("Test of accuracy").select_option("ks")
    press(page, "Run")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    press(page, "Try again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    for number, kind in enumerate(("expert_robustness", "cross_validation", "random_expert"), start=1):
        page.get_by_label("Analysis", exact=True).select_option(kind)
        press(page, "Run")
        expect(page.get_by_role("progressbar")).to_have_count(number)
    assert len(stored(server)) == count + 1

    page.reload()
    run_jobs(server.scope)
    expect(page.get_by_text("Download every row")).to_have_count(3)
    expect(page.get_by_text("in all 1,022 splits")).to_be_visible()
    expect(page.get_by_text("geometric mean of those below")).to_be_visible()
    assert "Spread of combined scores" in rows(page, "Random experts")
    assert_shows(page, panelscore.score(example_panel, test="ks"))
    assert run_python(copied(page, "Python")) == panelscore.score(example_panel, test="ks")
    page.get_by_text("Download options").click()
    page.get_by_label("Hide names").check()
    report = Page(downloaded(page, "Report").decode())
    assert "Out-of-sample validation" in report.text
    assert (len(report.rows_of("Expert 1")), report.rows_of("A")) == (3, [])
    page.get_by_label("Test of accuracy").select_option("crps")
    expect(page.get_by_text("other settings than those on screen (test of accuracy: Kolmogorov")).to_have_count(3)
    settled(page)
    page.set_viewport_size(PHONE)
    assert_accessible(page)


@pytest.mark.release
def test_equal_weights_are_not_validated_against_themselves(page, server):
    open_example(page)
    page.get_by_label("Weighting", exact=True).select_option("equal")
    page.get_by_label("Analysis", exact=True).select_option("cross_validation")
    press(page, "Run")
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_jobs(server.scope)
    analysis = page.get_by_role("article")
    expect(analysis).to_contain_text("nothing to compare")
    expect(analysis.get_by_role("table")).to_have_count(0)


def test_each_card_that_the_network_failed_can_be_tried_again(page, example_panel):
    routes = ["**/v1/studies/import*", "**/v1/score/findings", "**/v1/score/weightings"]
    for route in routes:
        page.route(route, lambda route: route.abort())
    press(page, "Try the synthetic example")
    expect(page.locator("h1")).to_have_text("No connection")
    for route, card in zip(routes, ("Files", "Result", "Which weighting"), strict=True):
        again = page.get_by_role("region", name=card).get_by_role("button", name="Try again")
        expect(again).to_be_visible()
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        page.unroute(route)
        again.click()
    assert_shows(page, panelscore.score(example_panel))
    expect(page.get_by_role("alert")).to_have_count(0)


@pytest.mark.parametrize("address", ["#study=missing", "#hub=missing"])
def test_an_address_that_names_nothing_says_so(page, server, address):
    page.goto(f"{server.url}/{address}")
    expect(page.get_by_role("heading", name="This cannot be opened")).to_be_focused()


@pytest.mark.release
def test_by_keyboard_alone(page, example_panel):
    def tab_to(control):
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail("Tab does not reach it")

    tab_to(page.get_by_role("button", name="Try the synthetic example"))
    assert_accessible(page)
    page.keyboard.press("Enter")
    settled(page)
    tab_to(page.get_by_label("Weighting", exact=True))
    page.keyboard.press("ArrowDown")
    tab_to(tick := page.get_by_role("checkbox", name="A", exact=True))
    page.keyboard.press("Space")
    assert_shows(page, panelscore.score(example_panel, weighting="item", exclude_experts=["A"]))
    expect(tick).to_be_focused()


def test_users_text_stays_text(page, example_panel, tmp_path):
    markup, names = "<img src=x onerror=alert(1)>", ["<script>alert(1)</script>", "__proto__", "'\"\\", "專家", "0"]
    example_panel["name"] = example_panel["items"][-1]["question"] = markup
    example_panel["items"].append({"id": "constructor", "unit": markup})
    for expert, name in zip(example_panel["experts"], names, strict=True):
        expert["id"] = name
    (tmp_path / "<b>.json").write_text(json.dumps(example_panel))
    choose(page, tmp_path / "<b>.json")
    page.get_by_label("Weighting", exact=True).select_option("user")
    page.get_by_role("checkbox", name=names[2]).uncheck()
    result = panelscore.score(example_panel, weighting="equal", exclude_experts=[names[2]])
    assert_shows(page, result)
    expect(page.locator("h1")).to_have_text(markup)
    expect(page.locator("main img, main script")).to_have_count(0)
    press(page, "Save")
    expect(page.get_by_text("Saved,")).to_be_visible()
    assert run_python(copied(page, "Python")).experts == result.experts


@pytest.mark.release
def test_with_keys_and_behind_a_path_prefix(browser, tmp_path):
    url = f"sqlite:///{tmp_path}/keys.db"
    with serving(url, auth="required", root_path="/tools/ps") as server:
        with scope_at(url) as scope:
            _, key = create_key(scope, "default", "", True)
        with watched_page(
            browser, f"{server.url}/tools/ps/", permissions=["clipboard-read", "clipboard-write"]
        ) as page:
            page.get_by_label("API key", exact=True).fill("wrong")
            page.keyboard.press("Enter")
            expect(page.get_by_role("dialog")).to_contain_text("That key is unknown")
            page.get_by_label("API key", exact=True).fill(key)
            page.keyboard.press("Enter")
            expect(page.get_by_role("button", name="Forget the key")).to_be_visible()
            page.reload()
            choose(page, *FILES)
            assert "breach_width" in Page(downloaded(page, "Report").decode()).text
            code = copied(page, "curl")
            assert ("/tools/ps/v1/score" in code, "$PANELSCORE_API_KEY" in code, key in code) == (True, True, False)
            press(page, "Save")
            expect(page.get_by_role("alert")).to_contain_text("read-only")
            press(page, "Forget the key")
            press(page, "Keep working")
            assert page.evaluate("!dispatchEvent(new Event('beforeunload', { cancelable: true }))")

            assert page.context.storage_state() == {"cookies": [], "origins": []}
            other_tab = page.context.new_page()
            other_tab.goto(page.url)
            expect(other_tab.get_by_role("dialog")).to_be_visible()
