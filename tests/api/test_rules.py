"""The /v1/rules routes. The mathematics has its own tests in tests/scoring/rules."""

import json
import math
import re

import pytest

from tests.support.environment import ROOT

UNIFORM = {"family": "uniform", "lower": 0, "upper": 1}
NORMAL = {"family": "normal", "mean": 0, "sd": 1}
LOGNORMAL = {"family": "lognormal", "mu": 0.5, "sigma": 0.7}
POINT = {"family": "point", "value": 0.5}
QUANTILES = {"family": "quantiles", "levels": [0.05, 0.5, 0.95], "values": [8, 11, 18]}
FAMILIES = [UNIFORM, NORMAL, LOGNORMAL, POINT, QUANTILES]
EXTREME = [
    UNIFORM | {"lower": -1e300, "upper": 1e300},
    UNIFORM | {"upper": 5e-324},
    NORMAL | {"mean": -1e300, "sd": 1e300},
    NORMAL | {"mean": 1e300, "sd": 5e-324},
    LOGNORMAL | {"mu": 100, "sigma": 20},
    LOGNORMAL | {"mu": -100, "sigma": 5e-324},
    POINT | {"value": 1e300},
    QUANTILES | {"values": [-1e300, 5e-324, 1e300]},
    QUANTILES | {"levels": [0.3], "values": [0]},
]


@pytest.fixture
def post(sqlite_api):
    def post(rule, body):
        response = sqlite_api.post(f"/v1/rules/{rule}", json=body)
        assert response.status_code == 200, response.text
        return response.json()

    return post


@pytest.mark.parametrize(
    ("rule", "body", "score"),
    [
        ("crps", {"forecast": NORMAL, "realization": 0}, (math.sqrt(2) - 1) / math.sqrt(math.pi)),
        ("crps", {"forecast": POINT, "realization": 2}, 1.5),
        ("crps", {"forecast": UNIFORM | {"upper": 0.7}, "truth": UNIFORM}, 59 / 300),
        ("crps", {"forecast": POINT, "truth": UNIFORM}, 0.25),
        ("crps", {"forecast": LOGNORMAL, "truth": LOGNORMAL}, math.exp(0.5 + 0.7**2 / 2) * math.erf(0.7 / 2)),
        ("interval-score", {"lower": 8, "upper": 15, "coverage": 0.9, "realization": 16}, 27),
        ("interval-score", {"lower": 8, "upper": 15, "coverage": 0.9, "realization": 0}, 167),
        ("interval-score", {"lower": 0.5, "upper": 0.5, "coverage": 0.4, "truth": UNIFORM}, 5 / 6),
        ("scale-invariant-crps", {"forecast": NORMAL, "realization": 0}, 1 / 12),
        ("scale-invariant-crps", {"pit": 0}, 1 / 3),
        ("quadratic", {"bins": [{"probability": 0.25, "assessed": 100, "occurred": 50}]}, 0.375),
    ],
)
def test_known_scores(post, rule, body, score):
    assert post(rule, body)["score"] == pytest.approx(score, rel=1e-12)


def test_a_quantile_forecast_reaches_a_tenth_past_its_values_unless_it_has_ends(post):
    def score(**ends):
        return post("crps", {"forecast": QUANTILES | ends, "realization": 30})["score"]

    assert score() == score(lower=7, upper=19) != score(upper=40)


def test_a_quantile_forecast_with_a_panels_range_scores_as_in_that_panel(post, sqlite_api, example_panel):
    result = sqlite_api.post("/v1/score", json={"panel": example_panel, "settings": {"detail": True}}).json()
    item, expert, detail = example_panel["items"][0], example_panel["experts"][0], result["items"][0]
    values, y = expert["assessments"][item["id"]], item["realization"]
    forecast = QUANTILES | {"values": values, "lower": detail["range"][0], "upper": detail["range"][1]}
    alone = {
        "crps": post("crps", {"forecast": forecast, "realization": y})["score"],
        "z": post("scale-invariant-crps", {"forecast": forecast, "realization": y})["z"],
        "interval_score": post(
            "interval-score", {"lower": values[0], "upper": values[-1], "coverage": 0.9, "realization": y}
        )["score"],
    }
    assert alone == pytest.approx({name: detail["experts"][expert["id"]][name] for name in alone})


def outcomes(families, values=(0, 9.5)):
    return [*({"realization": value} for value in values), *({"truth": truth} for truth in families)]


@pytest.mark.parametrize(
    ("rule", "cases"),
    [
        ("crps", [{"forecast": f} | outcome for outcome in outcomes([NORMAL]) for f in [*FAMILIES, *EXTREME[-3:]]]),
        ("interval-score", [{"lower": 1, "upper": 2, "coverage": 0.8} | outcome for outcome in outcomes(FAMILIES)]),
        ("scale-invariant-crps", [c for f in FAMILIES for c in ({"forecast": f, "realization": 0.7}, {"pit": 0.2})]),
        ("quadratic", [{"bins": [{"probability": 0.3, "assessed": 9, "occurred": n}]} for n in (0, 4)]),
    ],
)
def test_a_mixed_batch_gives_what_its_cases_give_alone(post, rule, cases):
    results = post(f"{rule}/batch", {"cases": cases})["results"]
    assert results == [pytest.approx(post(rule, case), rel=1e-14) for case in cases]


def test_no_accepted_value_overflows(post):
    judged = outcomes(EXTREME, (-1e300, 0, 5e-324, 1e300))
    intervals = [{"lower": end, "upper": end, "coverage": 0.999998} for end in (-1e300, 1e300)]
    for rule, cases in (
        ("crps", [{"forecast": forecast} | outcome for forecast in EXTREME for outcome in judged]),
        ("interval-score", [interval | outcome for interval in intervals for outcome in judged]),
        ("scale-invariant-crps", [{"forecast": forecast} | outcome for forecast in EXTREME for outcome in judged[:4]]),
    ):
        assert all(0 <= result["score"] < math.inf for result in post(f"{rule}/batch", {"cases": cases})["results"])


