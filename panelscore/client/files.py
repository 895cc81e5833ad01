"""Studies from files; studies and scorings as files and as reports; and the comparison across studies."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from panelscore.client.studies import score_body
from panelscore.client.transport import Json, Resource, path
from panelscore.models.keywords import with_keywords
from panelscore.studies.models.analysis_requests import request_fields
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.imports import (
    STUDY_SUFFIXES,
    ImportedStudy,
    ImportOptions,
    ImportPreview,
    StudyFormat,
    with_realizations,
)
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportRequest, StudyReportRequest
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import Comparison
from panelscore.tables.archive import is_clutter
from panelscore.tables.files import Export, SourceFile, TableFormat

Upload = str | Path | SourceFile


class Files(Resource):
    def import_study(
        self,
        *files: Upload,
        options: ImportOptions | Json | None = None,
        idempotency_key: str | None = None,
        **keywords: Any,
    ) -> ImportedStudy:
        """Store a study from its files, of any format. A folder stands for its files, and a `.dtt` finds its `.rls`."""
        url, form = path("studies", "import"), _form(files, with_keywords(ImportOptions, keywords, options))
        return self._transport.call(ImportedStudy, "POST", url, idempotency_key=idempotency_key, **form)

    def inspect(self, *files: Upload, options: ImportOptions | Json | None = None, **keywords: Any) -> ImportPreview:
        """What `import_study` would store."""
        url, form = path("studies", "import"), _form(files, with_keywords(ImportOptions, keywords, options))
        return self._transport.call(ImportPreview, "POST", url, params={"dry_run": True}, **form)

    def template(self, format: TableFormat = "xlsx") -> Export:
        return self._download(path("templates", "study"), format=format)

    def export_study(
        self, study_id: str, format: StudyFormat = "json", *, revision: int | None = None, round: int | None = None
    ) -> Export:
        """The study as a file. Its `warnings` say what the format could not hold."""
        return self._download(path("studies", study_id, "export"), format=format, revision=revision, round=round)

    def export_scoring(
        self, study_id: str, scoring_id: str, format: TableFormat = "csv", *, table: str | None = None
    ) -> Export:
        return self._download(path("studies", study_id, "scorings", scoring_id, "export"), format=format, table=table)

    def export_panel(self, panel: Panel | Json, format: StudyFormat = "json") -> Export:
        """A panel that is not stored, as a file."""
        return self._transport.download("POST", path("panels", "export"), json=panel, params={"format": format})

    def export_scores(
        self,
        panel: Panel | Json,
        settings: Settings | Json | None = None,
        *,
        format: TableFormat = "csv",
        table: str | None = None,
        **options: Any,
    ) -> Export:
        """Score a panel and give the result as a file, storing nothing."""
        body, params = score_body(panel, settings, options), {"format": format, "table": table}
        return self._transport.download("POST", path("score", "export"), json=body, params=params)

    def _download(self, url: str, **params: object) -> Export:
        return self._transport.download("GET", url, params=params)


def form_of(
    files: Iterable[Upload], in_folder: Callable[[Path], Iterable[SourceFile]], kind: str, fields: Json
) -> Json:
    """The files and fields of an upload. Names hold no more of the local path than the given file or folder."""
    found: list[SourceFile] = []
    for given in files:
        if isinstance(given, SourceFile):
            found.append(given)
        else:
            place = Path(given)
            found += in_folder(place) if place.is_dir() else [SourceFile(place.name, place.read_bytes())]
    if not found:
        raise ValueError(f"There are no {kind} files to send.")
    parts = [("files", (file.name, file.content)) for file in found]
    return {"files": parts, "data": {name: value for name, value in fields.items() if value is not None}}


def _form(files: tuple[Upload, ...], fields: Json) -> Json:
    paths = [Path(given) for given in files if not isinstance(given, SourceFile)]
    return form_of(with_realizations(paths) if len(paths) == len(files) else files, _study_files, "study", fields)


def _study_files(folder: Path) -> Iterator[SourceFile]:
    for found in sorted(folder.rglob("*")):
        name = found.relative_to(folder).as_posix()
        if found.suffix.lower() in STUDY_SUFFIXES and found.is_file() and not is_clutter(name):
            yield SourceFile("/".join([folder.resolve().name, name]), found.read_bytes())


class Reports(Resource):
    """A report is the text of one HTML page. Save it as UTF-8."""

    def panel(self, panel: Panel | Json, settings: Settings | Json | None = None, **options: Any) -> str:
        """Score a panel and report on it, storing nothing. The keywords are settings and the report's options."""
        body = request_fields(ReportRequest, options, {"panel": panel, "settings": settings})
        return self._transport.html("POST", path("score", "report"), json=body)

    def study(
        self,
        study_id: str,
        settings: Settings | Json | None = None,
        *,
        revision: int | None = None,
        round: int | None = None,
        **options: Any,
    ) -> str:
        """The same for a stored study, with its rounds and finished analyses."""
        body, url = (
            request_fields(StudyReportRequest, options, {"settings": settings}),
            path("studies", study_id, "report"),
        )
        return self._transport.html("POST", url, json=body, params={"revision": revision, "round": round})

    def scoring(self, study_id: str, scoring_id: str, **options: Any) -> str:
        """The report of a stored scoring. The keywords are the report's options."""
        return self._transport.html("GET", path("studies", study_id, "scorings", scoring_id, "report"), params=options)

    def feedback(self, study_id: str, scoring_id: str, expert: str) -> Feedback:
        """What the feedback page of this expert shows."""
        url = path("studies", study_id, "scorings", scoring_id, "feedback")
        return self._transport.call(Feedback, "GET", url, params={"expert": expert})

    def comparison(
        self, study_ids: Sequence[str] | None = None, settings: ComparisonSettings | Json | None = None, **options: Any
    ) -> str:
        """The report of what `compare` gives as numbers."""
        body = {"study_ids": study_ids, "settings": with_keywords(ComparisonSettings, options, settings)}
        return self._transport.html("POST", path("comparisons", "report"), json=body)

    def compare(
        self, study_ids: Sequence[str] | None = None, settings: ComparisonSettings | Json | None = None, **options: Any
    ) -> Comparison:
        """Compare the tests of statistical accuracy over stored studies, by default all."""
        body = {"study_ids": study_ids, "settings": with_keywords(ComparisonSettings, options, settings)}
        return self._transport.call(Comparison, "POST", path("comparisons"), json=body)
