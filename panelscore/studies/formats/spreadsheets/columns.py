"""What the headers of a table mean."""

import re
from itertools import product
from typing import Literal, NamedTuple

from panelscore.studies.formats.spreadsheets.levels import are_roles, is_clear_level, is_confidence, is_level, role
from panelscore.studies.formats.spreadsheets.questions import find_questions
from panelscore.studies.formats.telling_apart import FILE
from panelscore.studies.models.imports import ImportOptions
from panelscore.tables.sheets import Row

Content = Literal["answers", "items", "experts", "study", "realizations"]

ITEM_FIELDS = ("realization", "scale", "unit", "lower", "upper", "resolution", "question")
# Those that only an item of another kind, or with levels of its own, has a use for.
KIND_FIELDS = ("kind", "choices", "quantile_levels", "closes_at", "annulled", "panel_levels")
EXPERT_FIELDS = ("name", "user_weight")

# The headers of each field, best first. One that an earlier field has taken is not offered to a later one, so that
# "question" is the item's id only in a table that has no better one.
_EXPERT = (
    "expert expertid experts expertcode expertno expertnr expertnumber assessor assessorid forecaster forecasterid "
    "respondent respondentid participant participantid panelist panellist judge rater"
)
_ITEM = (
    "item itemid items itemcode itemno itemnr itemnumber variable variableid questionid qid questionno questionnr "
    "questionnumber quantity parameter"
)
REALIZATION = (
    "realization realisation realizations realisations realized realised realizedvalue realisedvalue truevalue "
    "trueanswer true truth observed observedvalue observation actual actualvalue outcome correctanswer seedvalue "
    "truevalues realvalue knownvalue groundtruth"
)
SCALE = "scale scaletype background backgroundmeasure"
_ITEM_FIELDS = {
    "realization": REALIZATION,
    "scale": SCALE,
    "unit": "unit units",
    "lower": "lowerbound",
    "upper": "upperbound",
    "resolution": "resolution",
    "question": "question questiontext description",
    "quantile_levels": "quantilelevels",
    "panel_levels": "panellevels",
    "closes_at": "closesat",
    "annulled": "annulled",
}
# Tournaments' headers count only beside probabilities: elsewhere a type may be a group, and a user a typist.
TOURNAMENT_FIELDS = {
    "kind": "kind questiontype itemtype type",
    "choices": "choices options mcoptionsall mcoptions",
    "question": "questiontitle title qtext text",
}
CHANCES = [
    "probability",
    "prob",
    "probabilityyes",
    "pyes",
    "p",
    "chance",
    "likelihood",
    "credence",
    "percent",
    "percentage",
    "pct",
    "chips",
    "tokens",
    "count",
]
TOURNAMENT_IDS = {
    "expert": "userid user username subject subjectid workerid personid person player model",
    "item": "eventid event ifpid claimid claim gameid game matchid match statement marketid market",
}
_EXPERT_FIELDS = {"name": "expertname name", "user_weight": "userweight weight"}
_BOUNDS = {"lower": "lowerbound lower min minimum", "upper": "upperbound upper max maximum"}
HEADERS: dict[Content, dict[str, str]] = {
    "answers": {
        "expert": f"{_EXPERT} expertname name",
        "item": f"{_ITEM} itemname variablename question",
        "level": "quantilelevel level probability prob percentile quantile q p",
        "value": "value estimate answer assessment response prediction predicted quantilevalue quantile",
        **_ITEM_FIELDS,
        **_EXPERT_FIELDS,
    },
    # Beside an expert's answers "lower", "max" and "value" may be quantiles; in a list of items they are not.
    "items": {
        "item": f"{_ITEM} id itemname variablename name question",
        **_ITEM_FIELDS,
        "realization": f"{REALIZATION} value answer",
        **_BOUNDS,
    },
    "experts": {"expert": f"{_EXPERT} id expertname", **_EXPERT_FIELDS},
    "study": {"study_name": "studyname", "study_description": "studydescription"},
}
KNOWN = frozenset(header for fields in HEADERS.values() for headers in fields.values() for header in headers.split())
EXPERT_IDS = frozenset(f"{_EXPERT} expertname".split())
ITEM_IDS = frozenset(f"{_ITEM} itemname variablename question".split())
_REALIZATIONS = frozenset(REALIZATION.split())
_WORDED = re.compile(
    r"(?:the)?(?:true|correct|right|actual|real|known|observed|reali[sz]ed|measured|seed|calibration)"
    r"(?:value|answer|result|outcome|number|figure|response)s?(?:is|was)?|answerkey|(?:event)?(?:happened|occurred)|resolved(?:to|as)|reali[sz]ationvalue"
)
_PUNCTUATION = re.compile(r"[\W_]")
_UNNAMED = re.compile(r"Unnamed: [0-9]+|\.\.\.[0-9]+")


