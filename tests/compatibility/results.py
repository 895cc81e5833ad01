"""Results on the shared studies and hubs, over a spread of settings, by public calls alone.

Run as a script on a release's source, it records what that release gives: `results.py SHARED OUT GROUP`.
"""

import json
import sys
import warnings
from functools import partial
from pathlib import Path

import panelscore
from panelscore import hub

_ALL_TESTS = ["crps", "chi2", "multinomial", "ks", "cvm", "ad"]
_SETTINGS = [
    {"detail": True, "tests": _ALL_TESTS},
    {"test": "chi2", "cutoff": "optimize"},
    {"test": "chi2", "weighting": "item", "cutoff": "optimize", "chi2_count": "own", "calibration_power": 0.5},
    {"weighting": "equal", "overshoot": 0.25, "extra_levels": [0.01, 0.3, 0.999], "point_mass": "random", "seed": 3},
    {"weighting": "skill", "recalibrate": True, "samples": 5, "extra_levels": [0.2]},
    {"test": "ks", "cutoff": 0.05, "interpolation": "metalog", "extra_levels": [0.01]},
]
_ANALYSES = {
    "item_robustness": {"test": "chi2", "cutoff": "optimize"},
    "expert_robustness": {"weighting": "item"},
    "cross_validation": {"max_splits": 40, "weighting": "skill", "recalibrate": True},
    "random_expert": {"shuffles": 20},
}
_READING = {
    "sunday-origin": {"date_offset_days": -1},
    "wide-truth": {"rename_columns": ["time=target_end_date", "geo_value=location", "flu=wk flu hosp"]},
}
_SCHEMES = ("equal", "inverse_wis", "sa", "adaptive")
_METHODS = ("mean", "median", "linear_pool")


def _studies(shared, part):
    for index, path in list(enumerate(sorted((shared / "data" / "delft").glob("*.dtt"))))[part::4]:
        with warnings.catch_warnings(action="ignore", category=panelscore.StudyWarning):
            panel = panelscore.read_study(path)
        experts, item = [expert.id for expert in panel.experts], panel.items[0]
        own = {
            "weighting": "user",
            "user_weights": {name: 1 + place for place, name in enumerate(experts)},
            "groups": {"first": experts[:2]},
            "exclude_items": [panel.items[1].id],
            "thresholds": {item.id: [item.realization or 1.0]},
        }
        for number, settings in enumerate([*_SETTINGS, own]):
            yield f"{path.stem} settings {number}", partial(panelscore.score, panel, settings)
        yield f"{path.stem} weightings", partial(panelscore.compare_weightings, panel)
        kind = list(_ANALYSES)[index // 4 % len(_ANALYSES)]
        yield f"{path.stem} {kind}", partial(panelscore.analyze, panel, kind, **_ANALYSES[kind])


def _comparison(shared):
    yield "the paper's comparison", partial(panelscore.compare, shared / "data" / "delft")


def _layouts(shared):
    for case in sorted((shared / "cases" / "hub").iterdir()):
        source, options = case / "forecasts.csv" if case.name == "long-table" else case, _READING.get(case.name, {})
        for call in (hub.evaluate, hub.weights, hub.ensemble, hub.backtest):
            yield f"{case.name} {call.__name__}", partial(call, source, **options)


def _output_types(shared):
    files = [shared / "data" / "hub" / "hubevals" / f"all_types_{name}.csv" for name in ("outputs", "oracle")]
    for output_type in ("quantile", "sample", "pmf", "cdf", "mean", "median"):
        options = {"output_type": output_type}
        options |= {"categories": ["low", "moderate", "high", "very high"]} if output_type == "pmf" else {}
        yield f"{output_type} scores", partial(hub.evaluate, *files, by=["location"], **options)
        yield f"{output_type} weights", partial(hub.weights, *files, min_rounds=1, **options)
        for method in _METHODS:
            yield f"{output_type} {method}", partial(hub.ensemble, *files, method=method, **options)


def _flusight(shared):
    folder, where = shared / "data" / "hub" / "flusight", ["target=wk inc flu hosp", "horizon=0,1,2,3"]
    yield "by horizon", partial(hub.evaluate, folder, where=where, by=["horizon"], tests=_ALL_TESTS)
    yield "log", partial(hub.evaluate, folder, where=where, scale="log", baseline="FluSight-baseline")
    for method in _METHODS:
        yield method, partial(hub.ensemble, folder, where=[*where, "location=06,50"], method=method)


def _season(shared, name):
    folder, where = shared / "data" / "hub" / "seasons" / name, ["location=06,19,36,48,50"]
    yield "scores", partial(hub.evaluate, folder, point_mass="random")
    yield "as of", partial(hub.evaluate, folder, where=where, as_of=f"{int(name[-4:]) + 1}-02-15", by=["location"])
    for scheme in _SCHEMES:
        yield scheme, partial(hub.ensemble, folder, where=where, scheme=scheme, lag_days=3)
    yield "back-test", partial(hub.backtest, folder, where=where, candidates=list(_SCHEMES), lag_days=3)


GROUPS = {
    **{f"studies-{part}": partial(_studies, part=part) for part in range(4)},
    "comparison": _comparison,
    "layouts": _layouts,
    "output-types": _output_types,
    "flusight": _flusight,
    **{name: partial(_season, name=name) for name in ("covid-2024", "flu-2023", "flu-2024")},
}


def results(shared, group):
    """Each result of a group as JSON, by name. A refusal is its code."""
    found = {}
    for name, call in GROUPS[group](shared):
        try:
            found[name] = call().model_dump(mode="json")
        except panelscore.InvalidInputError as error:
            found[name] = {"refused": error.code}
    return found


if __name__ == "__main__":
    _, shared, out, group = sys.argv
    assert Path(panelscore.__file__).is_relative_to(Path.cwd()), "this is not the release's source"
    Path(out).write_text(json.dumps(results(Path(shared), group)))
