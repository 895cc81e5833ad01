"""Which requests leave the serving process."""

import pytest

from app.api.routing import LIGHT_BYTES
from app.storage.analyses import analyses
from panelscore.studies.models.panel import EXAMPLE_PANEL
from tests.support.jobs import run_jobs
from tests.support.studies import random_panel
from tests.support.workspace import fill, routes


@pytest.fixture
def is_heavy(sqlite_api, monkeypatch):
    """Sends a request, which must succeed, and tells whether it was handed over."""
    handover, seen = sqlite_api.app.state.handover, []
    answer = handover.answer
    monkeypatch.setattr(handover, "answer", lambda *arguments: seen.append(1) or answer(*arguments))

    def is_heavy(send, *arguments, **options):
        seen.clear()
        assert (response := send(*arguments, **options)).is_success, response.text
        return bool(seen)

    return is_heavy


@pytest.mark.release
@pytest.mark.slow
def test_files_pages_comparisons_and_work_on_hubs_are_heavy_however_small(sqlite_api, openapi, is_heavy):
    ids = fill(sqlite_api, sqlite_api.app.state.scope)
    words = ("import", "export", "report", "leaderboard", "weightings", "comparisons", "batch", "/v1/tests")
    chosen = [
        route
        for route in routes(openapi)
        if any(word in route.path for word in words) or (route.path.startswith("/v1/hubs/") and route.method == "POST")
    ]
    assert len(chosen) >= 25
    assert [route.name for route in chosen if not is_heavy(route.call, sqlite_api, ids)] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "heavy"),
    [({}, False), ({"test": "multinomial"}, True), ({"interpolation": "metalog"}, True), ({"samples": 5_000}, True)],
)
def test_a_short_scoring_is_heavy_by_its_settings(sqlite_api, is_heavy, settings, heavy):
    study = sqlite_api.post("/v1/studies", json=EXAMPLE_PANEL).headers["location"]
    assert is_heavy(sqlite_api.post, "/v1/score", json={"panel": EXAMPLE_PANEL, "settings": settings}) == heavy
    assert is_heavy(sqlite_api.post, f"{study}/scorings", json=settings) == heavy


@pytest.mark.parametrize(("size", "heavy"), [(5, False), (160, True)])
def test_a_stored_study_is_heavy_by_its_size_unless_the_answer_leaves_it_out(sqlite_api, is_heavy, size, heavy):
    items, experts = ([{"id": f"{letter}{n}"} for n in range(size)] for letter in "qe")
    panel = {"quantile_levels": [0.5], "items": items, "experts": experts}
    study, minimal = sqlite_api.post("/v1/studies", json=panel).headers["location"], {"Prefer": "return=minimal"}
    assert is_heavy(sqlite_api.get, study, headers=minimal) == heavy
    for method, path, body in [
        ("PUT", "experts/new", {}),
        ("PATCH", "realizations", {"realizations": {"q0": 1}}),
        ("DELETE", "experts/new", None),
    ]:
        assert is_heavy(sqlite_api.request, method, f"{study}/{path}", json=body) == heavy
    assert not is_heavy(sqlite_api.put, f"{study}/experts/new", json={}, headers=minimal)
    assert is_heavy(sqlite_api.put, study, json=EXAMPLE_PANEL) == heavy


def test_an_analysis_is_light_until_it_has_many_rows_or_a_long_result(sqlite_api, is_heavy):
    scope = sqlite_api.app.state.scope
    study = sqlite_api.post("/v1/studies", json=random_panel(0, experts=3, items=16).model_dump()).headers["location"]
    few, many = (
        sqlite_api.post(f"{study}/analyses", json={"kind": "item_robustness", "max_excluded": n}).headers["location"]
        for n in (1, 3)
    )
    assert [is_heavy(sqlite_api.get, url) for url in (few, many)] == [False, False]
    run_jobs(scope)
    assert [is_heavy(sqlite_api.get, url) for url in (few, many)] == [False, True]
    with scope.database.write() as connection:
        connection.execute(analyses.update().values(result=analyses.c.result + " " * LIGHT_BYTES))
    assert is_heavy(sqlite_api.get, few)
