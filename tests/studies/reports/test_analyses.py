"""The sections on analyses in a stored scoring's report."""

import pytest

from panelscore.studies.scoring import score
from tests.support.jobs import run_jobs
from tests.support.loops import awkward_panel
from tests.support.pages import Page
from tests.support.studies import random_panel

KINDS = ("item_robustness", "expert_robustness", "cross_validation", "random_expert")
TITLES = ("leaving out items", "leaving out experts", "Out-of-sample validation", "Do the experts really differ?")


@pytest.fixture
def report(sqlite_api):
    """Stores a panel and runs analyses on it. Gives their results, and a function from settings to the report."""

    def make(panel, kinds, **settings):
        api = sqlite_api
        study = f"/v1/studies/{api.post('/v1/studies', json=panel).json()['id']}"
        started = [api.post(f"{study}/analyses", json={"kind": kind, "settings": settings}) for kind in kinds]
        run_jobs(api.app.state.scope)

        def page(**changes):
            scoring = api.post(f"{study}/scorings", json=settings | changes).json()
            return Page(api.get(f"{study}/scorings/{scoring['id']}/report").text)

        return [api.get(answer.headers["Location"]).json()["result"] for answer in started], page

    return make


@pytest.mark.slow
def test_a_report_shows_the_analyses_that_have_its_settings(report, example_panel):
    example_panel["experts"][0]["id"] = name = "<script>A</script>"
    (_, experts, validation, shuffled), page = report(example_panel, KINDS, test="chi2")
    shown = page(tests=["ks"])
    assert all(title in shown.text for title in TITLES)
    assert "script" not in shown.tags
    assert f"{experts['rows'][1]['information']:.2f}" in [row[1] for row in shown.rows_of(name)]
    assert "in all 1,022 splits" in shown.text
    assert f"{validation['by_size'][4]['trained']['information']:.2f}" in shown.rows_of("5")[-1]
    assert str(shuffled["statistics"]["best_sa"]["n_at_least"]) in shown.rows_of("Best SA")[0]
    assert not any(title in page(cutoff="optimize").text for title in TITLES)


def test_rows_without_scores_are_explained(report):
    panel = random_panel(0)
    best = max(expert.sa for expert in score(panel).experts)
    _, page = report(panel.model_dump(), KINDS[:3], cutoff=best * 0.999)
    assert "rows nobody has weight" in page().text


def test_a_panel_without_realizations_shows_only_how_its_targets_move(report):
    _, page = report(awkward_panel(2, items=3, targets=3).model_dump(), ["expert_robustness"], weighting="equal")
    shown = page()
    assert "How far the targets move" in shown.text
    assert "SA lies between" not in shown.text
