"""Reports of stored studies, with their rounds and analyses, and work across stored studies."""

from collections.abc import Iterator
from operator import attrgetter

from app.services.analyses import get_analysis, list_analyses
from app.services.own_settings import named_experts, settings_for, without
from app.services.scope import Scope, reading
from app.services.studies import get_scoring, get_study, get_summary
from app.storage.erasures import check_not_erased
from app.storage.studies import latest_revisions
from panelscore.errors import Fault, NotFoundError
from panelscore.models.base import AnalysisResult, presentation_fields
from panelscore.studies.analyses import WORK
from panelscore.studies.comparison import NamedPanel, check_study_count, compare
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportOptions, StudyReportRequest
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Study, TrackRecordRequest
from panelscore.studies.reports import Stored, panel_feedback, panel_report
from panelscore.studies.results.record_tables import Comparison
from panelscore.studies.results.score_tables import Result, Scoring
from panelscore.studies.scoring import score
from panelscore.studies.track_records import join

# A report shows the first round and the latest ones, and looks for analyses in this many revisions.
_MOST_ROUNDS, _MOST_REVISIONS = 8, 5


def stored_report(scope: Scope, study_id: str, scoring_id: str, options: ReportOptions | None = None) -> str:
    """The report of a stored scoring, with the panel as it was then."""
    study, scoring = _as_scored(scope, study_id, scoring_id, options.feedback_for if options else None)
    return _report(scope, study, scoring.settings, options, scoring)


def study_report(
    scope: Scope, study_id: str, request: StudyReportRequest, revision: int | None = None, round: int | None = None
) -> str:
    """The report that a scoring with these settings would have. Nothing is stored."""
    study = get_study(scope, study_id, revision, round)
    return _report(scope, study, settings_for(study, request.settings), request)


def stored_feedback(scope: Scope, study_id: str, scoring_id: str, expert: str) -> Feedback:
    study, scoring = _as_scored(scope, study_id, scoring_id, expert)
    return panel_feedback(study.panel, scoring.settings, expert, scope.config, scoring)


def _as_scored(scope: Scope, study_id: str, scoring_id: str, reader: str | None) -> tuple[Study, Scoring]:
    scoring = get_scoring(scope, study_id, scoring_id, detail=True, expert=reader)
    study = get_study(scope, study_id, scoring.revision, scoring.round)
    reading(check_not_erased)(scope, scoring_id)  # between the two
    return study, scoring


def _report(
    scope: Scope, study: Study, settings: Settings, options: ReportOptions | None, scoring: Scoring | None = None
) -> str:
    latest = get_summary(scope, study.id, study.revision).round
    source = f"Study {study.id}, revision {study.revision}" + f", round {study.round}" * (latest > 1)
    source += f"; scoring {scoring.id} of {scoring.created_at:%Y-%m-%d}" if scoring else ""
    rounds = _rounds(scope, study, settings, latest) if latest > 1 else None
    stored = Stored(scoring, _analyses(scope, study, settings), source, study.round, rounds)
    return panel_report(study.panel, settings, scope.config, options, stored)


def _rounds(scope: Scope, study: Study, settings: Settings, latest: int) -> Iterator[tuple[int, Panel, Settings]]:
    """One at a time, each with settings that name nobody who was not yet in it, or no longer."""
    if study.settings and _essence(settings) == _essence(settings_for(study, Settings())):
        settings = study.settings  # which also know those who are not in the report's round
    for number in (1, *range(2, latest + 1)[1 - _MOST_ROUNDS :]):
        panel = study.panel if number == study.round else get_study(scope, study.id, study.revision, number).panel
        yield number, panel, without(settings, named_experts(settings) - {expert.id for expert in panel.experts})


def _analyses(scope: Scope, study: Study, settings: Settings) -> list[AnalysisResult]:
    """The newest analysis of each kind that has succeeded on the same items and answers, with the same settings."""
    done, wanted = list_analyses(scope, None, owner_id=study.id, status="succeeded").items, _essence(settings)
    done = [each for each in done if _essence(Settings(**each.request["settings"])) == wanted]
    nearest = sorted({each.revision or 0 for each in done}, key=lambda revision: abs(revision - study.revision))
    content = attrgetter("quantile_levels", "items", "experts")
    alike = {
        revision
        for revision in nearest[:_MOST_REVISIONS]
        if content(get_study(scope, study.id, revision).panel) == content(study.panel)
    }
    newest = {each.kind: each.id for each in done if each.revision in alike}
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