def test_the_p_value_of_one_item_is_the_upper_tail_of_the_null_distribution(post, sqlite_api):
    item = post("scale-invariant-crps", {"pit": 0.9})
    null = sqlite_api.get("/v1/rules/scale-invariant-crps/null", params={"score": item["score"]}).json()
    assert (item["z"], item["p_value"], null["cdf"], null["pdf"]) == pytest.approx((0.64, 0.2, 0.8, 2.5))
    assert (null["mean"], null["second_moment"], null["variance"]) == pytest.approx((1 / 6, 1 / 30, 1 / 180))


def test_the_p_value_of_one_item_keeps_its_digits_in_both_tails(post):
    cases = [{"forecast": NORMAL, "realization": y} for y in (-20, 20)]
    cases += [{"forecast": LOGNORMAL, "realization": math.exp(0.5 + 0.7 * z)} for z in (-20, 20)]
    p_values = [item["p_value"] for item in post("scale-invariant-crps/batch", {"cases": cases})["results"]]
    assert p_values == pytest.approx([math.erfc(20 / math.sqrt(2))] * 4, rel=1e-11, abs=0)


def test_an_infinite_density_is_null_with_a_warning(sqlite_api):
    null = sqlite_api.get("/v1/rules/scale-invariant-crps/null", params={"score": 1 / 12}).json()
    assert (null["pdf"], [warning["code"] for warning in null["warnings"]]) == (None, ["infinite_density"])


def crps_of(forecast):
    return {"forecast": forecast, "realization": 1}


@pytest.mark.parametrize(
    ("rule", "body", "pointer", "words"),
    [
        ("crps", {"forecast": NORMAL}, "/realization", "give realization or truth"),
        ("crps", crps_of(NORMAL) | {"truth": NORMAL}, "/truth", "not both"),
        ("crps", crps_of(NORMAL | {"sd": 0}), "/forecast/sd", "0"),
        ("crps", crps_of(NORMAL | {"variance": 1}), "/forecast/variance", "field"),
        ("crps", crps_of(NORMAL | {"mean": 1e308}), "/forecast/mean", "larger units"),
        ("crps", crps_of({"family": "gamma"}), "/forecast", "one of uniform, point, normal, lognormal, quantiles"),
        ("crps", crps_of({"family": ["normal"]}), "/forecast", "needs a family"),
        ("crps", crps_of(3), "/forecast", "needs a family"),
        ("crps", crps_of(UNIFORM | {"lower": 2}), "/forecast/upper", "upper, 1, is below lower, 2"),
        (
            "crps",
            crps_of(QUANTILES | {"values": [8, 7, 9]}),
            "/forecast/values/1",
            "50% value 7 is below the 5% value 8",
        ),
        ("crps", crps_of(QUANTILES | {"values": [8]}), "/forecast/values", "1 values for 3 levels"),
        ("crps", crps_of(QUANTILES | {"upper": 17}), "/forecast/upper", "upper end 17 is below the 95% value 18"),
        ("crps/batch", {"cases": [crps_of(POINT), crps_of({"family": "point"})]}, "/cases/1/forecast/value", ""),
        ("interval-score", {"lower": 1, "upper": 2, "coverage": 90, "realization": 1}, "/coverage", "write 90% as 0.9"),
        ("interval-score", {"lower": 1, "upper": 2, "coverage": 1, "realization": 1}, "/coverage", "0.999998"),
        ("interval-score", {"lower": 3, "upper": 2, "coverage": 0.5, "realization": 1}, "/upper", "is below lower"),
        ("scale-invariant-crps", {"forecast": NORMAL}, "/realization", "needs a realization"),
        ("quadratic", {"bins": []}, "/bins", "at least one event"),
        ("quadratic", {"bins": [{"probability": 0, "assessed": 1, "occurred": 2}]}, "/bins/0/occurred", "out of 1"),
    ],
)
def test_bad_input_is_refused_with_its_place(sqlite_api, rule, body, pointer, words):
    response = sqlite_api.post(f"/v1/rules/{rule}", json=body)
    (fault,) = response.json()["errors"]
    assert (response.status_code, fault["pointer"]) == (422, pointer)
    assert words in fault["message"]


@pytest.mark.parametrize(
    ("limit", "case"),
    [
        ({"max_batch": 2}, crps_of(POINT)),
        ({"max_request_cost": 500_000}, {"forecast": LOGNORMAL | {"sigma": 20}, "truth": POINT}),
    ],
)
def test_a_batch_past_a_limit_is_refused(make_api, limit, case):
    api = make_api(**limit)
    assert api.post("/v1/rules/crps/batch", json={"cases": [case] * 2}).status_code == 200
    problem = api.post("/v1/rules/crps/batch", json={"cases": [case] * 3}).json()
    assert problem["code"] == "limit_exceeded"
    assert next(iter(limit)).upper() in problem["detail"]


def test_the_examples_in_the_docs_give_the_answers_shown(sqlite_api):
    text = (ROOT / "docs" / "rules.md").read_text()
    examples = re.findall(r"^curl localhost:8000(\S+) --json '(.*)'(?:\n# (.*))?$", text, flags=re.MULTILINE)
    assert len(examples) == text.count("curl ")
    for url, body, shown in examples:
        response = sqlite_api.post(url, json=json.loads(body))
        assert response.status_code == 200, response.text
        if shown:
            assert response.json() == pytest.approx(json.loads(shown.replace("...", "")), abs=1e-4)