class Meaning(NamedTuple):
    """What a header row says. Columns count from 0."""

    kind: Content
    fields: dict[str, int]
    quantiles: dict[int, str]
    """The label of each column that is a level."""


class Headers:
    """Reads header rows as the options say."""

    def __init__(self, options: ImportOptions) -> None:
        self._ignored = {title.strip().casefold() for title in options.ignore_columns}
        pairs = (pair.rpartition("=") for pair in options.rename_columns)
        self._renamed = {old.strip().casefold(): new.strip() for old, _, new in pairs}
        self._expert_per_sheet = options.expert_per_sheet
        self._item_columns = options.item_columns

    def renamed(self, name: str) -> str:
        """The id of an item that is named after a form's question or after a file."""
        return self._renamed.get(name.casefold(), name)

    def is_ignored(self, row: Row, column: int) -> bool:
        return name_of(row, column).casefold() in self._ignored

    def titles(self, row: Row) -> dict[int, str]:
        """What the columns are called once they are renamed. Ignored ones and those with no header are left out."""
        titles = {}
        for column, cell in enumerate(row.cells):
            name = name_of(row, column).casefold()
            if name not in self._ignored and (title := self._renamed.get(name, "" if is_unnamed(cell) else cell)):
                titles[column] = title
        named = [c for c in titles if self._renamed and self._renamed.get(name_of(row, c).casefold()) == "expert"]
        for column in titles.keys() - named if named else ():  # a column that an option calls so goes before any other
            if column_key(titles[column]) in _EXPERT.split():
                titles[column] = f"other {titles[column]}"
        return titles

    def find(self, row: Row, name: str) -> int | None:
        """The column that an option names, by its header or its new name; else regardless of punctuation."""
        names = [name_of(row, column) for column in range(len(row.cells))]
        renamed = [self._renamed.get(one.casefold(), one) for one in names]
        for fold, candidates in product((str.casefold, key), (names, renamed)):
            if fold(name) and fold(name) in (folded := list(map(fold, candidates))):
                return folded.index(fold(name))
        return None

    def item_columns(self, row: Row) -> list[int]:
        """The columns of the option `item_columns`, if the row has them all. Answers have `file` past their last."""
        found = []
        for name in self._item_columns:
            if (column := self.find(row, name)) is None:
                titles = self.titles(row).values() if name == FILE else ()
                if not any(column_key(title) in EXPERT_IDS or is_clear_level(title) for title in titles):
                    return []
                column = len(row.cells)
            found.append(column)
        return found

    def keys(self, row: Row, titles: dict[int, str]) -> dict[int, str]:
        """The columns that have a known header, each with its name in the tables of those."""
        names = {column: column_key(title) for column, title in titles.items() if not title[:1].isdigit()}
        if _REALIZATIONS.isdisjoint(names.values()):
            names = {column: "realization" if _WORDED.fullmatch(name) else name for column, name in names.items()}
        if len(names) == len(titles) == 2 and [*names.values()][1] in ("result", "winner"):
            names[max(names)] = "outcome"
        # "Lower (5%)" is a level, though without its brackets it would be a bound.
        keys = {column: name for column, name in names.items() if name in KNOWN and not is_clear_level(titles[column])}
        is_asked = not {*CHANCES, "forecast", "answeroption"}.isdisjoint(names.values())
        for field, column in assign(names, TOURNAMENT_IDS).items():
            is_list = field == "item" and not {"outcome", "resolution"}.isdisjoint(names.values())
            if (is_asked or is_list) and field not in assign(keys, HEADERS["answers" if is_asked else "items"]):
                keys[column] = field
        if parts := self.item_columns(row):
            keys = {column: name for column, name in keys.items() if column not in parts and name != "item"}
            keys[parts[0]] = "item"
        return keys

    def meaning(self, row: Row, row_names: str | None = None) -> Meaning | None:
        """What the row says, if it is a header. `row_names` is the field that its first column holds."""
        titles = self.titles(row) | ({0: row_names} if row_names else {})
        if not (keys := self.keys(row, titles)):
            return None
        levels = {column: title for column, title in titles.items() if is_level(title)}
        answers = assign(keys, HEADERS["answers"])
        names_experts = not EXPERT_IDS.isdisjoint(keys.values())
        if self._expert_per_sheet and not names_experts:
            answers.pop("expert", None)
        if "item" in answers and ("expert" in answers or self._expert_per_sheet):
            if {"level", "value"} <= answers.keys() and not {"lower", "upper"} <= set(keys.values()):
                return Meaning("answers", answers, {})
            fields = {field: column for field, column in answers.items() if field not in {"level", "value"}}
            if steps := _steps(titles, levels):
                return Meaning("answers", {field: c for field, c in fields.items() if c not in steps}, steps)
            labels = _with_roles(levels, {c: t for c, t in titles.items() if c not in fields.values()}, answers)
            is_parted = len(labels) == 2 and max(labels) - min(labels) == 2 and min(labels) + 1 not in keys
            if labels and (names_experts or not _are_bounds(labels) or (self._expert_per_sheet and is_parted)):
                return _wide(fields, labels, titles, keys)
        lists: dict[Content, bool] = {"items": names_experts, "experts": not ITEM_IDS.isdisjoint(keys.values())}
        for kind, is_other in lists.items():
            fields = assign(keys, HEADERS[kind])
            is_answers = is_other or "level" in answers or not levels.keys() <= set(fields.values())
            if kind.removesuffix("s") in fields and len(fields) > 1 and not is_answers:
                return Meaning(kind, fields, {})
        has_kinds = not {"kind", "choices"}.isdisjoint(map(key, titles.values()))
        if has_kinds and not (levels or names_experts) and "item" in (fields := assign(keys, HEADERS["items"])):
            return Meaning("items", fields, {})
        study = assign(keys, HEADERS["study"])
        return Meaning("study", study, {}) if study else None

    def lack(self, row: Row) -> str | None:
        """What a row that names experts or items, but has no meaning, lacks as a header."""
        titles = self.titles(row)
        keys = self.keys(row, titles)
        has_expert, has_item = (not ids.isdisjoint(keys.values()) for ids in (EXPERT_IDS, ITEM_IDS))
        if len(titles) < 2 or not (has_expert or has_item):
            return None
        if not has_item:
            return "no item column"
        if has_expert:
            return "no column for each level (such as 5%) or bin, nor probability, nor the two columns level and value"
        if any(map(is_level, titles.values())) or "level" in assign(keys, HEADERS["answers"]):
            return "no expert column (if each expert has a sheet or file, set the option expert_per_sheet)"
        return "no expert column, as answers need, nor a realization column, as items do"


