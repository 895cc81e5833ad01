"""Forecasting hubs: uploads, evaluation, weights, ensembles and back-tests."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import Body, Depends, Form, Path, Query, Request, Response, UploadFile
from pydantic import Field

from app.api.dependencies import CallerScope, ChangingScope, CreatingScope, Cursor, Limit, MatchingScope
from app.api.headers import etag, is_cached, not_modified
from app.api.problems import invalid_request
from app.api.routes.analyses import AnalysisId, StatusFilter
from app.api.routes.files import download, downloads
from app.api.routes.reports import ReportResponse
from app.api.routing import STORES_NOTHING, light, make_router
from app.services.analyses import list_analyses
from app.services.hubs import analyses, stored, uploads
from panelscore.background import Analysis, AnalysisSummary
from panelscore.errors import Fault
from panelscore.hub.models.dashboard import DashboardOptions
from panelscore.hub.models.options import (
    BacktestOptions,
    EnsembleOptions,
    EvaluationOptions,
    HubRequest,
    ReadingOptions,
    WeightsOptions,
)
from panelscore.hub.models.stored import (
    FileChoice,
    Hub,
    HubFile,
    HubSummary,
    ModelOutputUpload,
    NewHub,
    Receipt,
    TargetDataUpload,
)
from panelscore.hub.models.validation import Validation, ValidationOptions
from panelscore.hub.results import AnyHubResult, Backtest, Ensemble, Evaluation, HubCheck, Weights, as_export
from panelscore.models.base import Input, Page
from panelscore.tables.files import SourceFile

router = make_router("Hubs", prefix="/v1/hubs")

HubId = Annotated[str, Path(description="The hub's `id`.")]
HubRevision = Annotated[
    int | None, Query(ge=1, le=2**31 - 1, description="Use the hub as it was at this revision. By default the latest.")
]


_Render = Callable[[AnyHubResult | HubCheck | Validation], Response]


async def _render(
    format: Annotated[
        Literal["json", "csv", "parquet"], Query(description="`csv` and `parquet` are one table of the result.")
    ] = "json",
    table: Annotated[
        str | None,
        Query(
            max_length=100,
            description="For a file. By default the result's rows; of a back-test its forecasts if they are asked for, "
            "else its summary. An unknown name is refused with those that the result has.",
        ),
    ] = None,
) -> _Render:
    if format != "json":
        return lambda result: download(as_export(result, table, format))
    if table is not None:
        raise invalid_request([Fault("a table needs format=csv; JSON has them all", parameter="table")])
    return lambda result: Response(result.model_dump_json(), media_type="application/json")


Render = Annotated[_Render, Depends(_render)]


class _Files(Input):
    files: list[UploadFile] = Field(min_length=1)
    """Repeat the field for each file. A zip archive stands for the files in it."""


class ValidationForm(ValidationOptions, FileChoice, _Files):
    pass


class ModelOutputForm(ModelOutputUpload, ValidationForm):
    validating: bool = Field(False, alias="validate")
    """Store nothing unless every file passes validation, which `submitted_at` also asks for."""


class TargetDataForm(TargetDataUpload, _Files):
    pass


def _sources(form: _Files) -> list[SourceFile]:
    return [SourceFile(upload.filename or "", upload.file.read()) for upload in form.files]


def _analysis(result: type) -> dict[str, Any]:
    """How the routes that answer with a result are declared."""
    return {"response_model": result, "responses": downloads("csv", "parquet"), "openapi_extra": STORES_NOTHING}


@router.post("", status_code=201)
@light
def create_hub(hub: NewHub, scope: CreatingScope, response: Response) -> Hub:
    """Make an empty hub. Model output and target data follow, in any order."""
    made = stored.create_hub(scope, hub)
    response.headers["Location"] = f"/v1/hubs/{made.id}"
    response.headers.update(etag(made.revision))
    return made


@router.get("")
@light
def list_hubs(scope: CallerScope, limit: Limit = 100, cursor: Cursor = None) -> Page[HubSummary]:
    """The workspace's hubs, oldest first."""
    return stored.list_hubs(scope, limit, cursor)


@router.get("/{hub_id}", response_model=Hub)
def get_hub(hub_id: HubId, scope: CallerScope, request: Request, revision: HubRevision = None) -> Response:
    """The hub, with its models, rounds and versions of the truth. Its ETag is its revision."""
    hub = stored.get_hub(scope, hub_id, revision)
    if is_cached(request, hub.revision):
        return not_modified(hub.revision)
    return Response(hub.model_dump_json(), headers=etag(hub.revision), media_type="application/json")


