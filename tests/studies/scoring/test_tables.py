import csv
import io
import pickle

import openpyxl
import pytest

import panelscore
from panelscore.errors import InvalidInputError
from panelscore.studies.files import export_result
from panelscore.studies.models.settings import Settings
from panelscore.studies.scoring import score
from tests.support.studies import random_panel


@pytest.fixture(scope="module")
def result():
    panel = random_panel(1, experts=3, items=5)
    panel.experts[0].id, panel.experts[1].id = "=1+1", "decision_maker"
    return score(panel, Settings(detail=True, extra_levels=[0.01]))


def rows(result, table):
    return list(csv.DictReader(io.StringIO(export_result(result, "csv", table).content.decode())))


def test_experts_and_the_decision_maker_with_every_digit(result):
    table = rows(result, None)
    assert [(row["id"], row["role"]) for row in table] == [
        ("'=1+1", "expert"),
        ("decision_maker", "expert"),
        ("e2", "expert"),
        ("decision_maker_", "decision_maker"),
    ]
    for row, scores in zip(table, [*result.experts, result.decision_maker], strict=True):
        assert (float(row["sa"]), float(row["information"])) == (scores.sa, scores.information)
        assert float(row["chi2_p_value"]) == scores.tests["chi2"].p_value
        assert [int(row[f"bin_{index}"]) for index in (1, 2, 3, 4)] == scores.bin_counts
    assert [float(row["weight"]) for row in table[:-1]] == [expert.weight for expert in result.experts]


def test_pooled_quantiles_with_the_extra_levels_in_order(result):
    pool, first = result.decision_maker, rows(result, "quantiles")[0]
    assert list(first) == ["item", "1%", "5%", "50%", "95%"]
    assert list(map(float, list(first.values())[1:])) == pool.extra_quantiles["q0"] + pool.quantiles["q0"]


def test_answers_need_the_detail(result):
    assert float(rows(result, "answers")[2]["pit"]) == result.items[0].experts["e2"].pit
    with pytest.raises(InvalidInputError, match="detail"):
        rows(result.model_copy(update={"items": None, "settings": Settings()}), "answers")


def test_a_workbook_has_every_table(result):
    book = openpyxl.load_workbook(io.BytesIO(export_result(result, "xlsx").content))
    assert book.sheetnames == ["experts", "quantiles", "answers", "settings", "warnings"]
    assert (book["experts"]["A2"].value, book["experts"]["A2"].data_type) == ("=1+1", "s")
    assert book["experts"]["D2"].value == result.experts[0].sa
    assert dict(book["settings"].values)["test"] == "crps"


def test_results_keep_their_tables_through_a_pickle(example_panel):
    results = [
        panelscore.score(example_panel),
        panelscore.compare_weightings(example_panel),
        panelscore.compare({"dike": example_panel}),
        panelscore.analyze(example_panel, "item_robustness"),
    ]
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert all(copy.table(name).equals(result.table(name)) for name in result.table_names)
