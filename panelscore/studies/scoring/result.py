"""From arrays of scores to the result that crosses the wire."""

import numpy as np

from panelscore import __version__
from panelscore.errors import InvalidInputError
from panelscore.models.accuracy import accuracy_rows
from panelscore.scoring.arrays import nullable, to_rows
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.scores import PanelScores
from panelscore.studies.models.result import ItemDetail
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.notices import notices
from panelscore.tables.records import JsonRow


def build_result(settings: Settings, scores: PanelScores) -> Result:
    assessed = scores.assessed
    *experts, decision_maker = _score_rows(scores)
    for row, expert_id, weight in zip(experts, assessed.options.expert_ids, scores.weights.tolist(), strict=True):
        row["id"], row["weight"] = expert_id, weight
    result = Result.model_validate(
        {
            "engine_version": __version__,
            "settings": settings,
            "quantile_levels": assessed.options.bin_levels.tolist(),
            "item_levels": assessed.options.item_levels,
            "outcomes": assessed.options.outcomes,
            "experts": experts,
            "decision_maker": decision_maker | _forecast_fields(scores),
            "groups": [_group(name, set(members), assessed) for name, members in settings.groups.items()] or None,
            "items": _item_details(scores) if settings.detail else None,
            "warnings": [],
        }
    )
    result.warnings.extend(notices(scores, result))
    return result


def _forecast_fields(scores: PanelScores) -> JsonRow:
    """A field has the items of every block that gives it, in the panel's order."""
    fields, *others = [dict(forecast.fields()) for forecast in scores.forecasts]
    for name, values in (field for other in others for field in other.items()):
        merged = {**fields.get(name, {}), **values}
        fields[name] = {item: merged[item] for item in scores.assessed.item_ids if item in merged}
    return {"cutoff": scores.cutoff, "quantiles": {}, **fields}


def _group(name: str, members: set[str], assessed: Assessed) -> JsonRow:
    ids = assessed.options.expert_ids
    among = np.array([expert in members for expert in ids])
    try:
        scores = PanelScores(assessed.with_options(samples=0, among=among), among)
    except InvalidInputError:  # the whole panel has been pooled, so the cause is that no member has weight
        weights, pooled = [0.0] * len(ids), None
    else:
        weights, pooled = scores.weights.tolist(), _score_rows(scores)[-1] | _forecast_fields(scores)
    shares = {expert: weight for expert, weight in zip(ids, weights, strict=True) if expert in members}
    return {"name": name, "weights": shares, "decision_maker": pooled}


def _score_rows(scores: PanelScores) -> list[JsonRow]:
    options = scores.assessed.options
    sa, information = scores.tests[options.test].p_value, scores.information
    numbers = (
        sa,
        information,
        scores.information_all,
        sa * information,
        scores.location_bias,
        scores.mape,
        scores.brier,
    )
    columns = (scores.counts.tolist(), scores.bin_counts.tolist(), to_rows(scores.blind_spots))
    rows: list[JsonRow] = [
        {
            "n_calibration": n,
            "sa": sa,
            "tests": {},
            "bin_counts": counts,
            "information": information,
            "information_all": overall,
            "combined_score": combined,
            "location_bias": bias,
            "mape": mape,
            "diagnostics": found if n else None,
            "brier": brier,
        }
        for n, counts, found, sa, information, overall, combined, bias, mape, brier in zip(
            *columns, *map(nullable, numbers), strict=True
        )
    ]
    for name in options.tests:
        for row, test in zip(rows, accuracy_rows(scores.tests[name]), strict=True):
            row["tests"][name] = test
    return rows


def _item_details(scores: PanelScores) -> list[ItemDetail]:
    """Each is made whole before the next, and only of the answers that were given, to spare a crowd's memory."""
    details, expert_ids = {}, np.array(scores.assessed.options.expert_ids, dtype=object)
    for forecast in scores.forecasts:
        (raw, of_items, of_pools), outcomes = forecast.detail(), forecast.outcomes
        columns = {"pit": outcomes.pit, "z": outcomes.term, "information": outcomes.information}
        columns |= {"weight": np.pad(forecast.shares, ((0, 0), (0, 1)))} | raw
        for index, item_id in enumerate(forecast.item_ids):
            given = outcomes.information[index] >= 0
            rows = to_rows({name: column[index, given] for name, column in columns.items()})
            pooled = rows.pop() | of_pools[index] if given[-1] else None
            experts = dict(zip(expert_ids[given[:-1]].tolist(), rows, strict=True))
            fields = {"id": item_id, "experts": experts, "decision_maker": pooled}
            details[item_id] = ItemDetail.model_validate(fields | of_items[index])
    return [details[item_id] for item_id in scores.assessed.item_ids]
