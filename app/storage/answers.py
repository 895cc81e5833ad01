"""When each answer was given, found by going through an expert's parts and edits in the order of their making."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from sqlalchemy import Connection, Row, select

from app.storage import edits, studies
from app.storage.columns import check_cursor
from app.storage.parts import OUTLINE, parts
from app.storage.revisions import changes, headings, rounds
from panelscore.models.base import Page
from panelscore.studies.models.stored import StoredAnswer

_Rows = Sequence[Row[*tuple[Any, ...]]]
_NOTHING = (None, None)


def list_answers(
    connection: Connection,
    workspace: str,
    study_id: str,
    limit: int,
    cursor: str | None = None,
    *,
    expert: str | None = None,
    item: str | None = None,
    history: bool = False,
) -> Page[StoredAnswer]:
    """The answers that stand, or with `history` every one that was given or withdrawn, oldest first."""
    _, study = studies.find(connection, workspace, study_id, None)
    if cursor is not None:
        check_cursor(cursor, r"[0-9]{1,10}(-[0-9]{1,10}){2}")
    after = tuple(map(int, (cursor or "0").split("-")))

    whose = parts.c.expert_id != OUTLINE if expert is None else parts.c.expert_id == expert
    query = select(parts).where(parts.c.study == study, whose)
    by_expert, by_part = defaultdict(list), defaultdict(list)
    for part in sorted(connection.execute(query), key=lambda row: row.number):
        by_expert[part.expert_id].append(part)
    times = dict(
        connection.execute(select(*headings.c["revision", "created_at"]).where(headings.c.study == study)).all()
    )
    logged = select(*changes.c["revision", "part", "created_at", "edit"]).where(changes.c.study == study)
    logged = logged.where(changes.c.part.in_(query.with_only_columns(parts.c.number)))
    for revision, number, moment, edit in connection.execute(logged.order_by(changes.c.revision)):
        by_part[number].append((revision, edit))
        times[revision] = moment

    def placed() -> Iterator[tuple[tuple[int, int, int], str, str, Any]]:
        """A place never changes, so a cursor stays good while others write."""
        for expert_id, theirs in by_expert.items():
            steps = [step for step in enumerate(_steps(theirs, by_part)) if item in (None, step[1][1])]
            for count, (revision, item_id, given) in steps if history else {s[1][1]: s for s in steps}.values():
                if (history or given != _NOTHING) and (place := (revision, theirs[0].number, count)) > after:
                    yield place, expert_id, item_id, given

    found, starts = heapq.nsmallest(limit + 1, placed()), [each.first_revision for each in rounds(connection, study)]
    answers = [
        StoredAnswer(
            expert=expert_id,
            item=item_id,
            answer=answer,
            rationale=rationale,
            round=bisect_right(starts, revision),
            revision=revision,
            answered_at=times[revision],
        )
        for (revision, *_), expert_id, item_id, (answer, rationale) in found[:limit]
    ]
    return Page(items=answers, next_cursor="-".join(map(str, found[limit - 1][0])) if len(found) > limit else None)


def _steps(theirs: _Rows, by_part: Mapping[int, list[tuple[int, str]]]) -> Iterator[tuple[int, str, Any]]:
    """Each time that one expert answered: the revision, the item, and the answer with its rationale."""
    standing: dict[str, Any] = {}
    for part, following in zip_longest(theirs, theirs[1:]):
        stored = {item: edits.given(entry) for item, entry in edits.entries_of(part.content).items()}
        for item in stored | standing:
            if stored.get(item, _NOTHING) != standing.get(item, _NOTHING):
                yield part.added_in, item, stored.get(item, _NOTHING)
        standing = stored
        for revision, edit in by_part.get(part.number, ()):
            for entry in edits.parse(edit):
                item, given = entry[0], edits.given(entry)
                if given != _NOTHING or standing.get(item, _NOTHING) != _NOTHING:
                    yield revision, item, given
                standing[item] = given
        if part.removed_in and not (following and following.added_in == part.removed_in):
            yield from ((part.removed_in, item, _NOTHING) for item, given in standing.items() if given != _NOTHING)
            standing = {}
