"""What the headers of a table mean."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from app.formats.study.cells.headed import key
from app.formats.study.cells.sheets import Row
from app.formats.study.tables.levels import is_level

Kind = Literal["answers", "items", "experts", "study"]

ITEM_FIELDS = ("realization", "scale", "unit", "lower", "upper", "resolution", "question")
EXPERT_FIELDS = ("name", "user_weight")

# The headers of each field, best first. One that an earlier field has taken is not offered to a later one, so that
# "question" is the item's id only in a table that has no better one.
_EXPERT = "expert expertid experts assessor forecaster respondent participant panelist expertname"
_ITEM = "item itemid items variable variableid questionid quantity itemname question"
_ITEM_FIELDS = {
    "realization": "realization realisation realizations realisations truevalue truth observed actual outcome",
    "scale": "scale background backgroundmeasure",
    "unit": "unit units",
    "lower": "lowerbound",
    "upper": "upperbound",
    "resolution": "resolution",
    "question": "question questiontext description",
}
_EXPERT_FIELDS = {"name": "expertname name", "user_weight": "userweight weight"}
_HEADERS: dict[Kind, dict[str, str]] = {
    "answers": {
        "expert": _EXPERT,
        "item": _ITEM,
        "level": "quantilelevel level probability prob percentile quantile q p",
        "value": "value estimate answer assessment quantilevalue quantile",
        **_ITEM_FIELDS,
        **_EXPERT_FIELDS,
    },
    # Beside an expert's answers "lower", "max" and "value" would be quantiles; in a list of items they are not.
    "items": {
        "item": _ITEM.replace("itemname", "id itemname"),
        **_ITEM_FIELDS,
        "realization": _ITEM_FIELDS["realization"] + " value",
        "lower": "lowerbound lower min minimum",
        "upper": "upperbound upper max maximum",
    },
    "experts": {"expert": _EXPERT.replace("expertname", "id expertname"), **_EXPERT_FIELDS},
    "study": {"study_name": "studyname", "study_description": "studydescription"},
}
KNOWN = frozenset(header for fields in _HEADERS.values() for headers in fields.values() for header in headers.split())
IDS = frozenset(f"{_EXPERT} {_ITEM}".split())


class Layout(NamedTuple):
    """What a header row says. Columns count from 0."""

    kind: Kind
    fields: dict[str, int]
    quantiles: list[int]


def read_header(row: Row, ignored: set[str]) -> Layout | None:
    """The layout, if the row is a header. `ignored` holds case-folded headers to pass over."""
    titles = {column: title for column, title in enumerate(row.cells) if title and title.casefold() not in ignored}
    keys = {column: key(_without_unit(title)) for column, title in titles.items()}
    if KNOWN.isdisjoint(keys.values()):
        return None
    found = {kind: dict(_assign(keys, headers)) for kind, headers in _HEADERS.items()}
    answers = found["answers"]
    levels = [column for column, title in titles.items() if is_level(title)]
    if {"expert", "item", "level", "value"} <= answers.keys():
        return Layout("answers", answers, [])
    if {"expert", "item"} <= answers.keys():
        fields = {field: column for field, column in answers.items() if field not in {"level", "value"}}
        return Layout("answers", fields, levels) if levels else None
    for kind in ("items", "experts"):
        fields = found[kind]
        is_answers = (
            set(levels) - set(fields.values()) or "level" in answers or (kind == "items" and "expert" in answers)
        )
        if kind.removesuffix("s") in fields and len(fields) > 1 and not is_answers:
            return Layout(kind, fields, [])
    return Layout("study", found["study"], []) if found["study"] else None


def _without_unit(title: str) -> str:
    return title.partition("(")[0].partition("[")[0]


def _assign(keys: dict[int, str], headers: dict[str, str]) -> Iterator[tuple[str, int]]:
    free = {name: column for column, name in reversed(keys.items())}
    for field, names in headers.items():
        if name := next((name for name in names.split() if name in free), None):
            yield field, free.pop(name)
