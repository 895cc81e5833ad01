"""A preset stands for several settings, and one that is given beside it wins, by every way in."""

import json

import pytest
from click.testing import CliRunner

import panelscore
from app.services.idempotency import lasting
from panelscore import Settings
from panelscore.cli.main import main
from panelscore.models.keywords import from_keywords
from panelscore.studies.models.settings import PRESETS
from tests.support.environment import ROOT

STUDY = ROOT / "examples/panel.json"


def test_the_presets_are_those_of_the_manual():
    forecast, classical = Settings(preset="forecast"), Settings(preset="classical")
    assert (forecast.weighting, forecast.pool, forecast.recalibrate) == ("skill", "robust", True)
    assert (classical.test, classical.weighting, classical.cutoff) == ("chi2", "global", "optimize")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_setting_wins_even_at_its_default_and_survives_a_round_trip(preset):
    for name in PRESETS[preset].settings:
        default = getattr(Settings(), name)
        settings = Settings(preset=preset, **{name: default})
        assert getattr(settings, name) == default
        assert Settings.model_validate_json(settings.model_dump_json()).model_dump() == settings.model_dump()
        assert from_keywords(Settings, {name: default}, Settings(preset=preset)).model_dump() == settings.model_dump()


def test_a_preset_that_is_wholly_overridden_gets_a_warning():
    def warned(**beside):
        return [
            w.message for w in panelscore.score(STUDY, preset="forecast", **beside).warnings if "preset" in w.message
        ]

    assert warned(weighting="global", pool="mixture", recalibrate=False) == [
        "The preset forecast has no effect, since weighting, pool and recalibrate were given beside it."
    ]
    assert not warned(weighting="global", pool="mixture")


def test_a_keyword_replaces_the_preset_of_a_settings_object():
    changed = from_keywords(Settings, {"preset": "classical"}, Settings(preset="forecast", overshoot=0.2))
    assert changed.model_dump() == Settings(preset="classical", overshoot=0.2).model_dump()


def test_flags_the_library_and_the_route_agree(sqlite_api, example_panel):
    given = {"preset": "forecast", "pool": "mixture", "recalibrate": False}
    flags = ["--preset", "forecast", "--pool", "mixture", "--no-recalibrate", "--format", "json"]
    result = panelscore.score(STUDY, **given).model_dump(mode="json")
    assert json.loads(CliRunner().invoke(main, ["score", str(STUDY), *flags]).stdout) == result
    for settings in (given, result["settings"]):
        assert sqlite_api.post("/v1/score", json={"panel": example_panel, "settings": settings}).json() == result
    assert result["decision_maker"] == panelscore.score(STUDY, weighting="skill").decision_maker.model_dump(mode="json")


def test_only_a_request_that_uses_them_has_them_in_its_fingerprint():
    assert not {"preset", "pool"} & lasting(Settings(weighting="skill")).keys()
    assert lasting(Settings(preset="forecast")) != lasting(Settings(preset="forecast", recalibrate=False))
