"""Panels in parts, so that a revision stores only what it changes.

A part is the JSON text of one expert, or of the outline: everything but the experts. It counts from the revision that
added it until the one that removed it. A revision that alters a few of a part's items logs an edit, and no new part.
No answer of an expert is anywhere but in that expert's parts and their edits, which is what makes erasure possible.

Text keeps the order of keys and the sign of -0.0, which Postgres's jsonb would lose.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from sqlalchemy import Column, Connection, Double, Index, Integer, Table, Text, bindparam, func, select

from app.storage import edits
from app.storage.columns import metadata
from app.storage.revisions import NO_PART, changes, headings, study_column
from panelscore.studies.models.panel import Expert, Panel

OUTLINE = ""  # in place of an expert's id, which is never empty
# A part is written anew when its edits are longer than this, and than twice its text. That keeps reading it cheap.
_FREE_EDITS = 1_000
_IDS_IN_A_QUERY = 5_000

parts = Table(
    "panel_parts",
    metadata,
    study_column(),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("position", Double, nullable=False),  # in the panel; never above `number`
    Column("added_in", Integer, nullable=False),
    Column("removed_in", Integer),
    Column("expert_id", Text, nullable=False),
    Column("content", Text, nullable=False),
    Index(None, "study", "expert_id"),
)


@dataclass
class Part:
    """A part's text at one revision. `edit_size` is the length of the edits that were read to get it."""

    number: int
    position: float
    text: str
    edit_size: int = 0


def split(panel: Panel) -> dict[str, str]:
    """The text of each part, the outline first."""
    outline = panel.model_dump_json(exclude={"experts"})
    return {OUTLINE: outline} | {expert.id: expert.model_dump_json() for expert in panel.experts}


def as_panel(found: Mapping[str, Part]) -> Panel:
    """The panel of these parts. They were checked against each other when they were stored."""
    outline, *experts = found.values()
    panel = Panel.model_validate_json(outline.text)
    return panel.model_copy(update={"experts": [Expert.model_validate_json(part.text) for part in experts]})


def as_json(found: Mapping[str, Part]) -> bytes:
    outline, *experts = (part.text.encode() for part in found.values())
    return b'%b,"experts":[%b]}' % (outline[:-1], b",".join(experts))


def read(connection: Connection, study: int, revision: int, experts: Collection[str] | None = None) -> dict[str, Part]:
    """A revision's parts in order: the outline, then all its experts or at least those of `experts` that it has."""
    counting = (parts.c.added_in <= revision) & (parts.c.removed_in.is_(None) | (parts.c.removed_in > revision))
    query = select(*parts.c["expert_id", "number", "position", "content"]).where(parts.c.study == study, counting)
    if experts is not None and len(experts) <= _IDS_IN_A_QUERY:
        query = query.where(parts.c.expert_id.in_([OUTLINE, *experts]))
    rows = sorted(connection.execute(query).all(), key=itemgetter(2))  # the database would sort the texts on disk
    found = {expert_id: Part(number, position, text) for expert_id, number, position, text in rows}

    # Given the numbers themselves, no planner is tempted to go through the whole study's log.
    numbers = [row.number for row in rows] if len(rows) <= _IDS_IN_A_QUERY else query.with_only_columns(parts.c.number)
    logged = select(*changes.c["revision", "part", "edit"]).where(changes.c.study == study, changes.c.part.in_(numbers))
    by_part = defaultdict(list)
    for _, number, edit in sorted(connection.execute(logged.where(changes.c.revision <= revision)), key=itemgetter(0)):
        by_part[number].append(edit)
    for part in found.values():
        if its := by_part.get(part.number):
            part.text, part.edit_size = edits.edited(part.text, edits.parse(*its)), sum(map(len, its))
    return found


def with_outline(found: Mapping[str, Part], outline: Part) -> dict[str, Part]:
    """The experts of one revision under the outline of a later one, without their answers to items that it lacks."""
    gone = [[item] for item in edits.entries_of(found[OUTLINE].text).keys() - edits.entries_of(outline.text).keys()]
    for part in found.values() if gone else ():
        part.text = edits.edited(part.text, gone)
    return {**found, OUTLINE: outline}


def write(
    connection: Connection,
    study: int,
    revision: int,
    old: Mapping[str, Part],
    new: Mapping[str, str],
    answered: Mapping[str, Sequence[str]],
) -> tuple[dict[int, str], bool]:
    """Have the texts `new` stand in place of the parts `old` from this revision on. Any other part stays as it is.

    `answered` has the items that an expert sent singly. Returns the edits to log, and whether parts came or went.
    """
    number = connection.scalar(select(func.max(parts.c.number)).where(parts.c.study == study)) or 0
    taken, last = sorted(part.position for part in old.values()), 0.0
    added: dict[str, dict[str, Any]] = {}
    made: dict[int, str] = {}
    for expert_id, text in new.items():
        part = old.get(expert_id)
        if part and part.position > last:
            last = part.position
            if part.text == text and expert_id not in answered:
                continue
            if edit := edits.between(part.text, text, answered.get(expert_id, ())):
                made[part.number] = edit
                if part.edit_size + len(edit) <= max(2 * len(text), _FREE_EDITS):
                    continue
        else:
            # Halfway to the next old part, which then need not move; or else after every part there has ever been.
            following = taken[bisect_right(taken, last) :][:1]
            middle = (last + following[0]) / 2 if following else last
            last = middle if middle > last else number + 1
        number += 1
        added[expert_id] = {"number": number, "position": last, "expert_id": expert_id, "content": text}

    removed = [{"old": part.number} for expert_id, part in old.items() if expert_id in added or expert_id not in new]
    if removed:
        removal = parts.update().where(parts.c.study == study, parts.c.number == bindparam("old"))
        connection.execute(removal.values(removed_in=revision), removed)
    if added:
        connection.execute(parts.insert().values(study=study, added_in=revision), list(added.values()))
    return made, bool(added or removed)


def erase(connection: Connection, study: int, latest: int, expert_id: str) -> tuple[set[int], set[int]]:
    """Take an expert out of every revision. Returns the revisions that had them, and those that changed them."""
    theirs = parts.delete().where(parts.c.study == study, parts.c.expert_id == expert_id)
    having, changing = set[int](), set[int]()
    for part in connection.execute(theirs.returning(*parts.c["number", "added_in", "removed_in"])).all():
        end = part.removed_in or latest + 1
        during = headings.update().where(headings.c.study == study, headings.c.revision.between(part.added_in, end - 1))
        connection.execute(during.values(n_experts=headings.c.n_experts - 1))
        logged = changes.update().where(changes.c.study == study, changes.c.part == part.number)
        edited_in = connection.scalars(logged.values(part=NO_PART, edit=None).returning(changes.c.revision))
        having.update(range(part.added_in, end))
        changing.update(edited_in, (part.added_in, end))
    return having, changing
