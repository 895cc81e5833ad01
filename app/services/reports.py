"""The report of a stored scoring, with the analyses that belong to it, and work across stored studies."""

from collections.abc import Iterator

from app.services.analyses import get_analysis, list_analyses
from app.services.scope import Scope, reading
from app.services.studies import get_scoring, get_study, get_summary
from app.storage.studies import latest_revisions
from panelscore.errors import Fault, NotFoundError
from panelscore.models.base import AnalysisResult, presentation_fields
from panelscore.studies.analyses import WORK
from panelscore.studies.comparison import NamedPanel, check_study_count, compare
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Study, TrackRecordRequest
from panelscore.studies.reports import StoredScoring, panel_feedback, panel_report
from panelscore.studies.results.record_tables import Comparison
from panelscore.studies.results.score_tables import Result, Scoring
from panelscore.studies.scoring import score
from panelscore.studies.track_records import join


def stored_report(scope: Scope, study_id: str, scoring_id: str, options: ReportOptions | None = None) -> str:
    """The report of a stored scoring, with the panel as it was then."""
    scoring = get_scoring(scope, study_id, scoring_id, detail=True)
    panel = get_study(scope, study_id, scoring.revision, scoring.round).panel
    latest = get_summary(scope, study_id, scoring.revision).round
    place = f"revision {scoring.revision}" + f", round {scoring.round}" * (latest > 1)
    source = f"Study {study_id}, {place}; scoring {scoring_id} of {scoring.created_at:%Y-%m-%d}"
    stored = StoredScoring(scoring, _analyses(scope, scoring) if scoring.round == latest else [], source)
    return panel_report(panel, scoring.settings, scope.config, options, stored)


def stored_feedback(scope: Scope, study_id: str, scoring_id: str, expert: str) -> Feedback:
    scoring = get_scoring(scope, study_id, scoring_id, detail=True)
    panel = get_study(scope, study_id, scoring.revision, scoring.round).panel
    return panel_feedback(panel, scoring.settings, expert, scope.config, scoring)


def _analyses(scope: Scope, scoring: Scoring) -> list[AnalysisResult]:
    """The newest analysis of each kind that has succeeded on the scoring's revision with its settings."""
    done = list_analyses(scope, None, owner_id=scoring.study_id, revision=scoring.revision, status="succeeded").items
    wanted = _essence(scoring.settings)
    newest = {each.kind: each.id for each in done if _essence(Settings(**each.request["settings"])) == wanted}
    results = (get_analysis(scope, newest[kind]).result for kind in WORK if kind in newest)
    return [result for result in results if result]


def _essence(settings: Settings) -> dict[str, object]:
    unused = {"preset", "seed"} if settings.point_mass != "random" else {"preset"}
    left_out = {"exclude_items": set(settings.exclude_items), "exclude_experts": set(settings.exclude_experts)}
    return settings.model_dump(exclude=presentation_fields(Settings) | unused) | left_out


def compare_stored(scope: Scope, request: ComparisonRequest) -> Comparison:
    studies = _studies(scope, request.study_ids, "study_ids")
    panels = (NamedPanel(study.panel.name or study.id, study.panel, study.id, study.revision) for study in studies)
    return compare(panels, request.settings, scope.config)


def track_record(scope: Scope, request: TrackRecordRequest) -> Result:
    panels = (study.panel for study in _studies(scope, request.studies, "studies"))
    panel, notices = join(panels, scope.config)
    result = score(panel, request.settings, scope.config)
    result.warnings[:0] = notices
    return result


def _studies(scope: Scope, ids: list[str] | None, field: str) -> Iterator[Study]:
    """These studies or all, one at a time. Each is taken at the revision that it had when the request came."""
    revisions = reading(latest_revisions)(scope)
    ids = ids or list(revisions)
    check_study_count(len(ids), scope.config)
    if unknown := [(index, name) for index, name in enumerate(ids) if name not in revisions]:
        faults = [Fault(f"there is no study {name}", pointer=f"/{field}/{index}") for index, name in unknown]
        raise NotFoundError("Some of the studies do not exist.", faults)
    return (get_study(scope, study_id, revisions[study_id]) for study_id in ids)