@router.delete("/{hub_id}", status_code=204)
@light
def delete_hub(hub_id: HubId, scope: MatchingScope) -> None:
    """Delete the hub for good, with all its files and analyses."""
    stored.delete_hub(scope, hub_id)


@router.post("/{hub_id}/model-output", status_code=201)
def submit_model_output(
    hub_id: HubId,
    form: Annotated[ModelOutputForm, Form(media_type="multipart/form-data")],
    scope: ChangingScope,
    response: Response,
    validate: Annotated[bool, Query(description="The same as the form's field.")] = False,
) -> Receipt:
    """Store hubverse model-output files, each named `<round_id>-<model_id>.csv`, `.parquet` or `.arrow`.

    One long table of any name will do too, if it has a column `model_id` or `model`.

    A file supersedes the same model's file for the same round, and the same bytes twice change nothing. A faulty
    forecast is named in `warnings` and the rest of its file is kept. If a file cannot be read, or has only faulty
    forecasts, nothing of the upload is stored; send it again with that file in `leave_out`.

    Rows of every output type are kept. From a whole hub's zip archive, `model-output`, `hub-config` and
    `model-metadata` are read. `tasks.json` and `<model_id>.yml` may also be sent alone.
    """
    validation = form if validate or form.validating or form.submitted_at else None
    receipt = uploads.submit_model_output(scope, hub_id, _sources(form), form, validation)
    response.headers.update(etag(receipt.revision))
    return receipt


@router.post("/{hub_id}/validation", **_analysis(Validation))
def validate_hub_files(
    hub_id: HubId,
    form: Annotated[ValidationForm, Form(media_type="multipart/form-data")],
    scope: MatchingScope,
    render: Render,
    revision: HubRevision = None,
) -> Response:
    """Hold files of model output and model metadata to the `hub-config` that was uploaded, or that comes with them.

    Files with errors get 200 too, and `valid` is false. Nothing is stored.
    """
    return render(uploads.validate_files(scope, hub_id, _sources(form), form, revision, form.leave_out))


@router.post("/{hub_id}/target-data", status_code=201)
def submit_target_data(
    hub_id: HubId,
    form: Annotated[TargetDataForm, Form(media_type="multipart/form-data")],
    scope: ChangingScope,
    response: Response,
) -> Receipt:
    """Add observations: a hubverse time series or oracle output.

    Uploads add up, so a file may hold the whole series or only what is new. For each observation the newest `as_of`
    counts, and within one `as_of` the latest upload. Give versions, or weights cannot tell what was known when.
    Files that are named by date in one upload become versions.

    Scores are against the oracle, if the hub has one. The time series then only tells what was known on a day. From a
    whole hub's zip archive both are kept.
    """
    receipt = uploads.submit_target_data(scope, hub_id, _sources(form), form)
    response.headers.update(etag(receipt.revision))
    return receipt


