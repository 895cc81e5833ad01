"""Compare stored studies."""

from collections.abc import Iterator

from app.services.scope import Scope
from app.services.studies import get_study, list_studies
from app.storage.studies import latest_revision
from panelscore.errors import Fault, NotFoundError
from panelscore.studies.comparison import NamedPanel, check_study_count, compare
from panelscore.studies.models.comparison import ComparisonRequest
from panelscore.studies.results.comparison_tables import Comparison

_PAGE = 1000


def compare_stored(scope: Scope, request: ComparisonRequest) -> Comparison:
    """Each study is taken at the revision that it had when the request came."""
    revisions = _named(scope, request.study_ids) if request.study_ids else _all(scope)
    return compare(_panels(scope, revisions), request.settings, scope.config)


def _named(scope: Scope, study_ids: list[str]) -> dict[str, int]:
    check_study_count(len(study_ids), scope.config)
    revisions, faults = {}, []
    with scope.database.read() as connection:
        for index, study_id in enumerate(study_ids):
            try:
                revisions[study_id] = latest_revision(connection, scope.workspace, study_id)
            except NotFoundError:
                faults.append(Fault(f"there is no study {study_id}", pointer=f"/study_ids/{index}"))
    if faults:
        raise NotFoundError("Some of the studies do not exist.", faults)
    return revisions


def _all(scope: Scope) -> dict[str, int]:
    revisions: dict[str, int] = {}
    cursor = None
    while True:
        page = list_studies(scope, _PAGE, cursor)
        revisions |= {study.id: study.revision for study in page.items}
        check_study_count(len(revisions), scope.config)
        if (cursor := page.next_cursor) is None:
            return dict(sorted(revisions.items()))  # ids sort by age


def _panels(scope: Scope, revisions: dict[str, int]) -> Iterator[NamedPanel]:
    for study_id, revision in revisions.items():
        panel = get_study(scope, study_id, revision).panel
        yield NamedPanel(panel.name or study_id, panel, study_id, revision)
