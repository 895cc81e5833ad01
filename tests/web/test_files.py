"""The workbench's files, as the service gives them."""

import re

import pytest

from tests.support.environment import ROOT

ASSETS = ROOT / "app" / "web" / "assets"
AS_BROWSER = {"Accept": "text/html,*/*"}


def test_a_browser_gets_the_page_without_a_key_under_a_strict_policy(make_api):
    response = make_api(auth="required").get("/", headers=AS_BROWSER)
    policy = response.headers["content-security-policy"]
    assert (response.status_code, response.headers["vary"]) == (200, "Accept")
    assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
    assert "unsafe" not in policy


def test_a_program_is_sent_to_the_documentation(sqlite_api):
    response = sqlite_api.get("/", follow_redirects=False)
    assert (response.status_code, response.headers["location"]) == (307, "docs")


def test_a_file_is_sent_again_only_when_it_has_changed(sqlite_api):
    first = sqlite_api.get("/assets/study/page.js")
    assert (first.headers["content-type"], first.headers["cache-control"]) == (
        "text/javascript; charset=utf-8",
        "no-cache",
    )
    assert sqlite_api.get("/assets/study/page.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert sqlite_api.get("/assets/main.js", headers={"If-None-Match": first.headers["etag"]}).status_code == 200


def test_the_icon_is_not_asked_for_at_each_change_of_the_address(sqlite_api):
    assert sqlite_api.get("/assets/icon.svg").headers["cache-control"].startswith("max-age=")


@pytest.mark.parametrize("name", ["missing.js", "..%2F__init__.py", "study"])
def test_nothing_but_the_assets_is_served(sqlite_api, name):
    assert sqlite_api.get(f"/assets/{name}").json()["code"] == "not_found"


def test_the_page_calls_only_documented_routes(openapi):
    def shape(route):
        return re.sub(r"\$?\{[^}]*\}", "{}", route)

    documented = {shape(route) for route in openapi["paths"]}
    source = "".join(path.read_text(encoding="utf-8") for path in ASSETS.rglob("*.js"))
    called = {"/" + shape(route) for route in re.findall(r'["`](v1/[^"`?]*)', source)}
    assert len(called) > 15
    assert called <= documented


def test_the_example_is_that_of_the_documentation():
    assert (ASSETS / "synthetic-panel.json").read_bytes() == (ROOT / "examples" / "panel.json").read_bytes()
