"""Studies from files, and studies and scorings as files."""

import json
from typing import Annotated, Any

from fastapi import Form, Query, Response, UploadFile
from pydantic import Field, field_validator

from app.api.dependencies import CallerScope, CreatingScope, Revision, RoundNumber, ScoringId, StudyId
from app.api.headers import Minimal, minimal_answer
from app.api.routes.studies import headers_of_new
from app.api.routing import STORES_NOTHING, make_router
from app.services import files
from panelscore.models.base import Notice
from panelscore.studies.files import preview, read_panel, template
from panelscore.studies.models.imports import (
    EXPORTS,
    ImportedStudy,
    ImportOptions,
    ImportPreview,
    ResultTable,
    StudyFormat,
)
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import ScoreRequest
from panelscore.tables.files import MEDIA_TYPES, WARNINGS_HEADER, Export, SourceFile, TableFormat

router = make_router("Files")

# Proxies commonly allow 4 KiB for all the headers of an answer.
_WARNINGS_BYTES = 3_000

FileFormat = Annotated[TableFormat, Query(description="The kind of file.")]
PanelFormat = Annotated[StudyFormat, Query(description="`excalibur` is a zip archive of a .dtt and a .rls.")]
OneTable = Annotated[
    ResultTable | None, Query(description="One table. By default `experts` in CSV, and all in a workbook.")
]


class ImportForm(ImportOptions):
    """The files of one study, and options for what is ambiguous in them."""

    files: list[UploadFile] = Field(min_length=1)
    """Repeat the field for each file. A zip archive stands for the files in it."""

    @field_validator("files", mode="before")
    @classmethod
    def _not_text(cls, value: object) -> object:
        if isinstance(value, list) and any(isinstance(part, str) for part in value):
            raise ValueError("this is text, not a file; with curl, write -F files=@FILE")
        return value


def downloads(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that answers with a file."""
    content: dict[str, object] = {MEDIA_TYPES[suffix]: {} for suffix in suffixes}
    about = "If the format cannot hold all of it: a JSON array of warnings, each with a `code` and a `message`."
    headers = {WARNINGS_HEADER: {"description": about, "schema": {"type": "string"}}}
    return {200: {"description": "The file.", "content": content, "headers": headers}}


def download(export: Export) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{export.name}"', **_warnings_header(export.warnings)}
    return Response(export.content, media_type=export.media_type, headers=headers)


def _warnings_header(warnings: list[Notice]) -> dict[str, str]:
    """The warnings in ASCII, with the messages cut as far as it takes to fit, and at last with each code only once."""
    width = _WARNINGS_BYTES
    while warnings:
        cut = [{"code": w.code, "message": w.message[:width] + "..." * (len(w.message) > width)} for w in warnings]
        if len(value := json.dumps(cut)) <= _WARNINGS_BYTES:
            return {WARNINGS_HEADER: value}
        if not width:
            return {WARNINGS_HEADER: json.dumps(list({entry["code"]: entry for entry in cut}.values()))}
        width //= 2
    return {}


_STUDY_FILES = downloads(*(each.export_suffix for each in EXPORTS.values()))


@router.post(
    "/studies/import",
    status_code=201,
    response_model=None,
    openapi_extra={"x-stores-nothing-with": "dry_run"},
    responses={
        200: {"model": ImportPreview, "description": "A dry run: what would be stored."},
        201: {"model": ImportedStudy, "description": "The stored study."},
    },
)
def import_study(
    form: Annotated[ImportForm, Form(media_type="multipart/form-data")],
    scope: CreatingScope,
    minimal: Minimal,
    dry_run: Annotated[bool, Query(description="Show what was understood, and store nothing.")] = False,
) -> Response:
    """Store a study from its files. The format is detected: CSV, TSV, XLSX, Excalibur, Anduryl, elicipy or JSON.

    Files that can be read in more than one way are refused with the file, line and cause, and the option that settles
    it. A refused import stores nothing. `warnings` says what was assumed or left unread.
    """
    uploads = [SourceFile(upload.filename or "", upload.file.read()) for upload in form.files]
    if dry_run:
        return Response(
            preview(read_panel(uploads, form, scope.config)).model_dump_json(), media_type="application/json"
        )
    study = files.import_study(scope, uploads, form)
    if minimal:
        return minimal_answer(201, headers_of_new(study) | _warnings_header(study.warnings))
    return Response(study.model_dump_json(), 201, headers_of_new(study), "application/json")


@router.get("/templates/study", response_class=Response, responses=downloads("xlsx", "csv"))
def get_template(format: FileFormat = "xlsx") -> Response:
    """A spreadsheet to fill in and import. Overwrite its synthetic rows, and add a column for each further level."""
    return download(template(format))


@router.get("/studies/{study_id}/export", response_class=Response, responses=_STUDY_FILES)
def export_study(
    study_id: StudyId,
    scope: CallerScope,
    format: PanelFormat = "json",
    revision: Revision = None,
    round: RoundNumber = None,
) -> Response:
    """The study as a file that can be imported again.

    What the format cannot hold, such as an event or a seventh digit in Excalibur, is named in the header
    `Panelscore-Warnings`. Two ids are never merged.
    """
    return download(files.export_study(scope, study_id, format, revision, round))


@router.get(
    "/studies/{study_id}/scorings/{scoring_id}/export", response_class=Response, responses=downloads("csv", "xlsx")
)
def export_scoring(
    study_id: StudyId, scoring_id: ScoringId, scope: CallerScope, format: FileFormat = "csv", table: OneTable = None
) -> Response:
    """A scoring as tables: the experts' scores, the pooled quantiles, each answer's scores, settings and warnings."""
    return download(files.export_scoring(scope, study_id, scoring_id, format, table))


@router.post("/panels/export", response_class=Response, responses=_STUDY_FILES, openapi_extra=STORES_NOTHING)
def export_panel(panel: Panel, scope: CallerScope, format: PanelFormat = "json") -> Response:
    """A panel as a file, like the export of a stored study. Nothing is stored."""
    return download(files.export_panel(scope, panel, format))


@router.post("/score/export", response_class=Response, responses=downloads("csv", "xlsx"), openapi_extra=STORES_NOTHING)
def score_export(
    body: ScoreRequest, scope: CallerScope, format: FileFormat = "csv", table: OneTable = None
) -> Response:
    """Score a panel and get the result as tables, like the export of a stored scoring. Nothing is stored."""
    return download(files.score_and_export(scope, body, format, table))
