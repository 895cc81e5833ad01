"""The report of a stored scoring, with the analyses that belong to it, and the comparison of stored studies."""

from app.services.analyses import get_analysis, list_analyses
from app.services.scope import Scope, reading
from app.services.studies import get_scoring, get_study
from app.storage.studies import latest_revisions
from panelscore.errors import Fault, NotFoundError
from panelscore.models.base import AnalysisResult, presentation_fields
from panelscore.studies.analyses import WORK
from panelscore.studies.comparison import NamedPanel, check_study_count, compare
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports import StoredScoring, panel_report
from panelscore.studies.results.record_tables import Comparison
from panelscore.studies.results.score_tables import Scoring


def stored_report(scope: Scope, study_id: str, scoring_id: str, options: ReportOptions | None = None) -> str:
    """The report of a stored scoring, with the panel as it was then."""
    scoring = get_scoring(scope, study_id, scoring_id, detail=True)
    panel = get_study(scope, study_id, scoring.revision).panel
    source = f"Study {study_id}, revision {scoring.revision}; scoring {scoring_id} of {scoring.created_at:%Y-%m-%d}"
    stored = StoredScoring(scoring, _analyses(scope, scoring), source)
    return panel_report(panel, scoring.settings, scope.config, options, stored)


def _analyses(scope: Scope, scoring: Scoring) -> list[AnalysisResult]:
    """The newest analysis of each kind that has succeeded on the scoring's revision with its settings."""
    done = list_analyses(scope, None, owner_id=scoring.study_id, revision=scoring.revision, status="succeeded").items
    wanted = _essence(scoring.settings)
    newest = {each.kind: each.id for each in done if _essence(Settings(**each.request["settings"])) == wanted}
    results = (get_analysis(scope, newest[kind]).result for kind in WORK if kind in newest)
    return [result for result in results if result]


def _essence(settings: Settings) -> dict[str, object]:
    unused = {"seed"} if settings.point_mass != "random" else set()
    left_out = {"exclude_items": set(settings.exclude_items), "exclude_experts": set(settings.exclude_experts)}
    return settings.model_dump(exclude=presentation_fields(Settings) | unused) | left_out


def compare_stored(scope: Scope, request: ComparisonRequest) -> Comparison:
    """Each study is taken at the revision that it had when the request came."""
    revisions = reading(latest_revisions)(scope)
    ids = request.study_ids or list(revisions)
    check_study_count(len(ids), scope.config)
    if unknown := [(index, name) for index, name in enumerate(ids) if name not in revisions]:
        faults = [Fault(f"there is no study {name}", pointer=f"/study_ids/{index}") for index, name in unknown]
        raise NotFoundError("Some of the studies do not exist.", faults)
    studies = (get_study(scope, study_id, revisions[study_id]) for study_id in ids)
    panels = (NamedPanel(study.panel.name or study.id, study.panel, study.id, study.revision) for study in studies)
    return compare(panels, request.settings, scope.config)