@router.get("/{hub_id}/files")
@light
def list_hub_files(
    hub_id: HubId, scope: CallerScope, revision: HubRevision = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[HubFile]:
    """The files that count, oldest first."""
    return stored.list_files(scope, hub_id, revision, limit, cursor)


@router.delete("/{hub_id}/files/{file_id}", status_code=204)
@light
def withdraw_hub_file(
    hub_id: HubId,
    file_id: Annotated[str, Path(description="The file's `id`.")],
    scope: MatchingScope,
    response: Response,
) -> None:
    """Stop counting a file, as a new revision. Earlier revisions keep it, and what it superseded does not come back."""
    response.headers.update(etag(stored.withdraw_file(scope, hub_id, file_id)))


@router.post("/{hub_id}/check", **_analysis(HubCheck))
def check_hub(
    hub_id: HubId,
    options: Annotated[ReadingOptions, Body(examples=[{}])],
    scope: MatchingScope,
    render: Render,
    revision: HubRevision = None,
) -> Response:
    """List every flaw of the files that count, such as dates that disagree with the horizon, or conflicting truth.

    A hub with flaws gets 200 too. Send `{}` for the defaults. Nothing is stored.
    """
    return render(analyses.check_stored(scope, hub_id, options, revision))


@router.post("/{hub_id}/evaluation", **_analysis(Evaluation))
def evaluate_hub(
    hub_id: HubId, options: EvaluationOptions, scope: MatchingScope, render: Render, revision: HubRevision = None
) -> Response:
    """Score every model on one output type, by target: its scores, relative skill, coverage and accuracy.

    Send `{}` for the defaults. Nothing is stored.
    """
    return render(analyses.analyse_now(scope, hub_id, options, revision))


@router.post("/{hub_id}/leaderboard", response_class=ReportResponse, openapi_extra=STORES_NOTHING)
def hub_leaderboard(
    hub_id: HubId, options: EvaluationOptions, scope: MatchingScope, revision: HubRevision = None
) -> ReportResponse:
    """The same evaluation as one HTML page, which prints well and loads nothing."""
    result = analyses.analyse_now(scope, hub_id, options, revision)
    return ReportResponse(result.leaderboard(stored.find_hub(scope, hub_id).name))


@router.post("/{hub_id}/dashboard", response_class=Response, responses=downloads("zip"), openapi_extra=STORES_NOTHING)
def hub_dashboard(
    hub_id: HubId, options: DashboardOptions, scope: MatchingScope, revision: HubRevision = None
) -> Response:
    """What the hubverse's evaluation dashboard reads, as a zip archive: `predevals-options.json` and `scores/`."""
    return download(analyses.dashboard(scope, hub_id, options, revision).export())


@router.post("/{hub_id}/weights", **_analysis(Weights))
def weigh_hub_models(
    hub_id: HubId, options: WeightsOptions, scope: MatchingScope, render: Render, revision: HubRevision = None
) -> Response:
    """A round's weights, from earlier rounds and the truth that was out by then. CSV is in hubEnsembles' format."""
    return render(analyses.analyse_now(scope, hub_id, options, revision))


@router.post("/{hub_id}/ensemble", **_analysis(Ensemble))
def build_hub_ensemble(
    hub_id: HubId, options: EnsembleOptions, scope: MatchingScope, render: Render, revision: HubRevision = None
) -> Response:
    """A round's ensemble: the weighted quantile mean or median, or the linear pool.

    CSV and Parquet are a model-output file, which `model_id` names.
    """
    return render(analyses.analyse_now(scope, hub_id, options, revision))


@router.post("/{hub_id}/backtest", **_analysis(Backtest))
def backtest_hub(
    hub_id: HubId, options: BacktestOptions, scope: MatchingScope, render: Render, revision: HubRevision = None
) -> Response:
    """Walk forward through the rounds, and compare ways to build the ensemble by their scores and coverage.

    `reference` names a model of the hub to measure them against. With `forecasts`, CSV is every round's ensembles.
    """
    return render(analyses.analyse_now(scope, hub_id, options, revision))


@router.post("/{hub_id}/backtest/report", response_class=ReportResponse, openapi_extra=STORES_NOTHING)
def hub_backtest_report(
    hub_id: HubId, options: BacktestOptions, scope: MatchingScope, revision: HubRevision = None
) -> ReportResponse:
    """The same back-test as one HTML page, with the ratio over time, the coverage and the weights."""
    result = analyses.analyse_now(scope, hub_id, options, revision)
    return ReportResponse(result.report(stored.find_hub(scope, hub_id).name))


@router.post("/{hub_id}/analyses", status_code=202)
def create_hub_analysis(
    hub_id: HubId,
    request: Annotated[HubRequest, Body(discriminator="kind")],
    scope: ChangingScope,
    response: Response,
    revision: HubRevision = None,
) -> Analysis:
    """Start an evaluation, weights, an ensemble or a back-test in the background, with the same options and result.

    This is for work that the other routes refuse as too large. Follow it at the `Location` of the answer.
    """
    analysis = analyses.create_analysis(scope, hub_id, request, revision)
    response.headers["Location"] = f"/v1/analyses/{analysis.id}"
    return analysis


@router.get("/{hub_id}/analyses")
@light
def list_hub_analyses(
    hub_id: HubId, scope: CallerScope, status: StatusFilter = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[AnalysisSummary]:
    """The hub's background analyses, oldest first."""
    return list_analyses(scope, limit, cursor, owner_id=stored.find_hub(scope, hub_id).id, status=status)


@router.get("/{hub_id}/analyses/{analysis_id}/leaderboard", response_class=ReportResponse, responses={409: {}})
def hub_analysis_leaderboard(hub_id: HubId, analysis_id: AnalysisId, scope: CallerScope) -> ReportResponse:
    """The leaderboard of a background evaluation that has succeeded."""
    return ReportResponse(analyses.leaderboard(scope, hub_id, analysis_id))


@router.get("/{hub_id}/analyses/{analysis_id}/report", response_class=ReportResponse, responses={409: {}})
def hub_analysis_report(hub_id: HubId, analysis_id: AnalysisId, scope: CallerScope) -> ReportResponse:
    """The page of a background back-test that has succeeded."""
    return ReportResponse(analyses.backtest_page(scope, hub_id, analysis_id))
