"""A result has its tables and its page by every way in, and the tables of types and schemes say what they must."""

import pickle
import subprocess
import sys

import pytest
from pydantic import TypeAdapter

from panelscore import hub
from panelscore.hub.ensembles.combining import pool_name
from panelscore.hub.models.options import EnsembleOptions
from panelscore.hub.output_types import METHODS, OUTPUT_TYPES
from panelscore.hub.results import AnyHubResult
from panelscore.models.base import labelled_choices
from panelscore.scoring.hub.schemes import SCHEMES
from tests.support.environment import ROOT
from tests.support.hubs import EXAMPLE_HUB, forecast, write_hub


@pytest.mark.parametrize("analyse", [hub.evaluate, hub.weights, hub.ensemble, hub.backtest])
def test_a_result_keeps_its_tables_through_json_and_a_pickle(analyse):
    result = analyse(EXAMPLE_HUB)
    for again in (
        TypeAdapter(AnyHubResult).validate_json(result.model_dump_json()),
        pickle.loads(pickle.dumps(result)),
    ):
        assert type(again) is type(result)
        assert all(again.table(name).equals(result.table(name)) for name in result.table_names)


@pytest.mark.slow
def test_a_client_makes_a_table_and_a_page_without_polars(tmp_path):
    (stored := tmp_path / "scores.json").write_text(hub.evaluate(EXAMPLE_HUB).model_dump_json())
    script = (
        "import sys; from panelscore.client.hubs import Evaluation\n"
        "result = Evaluation.model_validate_json(open(sys.argv[1]).read())\n"
        "assert list(result.plain_table().rows) and 'demo-sound' in result.leaderboard()\n"
        "assert 'polars' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, stored], check=True, cwd=ROOT)


def test_a_task_id_may_have_the_name_of_a_method_of_the_row(tmp_path):
    rows = [*forecast([1, 2, 3], location="01", schema="x"), *forecast([1, 2, 3], location="01", schema="y")]
    page = hub.evaluate(write_hub(tmp_path, {"a": rows}, {"01": 2}), by=["schema"]).leaderboard()
    assert "<h3>schema x</h3>" in page
    assert "<h3>schema y</h3>" in page


def test_the_options_take_their_choices_and_labels_from_the_tables():
    for option, table in {"scheme": SCHEMES, "method": METHODS}.items():
        choices = labelled_choices(EnsembleOptions.model_fields[option])
        assert {name: each["label"] for name, each in choices.items()} == {name: table[name].label for name in table}
    for each in OUTPUT_TYPES.values():
        assert each.kind.pools.keys() <= {
            pool_name(name, way, each) for name in METHODS for way in ("linear", "normal")
        }


def test_a_measure_that_only_one_scheme_has_is_in_the_track_records(monkeypatch):
    rate = SCHEMES["inverse_wis"].rate

    def with_its_own(scheme, round_id):
        rated = rate(scheme, round_id)
        return rated._replace(measures={"luck": rated.log_weights})

    monkeypatch.setattr(SCHEMES["inverse_wis"], "rate", with_its_own)
    records = hub.weights(EXAMPLE_HUB, by=["horizon"]).table("track_records")
    assert records.columns == ["model_id", "horizon", "weight", "rounds", "n", "luck"]
