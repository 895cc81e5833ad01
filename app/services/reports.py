"""The report of a stored scoring, with the analyses that belong to it."""

from app.services import background
from app.services.scope import Scope
from app.services.scorings import get_scoring
from app.services.studies import get_study
from panelscore.background import AnalysisSummary
from panelscore.models.analysis import AnalysisResult
from panelscore.studies.analyses import WORK
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import StoredScoring, panel_report
from panelscore.studies.results.score_tables import Scoring

# These change what a result shows, and not the weights or the decision maker.
_PRESENTATION = {"tests", "detail", "extra_levels", "thresholds", "samples", "groups"}


def stored_report(scope: Scope, study_id: str, scoring_id: str, options: ReportOptions | None = None) -> str:
    """The report of a stored scoring, with the panel as it was then."""
    scoring = get_scoring(scope, study_id, scoring_id, detail=True)
    panel = get_study(scope, study_id, scoring.revision).panel
    source = f"Study {study_id}, revision {scoring.revision}; scoring {scoring_id} of {scoring.created_at:%Y-%m-%d}"
    stored = StoredScoring(scoring, _analyses(scope, scoring), source)
    return panel_report(panel, scoring.settings, scope.config, options, stored)


def _analyses(scope: Scope, scoring: Scoring) -> list[AnalysisResult]:
    """The newest analysis of each kind that has succeeded on the scoring's revision with its settings."""
    newest: dict[str, AnalysisSummary] = {}
    cursor = None
    while True:
        page = background.list_jobs(
            scope, 1000, cursor, owner_id=scoring.study_id, revision=scoring.revision, status="succeeded"
        )
        for analysis in page.items:
            if _essence(Settings.model_validate(analysis.request["settings"])) == _essence(scoring.settings):
                newest[analysis.kind] = analysis
        if (cursor := page.next_cursor) is None:
            break
    results = (background.get_job(scope, newest[kind].id).result for kind in WORK if kind in newest)
    return [result for result in results if result]


def _essence(settings: Settings) -> dict[str, object]:
    unused = {"seed"} if settings.point_mass != "random" else set()
    left_out = {"exclude_items": set(settings.exclude_items), "exclude_experts": set(settings.exclude_experts)}
    return settings.model_dump(exclude=_PRESENTATION | unused) | left_out
