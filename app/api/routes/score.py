"""Scoring without storage."""

import asyncio

from fastapi import Request, Response

from app.api.dependencies import CallerScope
from app.api.routing import STORES_NOTHING, light_if, make_router
from panelscore.studies import scoring, weighting_comparison
from panelscore.studies.models.settings import ScoreRequest
from panelscore.studies.results.findings import ScoreFindings, score_findings
from panelscore.studies.results.record_tables import WeightingComparison
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.shown_answers import stated_quantiles

router = make_router("Scoring")


async def _is_quick(_request: Request, body: ScoreRequest | None) -> bool:
    return body is None or scoring.is_quick(body.panel, body.settings)


@router.post("/score", response_model=Result, openapi_extra=STORES_NOTHING)
@light_if(_is_quick)
async def score(body: ScoreRequest, request: Request) -> Response:
    """Each expert's statistical accuracy, information and weight, and the pooled forecast of every item.

    Nothing is stored. Read the `warnings`: they name what the scores alone would hide.
    """
    # Not on a thread, since a quick scoring takes less time than getting there and back. With the pauses, requests that
    # came together are scored one straight after the other, while the code is in the processor's cache.
    await asyncio.sleep(0)
    content = scoring.score(body.panel, body.settings, request.scope["caller"].config).model_dump_json()
    await asyncio.sleep(0)
    return Response(content, media_type="application/json")


@router.post("/score/findings", response_model=ScoreFindings, openapi_extra=STORES_NOTHING)
@light_if(_is_quick)
async def score_with_findings(body: ScoreRequest, request: Request) -> Response:
    """The same result, with the sentences in which its report sums it up, to show in a page of your own."""
    result = scoring.score(body.panel, body.settings, request.scope["caller"].config)
    found = score_findings(result, body.panel.items, stated_quantiles(body.panel, body.settings))
    return Response(found.model_dump_json(), media_type="application/json")


@router.post("/score/weightings", openapi_extra=STORES_NOTHING)
def compare_weightings(body: ScoreRequest, scope: CallerScope) -> WeightingComparison:
    """Equal, global, item, optimised and skill weights side by side, and whether the study can tell them apart.

    Each is judged on calibration items that were left out of its weights. Each has its own `weighting`, `cutoff` and
    `recalibrate`, and the other settings hold for all. Nothing is stored.
    """
    return weighting_comparison.compare_weightings(body.panel, body.settings, scope.config)