def key(title: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return _PUNCTUATION.sub("", title[:500].casefold())


def column_key(title: str) -> str:
    """A header as the tables of known headers have it: "Item #" is "itemno", and "Actual (m)" is "actual"."""
    return key(title.partition("(")[0].partition("[")[0].replace("#", "no"))


def name_of(header: Row, column: int) -> str:
    """What messages and options call a column."""
    return header.cell(column) or f"column {column + 1}"


def is_unnamed(cell: str) -> bool:
    """Whether a header is empty, or is what pandas or R put in place of an empty one."""
    return not cell or bool(_UNNAMED.fullmatch(cell))


def assign(keys: dict[int, str], headers: dict[str, str]) -> dict[str, int]:
    """The column of each field."""
    free, fields = {name: column for column, name in reversed(keys.items())}, {}
    for field, names in headers.items():
        if name := next((name for name in names.split() if name in free), None):
            fields[field] = free.pop(name)
    return fields


def _steps(titles: dict[int, str], levels: dict[int, str]) -> dict[int, str]:
    """The lower bound, best guess and upper bound of an IDEA answer, if the header has all three in words.

    They go before stated levels only beside a confidence: such levels are the same answer, stretched by its owner.
    """
    clear = [column for column, label in levels.items() if is_clear_level(label)]
    worded = [(role(title), column) for column, title in titles.items() if column not in clear]
    steps = [[column for own, column in worded if own == step] for step in ("lower", "best", "upper")]
    if any(len(columns) != 1 for columns in steps) or (clear and not any(map(is_confidence, titles.values()))):
        return {}
    return {column: titles[column] for (column,) in sorted(steps)}


def _with_roles(levels: dict[int, str], free: dict[int, str], answers: dict[str, int]) -> dict[int, str]:
    """The level columns, with such as "Lowest plausible value" if they make up a three-step answer."""
    labels = dict(levels)
    for column, title in free.items():
        if (own := role(title)) in ("lower", "best", "upper") and own not in map(role, labels.values()):
            labels[column] = title
    if len(labels) == 2 and answers.get("value") in free and are_roles(list(labels.values())):
        labels[answers["value"]] = "best"
    if not levels and not are_roles(list(labels.values())):  # such as est_p05, est_p50 and est_p95
        questions = find_questions(free, set(free))
        is_one = len(questions) == 1 and not questions[0].guess
        return dict(zip(questions[0].columns, questions[0].labels, strict=True)) if is_one else {}
    return dict(sorted(labels.items())) if are_roles(list(labels.values())) else levels


def means_realization(text: str) -> bool:
    return column_key(text) in _REALIZATIONS or bool(_WORDED.fullmatch(column_key(text)))


def _are_bounds(levels: dict[int, str]) -> bool:
    names = " ".join(_BOUNDS.values()).split()
    return all(column_key(label) in names and not is_clear_level(label) for label in levels.values())


def _wide(fields: dict[str, int], levels: dict[int, str], titles: dict[int, str], keys: dict[int, str]) -> Meaning:
    """Lower and upper columns may be an item's bounds, or an expert's outer quantiles whose levels are not given."""
    clear = [column for column, label in levels.items() if is_clear_level(label)]
    ends = assign(keys, _BOUNDS)
    flank = len(ends) == 2 and bool(clear) and ends["lower"] < min(clear) and max(clear) < ends["upper"]
    is_beside = len(ends) == 2 or all(column > max(clear, default=0) for column in ends.values())
    if len(clear) > 1 and is_beside and not flank:
        bounds = set(ends.values())
        return Meaning("answers", fields | ends, {c: label for c, label in levels.items() if c not in bounds})
    has_other_names = [titles[column].casefold() for column in ends.values()] != ["lower_bound", "upper_bound"]
    signs_of_quantiles = flank + (len(clear) < 2) + has_other_names
    if len(ends) == 2 and (signs_of_quantiles > 1 or not clear):
        others = {field: column for field, column in fields.items() if field not in ends}
        return Meaning("answers", others, {c: levels.get(c, titles[c]) for c in sorted({*levels, *ends.values()})})
    return Meaning("answers", fields, levels)
