"""From arrays of scores to the result that crosses the wire."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from panelscore import __version__
from panelscore.errors import InvalidInputError
from panelscore.models.accuracy import accuracy_rows, diagnostics_rows
from panelscore.scoring.arrays import Floats, nullable
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.detail import item_detail
from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.scores import PanelScores, score_panel
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.notices import notices

Row = dict[str, Any]


def build_result(panel: Panel, settings: Settings, scores: PanelScores) -> Result:
    arrays, forecast = scores.assessed.panel, scores.forecast
    *experts, decision_maker = _score_rows(scores, settings)
    for row, expert_id, weight in zip(experts, arrays.expert_ids, forecast.weights.tolist(), strict=True):
        row["id"], row["weight"] = expert_id, weight
    decision_maker |= _forecast_fields(scores, settings)
    if settings.samples:
        decision_maker["samples"] = _by_item(arrays.item_ids, forecast.samples(settings.samples, settings.seed))

    result = Result.model_validate(
        {
            "engine_version": __version__,
            "settings": settings,
            "quantile_levels": panel.quantile_levels,
            "experts": experts,
            "decision_maker": decision_maker,
            "groups": [_group(name, scores.assessed, settings) for name in settings.groups] or None,
            "items": _item_rows(scores) if settings.detail else None,
            "warnings": [],
        }
    )
    result.warnings.extend(notices(panel, scores, result))
    return result


def _forecast_fields(scores: PanelScores, settings: Settings) -> Row:
    item_ids, forecast = scores.assessed.panel.item_ids, scores.forecast
    fields: Row = {"cutoff": forecast.cutoff, "quantiles": _by_item(item_ids, forecast.quantiles)}
    if settings.extra_levels:
        fields["extra_quantiles"] = _by_item(item_ids, forecast.quantiles_at(np.array(settings.extra_levels)))
    if asked := settings.thresholds:
        rows = [row for row, item in enumerate(item_ids) if item in asked]
        chances = [forecast.exceedance(row, np.array(asked[item_ids[row]])) for row in rows]
        fields["exceedance"] = _by_item([item_ids[row] for row in rows], chances)
    return fields


def _group(name: str, assessed: Assessed, settings: Settings) -> Row:
    members, ids = set(settings.groups[name]), assessed.panel.expert_ids
    try:
        scores = score_panel(assessed, among=np.array([expert in members for expert in ids]))
    except InvalidInputError:  # the whole panel has been pooled, so the cause is that no member has weight
        weights, pooled = [0.0] * len(ids), None
    else:
        weights, pooled = scores.forecast.weights.tolist(), _score_rows(scores, settings)[-1]
        pooled |= _forecast_fields(scores, settings)
    shares = {expert: weight for expert, weight in zip(ids, weights, strict=True) if expert in members}
    return {"name": name, "weights": shares, "decision_maker": pooled}


def _score_rows(scores: PanelScores, settings: Settings) -> list[Row]:
    sa = scores.tests[settings.test].p_value
    numbers = (
        sa,
        scores.information,
        scores.information_all,
        sa * scores.information,
        scores.location_bias,
        scores.mape,
    )
    columns = (scores.bin_counts.tolist(), diagnostics_rows(scores.blind_spots), *map(nullable, numbers))
    rows: list[Row] = [
        {
            "n_calibration": sum(counts),
            "sa": sa,
            "tests": {},
            "bin_counts": counts,
            "information": information,
            "information_all": information_all,
            "combined_score": combined,
            "location_bias": bias,
            "mape": mape,
            "diagnostics": found,
        }
        for counts, found, sa, information, information_all, combined, bias, mape in zip(*columns, strict=True)
    ]
    for name in settings.tests:
        for row, test in zip(rows, accuracy_rows(scores.tests[name]), strict=True):
            row["tests"][name] = test
    return rows


def _by_item(item_ids: Sequence[str], rows: Floats | list[Floats]) -> dict[str, list[float] | None]:
    lists = [row.tolist() for row in rows] if isinstance(rows, list) else rows.tolist()
    return {item: None if math.isnan(values[0]) else values for item, values in zip(item_ids, lists, strict=True)}


def _item_rows(scores: PanelScores) -> list[Row]:
    arrays, outcomes, detail = scores.assessed.panel, scores.outcomes, item_detail(scores)
    columns = {
        "pit": outcomes.pit,
        "z": z_of(outcomes.pit),
        "information": outcomes.information,
        "crps": detail.crps,
        "interval_score": detail.interval_score,
    }
    rows, weights = [], scores.forecast.item_weights.tolist()
    for index, item_id in enumerate(arrays.item_ids):
        cells = zip(*(nullable(column[index]) for column in columns.values()), strict=True)
        *answers, pooled = (dict(zip(columns, cell, strict=True)) for cell in cells)
        experts = {
            expert_id: answer | {"weight": weight}
            for expert_id, answer, weight in zip(arrays.expert_ids, answers, weights[index], strict=True)
            if answer["information"] is not None
        }
        values, probabilities = detail.cdfs[index]
        cdf = {"values": values.tolist(), "probabilities": probabilities.tolist()}
        rows.append(
            {
                "id": item_id,
                "range": detail.ranges[index].tolist() if experts else None,
                "experts": experts,
                "decision_maker": pooled | {"cdf": cdf} if len(values) else None,
            }
        )
    return rows
