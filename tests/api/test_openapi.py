"""The OpenAPI document and the page that shows it."""

import json

import pytest

from app.api.openapi import openapi_json
from tests.support.environment import ROOT


@pytest.mark.slow
def test_the_committed_document_is_current(sqlite_api):
    committed = json.loads((ROOT / "openapi.json").read_text(encoding="utf-8"))
    assert committed == json.loads(openapi_json(sqlite_api.app)), "run `make openapi`"


def test_every_route_is_described(openapi):
    operations = [operation for path in openapi["paths"].values() for operation in path.values()]
    assert [operation["operationId"] for operation in operations if not operation.get("description")] == []


def test_the_routes_of_a_live_study_come_first_and_the_papers_tools_last(openapi):
    groups = [tag["name"] for tag in openapi["tags"]]
    used = {tag for path in openapi["paths"].values() for operation in path.values() for tag in operation["tags"]}
    assert (groups[:2], groups[-2:], set(groups)) == (["Elicitation", "Studies"], ["Comparisons", "Rules"], used)


@pytest.mark.release
def test_the_docs_page_scores_its_example_with_nothing_from_the_network(server, browser):
    with browser.new_context() as context:
        page, elsewhere = context.new_page(), []
        page.set_default_timeout(90_000)
        page.route(
            lambda url: not url.startswith(server.url),
            lambda route: (elsewhere.append(route.request.url), route.abort()),
        )
        page.goto(f"{server.url}/docs")
        page.click("#operations-Scoring-score")
        with page.expect_response("**/v1/score") as answer:
            page.click("button.execute")
        assert [expert["id"] for expert in answer.value.json()["experts"]] == ["A", "B"]
        assert elsewhere == []
