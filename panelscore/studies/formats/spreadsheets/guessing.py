"""What unknown headers may mean, judged by the cells below them. These are only ever proposed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from heapq import nlargest
from itertools import islice, product
from math import prod
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from panelscore.errors import Proposal
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.formats.spreadsheets.columns import CHANCES, EXPERT_IDS, HEADERS, Headers, assign, key, name_of
from panelscore.studies.formats.spreadsheets.excerpt import WEAK, Excerpt
from panelscore.studies.formats.spreadsheets.groups import GROUP
from panelscore.studies.formats.spreadsheets.levels import is_level, role
from panelscore.studies.formats.spreadsheets.questions import is_answer
from panelscore.studies.formats.spreadsheets.table import StudyTable
from panelscore.studies.formats.telling_apart import PERSON, Rows, is_bookkeeping, is_round
from panelscore.tables.grid import Column
from panelscore.tables.numbers import value_of
from panelscore.wording import quoted, shown

_WORD = re.compile(r"[^\W_]+")
_MOST_CHOICES, _MOST_PAIRS = 4, 10_000
# The odds of each further choice against the one before it.
_FADING = 0.6


class _Guess(NamedTuple):
    """The columns that may have a meaning, the likeliest first. None stands for the option `expert_per_sheet`."""

    meaning: str
    columns: Sequence[int | None]
    is_sure: bool = False
    odds: Sequence[float] = ()
    """Those of each column, if they do not just fade."""

    def choices(self) -> list[tuple[str, int | None, float]]:
        """The item is -1 if no column can be it alone."""
        columns = self.columns[: 1 if self.is_sure else _MOST_CHOICES] or [-1] * (self.meaning == "item")
        odds = [*self.odds] or [1] * len(columns)
        return [(self.meaning, column, odds[rank] * _FADING**rank) for rank, column in enumerate(columns)]


def guess_columns(draft: Draft, excerpt: Excerpt, others: Sequence[Excerpt], form: StudyTable | None) -> list[Proposal]:
    """One candidate for each way to give the header what it lacks. It is safe if there is only one sensible way.

    `form` is the sheet as a table that lacks only its experts, if it is one.
    """
    if form is not None:
        excerpt = Excerpt(form.sheet, form.header._replace(line=form.header_lines[-1]), excerpt.headers)
    twins, values = [other for other in others if other.is_twin(excerpt)], [] if form is None else form.values
    free = [c for c in excerpt.free() if c not in values and all(twin.name(c) == excerpt.name(c) for twin in twins)]
    link, shared = _link(excerpt, others)
    if form is None:
        guesses = list(_guesses(excerpt, free, link, others))
        lacks_item = "item" in (guess.meaning for guess in guesses)
    else:
        lacks_item = "item" not in form.fields and len(form.labels) + 1 >= len(values)
        guesses, shared = [_respondent(excerpt, free, others, has_items=lacks_item or bool(twins))], []
    candidates = [] if _has_answers(excerpt) else list(_as_in_answers(draft, excerpt, free, others))
    is_sure, named = all(guess.is_sure for guess in guesses), dict[str, list[int]]()
    for choice in product(*map(_Guess.choices, guesses)) if guesses else ():
        chosen = {meaning: column for meaning, column, _ in choice}
        rest = {meaning: column for meaning, column in chosen.items() if meaning != "item"}
        odds = prod(odds for meaning, _, odds in choice if meaning in rest)
        if lacks_item and repr(rest) not in named:
            parts = named[repr(rest)] = _item_parts(excerpt, free, rest, link, others)
            renames = _as_in_lists(excerpt, parts, others)
            for own in ([column for column in parts if column in renames], parts):
                if len(own) > 1:
                    candidates.append(_said(draft, excerpt, rest, [*filter(None, renames.values())], own, odds=odds))
            if len(parts) == 1 and parts != [chosen.get("item")]:
                candidates.append(_said(draft, excerpt, {"item": parts[0]} | rest, [], odds=odds))
            if not parts and twins and None not in rest.values():
                candidates.append(_said(draft, excerpt, rest, [], [len(excerpt.header.cells)], odds=odds))
        is_whole = named.get(repr(rest)) in (None, [], [chosen.get("item")])
        if len(set(chosen.values())) == len(chosen) and -1 not in chosen.values():
            odds *= 1 if is_whole else _FADING
            candidates.append(_said(draft, excerpt, chosen, shared, safe=is_sure and is_whole, odds=odds))
    candidates.sort(key=lambda one: -one.odds)
    return [one for one in candidates if form is not None or _is_header(draft, excerpt, one)]


def _said(
    draft: Draft,
    excerpt: Excerpt,
    chosen: Mapping[str, int | None],
    renames: list[str],
    parts: Sequence[int] = (),
    **traits: Any,
) -> Candidate:
    """The candidate that gives columns these meanings, and names the items by `parts`."""
    pairs = [(excerpt.name(column), meaning) for meaning, column in chosen.items() if column is not None]
    options: dict[str, Any] = {
        "rename_columns": [f"{name}={meaning}" for name, meaning in pairs] + renames,
        "expert_per_sheet": None in chosen.values(),
        "item_columns": [excerpt.name(column).replace(",", " ") for column in parts],
    }
    words = [f"the column {shown(name)} is the {meaning}" for name, meaning in pairs]
    words += ["each file or sheet is named after its expert"] * (None in chosen.values())
    words += [f"the item is named by {quoted(map(excerpt.name, parts))}"] * bool(parts)
    given = {name: value for name, value in options.items() if value}
    return draft.proposal(f"Say that {', and '.join(words)}.", **traits, **given)


def _is_header(draft: Draft, excerpt: Excerpt, candidate: Candidate) -> bool:
    """A first test, which is much cheaper than a trial."""
    options = draft.options.model_copy(update=candidate.options)
    headers, row = Headers(options), excerpt.header
    fields = assign(headers.keys(row, headers.titles(row)), HEADERS["answers"])
    has_ids = "item" in fields and ("expert" in fields or options.expert_per_sheet)
    return bool(headers.meaning(row) or headers.item_columns(row)) or (has_ids and _asks_chances(excerpt.titles))


def _item_parts(
    excerpt: Excerpt, free: list[int], chosen: Mapping[str, int | None], link: _Guess, others: Sequence[Excerpt]
) -> list[int]:
    """The columns that give each expert one answer to each item. Those that another table has too are preferred."""
    known = assign(excerpt.keys, HEADERS["answers"]) | dict(chosen)
    blank = Column(np.zeros(excerpt.n_rows, np.int32), [""])
    experts, levels = (excerpt.columns.get(known.get(field), blank) for field in ("expert", "level"))  # type: ignore[arg-type]
    ids = [c for c in free if c not in (*chosen.values(), known.get("expert")) and excerpt.may_be_ids(c)]
    rounds = [column for column in ids if is_round(excerpt.name(column), excerpt.values[column])]
    ids = [c for c in ids if not excerpt.is_aside(c)]
    listed = _as_in_lists(excerpt, ids, others)
    ids.sort(key=lambda c: (c not in link.columns, c not in listed, excerpt.is_numeric(c)))
    rows = Rows(experts.codes, blank.codes, levels.codes).within(*(excerpt.columns[column] for column in rounds))
    parts, is_better = rows.naming({column: excerpt.columns[column] for column in ids}) or ([], False)
    return sorted(parts) if is_better and ("expert" in known) else []


def _as_in_lists(excerpt: Excerpt, columns: Sequence[int], others: Sequence[Excerpt]) -> dict[int, str]:
    """Those of the columns that a list has too, each with the new name that it needs there, if it has another."""
    found: dict[int, str] = {}
    for other in (other for other in others if not other.is_twin(excerpt)):
        theirs = {key(other.name(column)): column for column in other.values}
        found |= {column: "" for column in columns if key(excerpt.name(column)) in theirs}
        for name in sorted(theirs.keys() - {key(excerpt.name(column)) for column in columns}):
            values = set(map(key, other.values[theirs[name]]))
            counts = {c: len(values.intersection(map(key, excerpt.values[c]))) for c in columns if c not in found}
            for column in nlargest(1, counts, key=counts.__getitem__):
                if 2 * counts[column] >= len(excerpt.values[column]) and not other.is_numeric(theirs[name]):
                    found[column] = f"{other.name(theirs[name])}={excerpt.name(column)}"
    return found


def _as_in_answers(draft: Draft, excerpt: Excerpt, free: list[int], others: Sequence[Excerpt]) -> Iterator[Candidate]:
    """A list may name its items by a few columns that the answers have too."""
    names = {key(excerpt.name(column)) for column in free}
    for other in (other for other in others if "expert" in other.fields):
        if len(parts := [column for column in other.free() if key(other.name(column)) in names]) > 1:
            yield _said(draft, other, {}, [], parts)


def check_item_columns(draft: Draft, answers: StudyTable, items: StudyTable) -> None:
    """The answers and the list of items share no id. Refuse them here if other columns of theirs do agree."""
    own, other = (Excerpt(table.sheet, table.header, table.headers) for table in (answers, items))
    link, shared = _link(own, [other])
    if "item" not in answers.fields or not link.is_sure or (column := link.columns[0]) is None:
        return
    if renames := [f"{name_of(answers.header, column)}=item"] * (column != answers.fields["item"]) + shared:
        names = quoted([rename.removesuffix("=item") for rename in dict.fromkeys(renames)])
        proposal = draft.proposal(f"Say that the column {names} is the item.", safe=True, rename_columns=renames)
        cause = f"no item in the column {quoted(answers.item_headers())} is in {items.sheet.name}"
        advice = "name it as the item in the option rename_columns"
        raise draft.refusal(answers.place(), f"{cause}, but another column fits; {advice}", proposal)


def guess_item_names(draft: Draft) -> list[Proposal]:
    """Which question or file each listed item without answers is: by its words, or else by its place in the order."""
    unlisted = [item for item in draft.asked if item not in draft.listed]
    unanswered = [item for item in draft.listed if item not in draft.asked]
    if not 0 < len(unlisted) * len(unanswered) <= _MOST_PAIRS or "=" in "".join(unanswered):
        return []
    pairs = {name: item for item in unanswered if (name := _namesake(item, unlisted))}
    how = "by their words"
    if len(pairs) < len(unanswered):
        if len(unlisted) != len(unanswered):
            return []
        pairs, how = dict(zip(unlisted, unanswered, strict=True)), "in order"
    name, item = next(iter(pairs.items()))
    description = f"Match the list's items {how}, so that {shown(name)} is {shown(item)}."
    return [draft.proposal(description, rename_columns=[f"{name}={item}" for name, item in pairs.items()])]


def _namesake(item: str, names: list[str]) -> str | None:
    """The one name that has all of an item's words, or else the one that is spelled nearly like it."""
    words = set(_WORD.findall(item.casefold()))
    found = [name for name in names if words <= set(_WORD.findall(name.casefold()))]
    found = found or get_close_matches(item, names, 2, 0.8)
    return found[0] if len(found) == 1 else None


def _has_answers(excerpt: Excerpt) -> bool:
    n_levels = sum(is_level(title) or bool(role(title)) for title in excerpt.titles.values())
    return n_levels > 1 or "level" in assign(excerpt.keys, HEADERS["answers"]) or _asks_chances(excerpt.titles)


def _guesses(excerpt: Excerpt, free: list[int], link: _Guess, others: Sequence[Excerpt]) -> Iterator[_Guess]:
    fields = assign(excerpt.keys, HEADERS["answers"])
    is_answers = _has_answers(excerpt)
    if not is_answers and (levels := [column for column in free if _holds_levels(excerpt, column)]):
        yield _Guess("level", levels, len(levels) == 1)
        is_answers, free = True, [column for column in free if column != levels[0]]
        fields["level"] = levels[0]
    if not is_answers and (steps := _rising(excerpt, free)):
        yield from (_Guess(meaning, [column]) for meaning, column in zip(("low", "best", "high"), steps, strict=True))
        is_answers, free = True, [column for column in free if column not in steps]
    numeric = [column for column in free if excerpt.is_numeric(column) and column not in link.columns[:1]]
    if "level" in fields and "value" not in fields and not _has_chances(excerpt, fields["level"]):
        numeric.sort(key=lambda column: -len(excerpt.values[column]))
        is_matrix = len(numeric) > 3  # a column for each item or expert, which no new name would mend
        yield _Guess("value", [] if is_matrix else numeric, len(numeric) == 1)
    ids = list(filter(excerpt.may_be_ids, free))
    has_expert = not {*EXPERT_IDS, "name"}.isdisjoint(excerpt.keys.values())
    ids = [column for column in ids if not (is_answers and column == fields.get("expert"))]
    sizes = {c: len(values) for c, values in excerpt.values.items() if excerpt.keys.get(c) in EXPERT_IDS}
    if is_answers and sizes.get(fields.get("expert", -1), 4) < min(4, max(sizes.values(), default=0)):
        yield _Guess("expert", [max(sizes, key=sizes.__getitem__)])  # the column expert only says who is one
    item = fields.get("item")
    if link.is_sure and (item is None or excerpt.keys[item] in WEAK) and link.columns[0] != item:
        yield link
        item = link.columns[0]
    elif item is None:
        several = [column for column in ids if len(excerpt.values[column]) > 1 and not excerpt.is_aside(column)]
        several.sort(key=lambda column: bool(PERSON.search(excerpt.name(column))))
        yield _Guess("item", several, len(several) == 1 and has_expert)
    if is_answers and not has_expert:
        yield _expert(excerpt, [column for column in ids if column != item], others)
    elif numeric and not is_answers and "realization" not in assign(excerpt.keys, HEADERS["items"]):
        yield _Guess("realization", numeric)


def _expert(excerpt: Excerpt, columns: list[int], others: Sequence[Excerpt]) -> _Guess:
    """Any column of a full grid gives as good a study, so here the headers have to decide."""
    twins = [other for other in others if other.is_twin(excerpt)]
    lists = [other for other in others if other not in twins and EXPERT_IDS.isdisjoint(other.keys.values())]
    listed = {key(other.name(column)) for other in lists for column in other.values} - WEAK

    def odds_of(column: int) -> float:
        name, is_one = key(excerpt.name(column)), len(excerpt.values[column]) == 1 and not twins
        if GROUP.fullmatch(name) or excerpt.is_aside(column) or excerpt.is_flag(column) or is_one:
            return 0.001
        if PERSON.search(name) or re.fullmatch(r"id|(?:full|your|first|last|sur|nick|code)?name", name):
            return 1
        return 0.001 if name in listed else 0.1 if "name" in name else 0.02 if excerpt.is_numeric(column) else 0.05

    odds: dict[int | None, float] = {column: odds_of(column) for column in columns}
    titles = [PurePosixPath(one.sheet.title or one.sheet.name).stem for one in (excerpt, *twins)]
    are_rounds = len({re.sub(r"[0-9]", "", title) for title in titles}) == 1 and is_round(titles[0], titles)
    odds |= {None: 0.01 if are_rounds else 0.3} if twins or not columns else {}
    ranked = sorted(odds, key=lambda column: -odds[column])
    is_sure = [*odds.values()].count(1) == 1 or bool(twins and not columns)
    return _Guess("expert", ranked, is_sure, [odds[column] / odds[ranked[0]] for column in ranked])


def _respondent(excerpt: Excerpt, free: list[int], others: Sequence[Excerpt], *, has_items: bool) -> _Guess:
    """Unless a form's rows are items too, few are of one expert. So an age or a sector names none."""
    columns = [c for c in free if excerpt.may_be_ids(c) or is_bookkeeping(excerpt.name(c))]
    columns = [column for column in columns if excerpt.keys.get(column) != "question"]
    columns.sort(key=lambda column: len(excerpt.values[column]) < excerpt.n_rows)
    if not has_items:
        is_own = {c: len(excerpt.values[c]) * (1 if excerpt.is_numeric(c) else 3) >= excerpt.n_rows for c in columns}
        columns = [column for column in columns if is_own[column] or PERSON.search(excerpt.name(column))]
    guess = _expert(excerpt, columns, others)._replace(is_sure=False)
    return guess if columns or has_items or excerpt.n_rows == 1 else _Guess("expert", [])


def _rising(excerpt: Excerpt, free: list[int]) -> list[int]:
    """Three neighbouring columns whose numbers are in one order in nearly every row, from the lowest to the highest."""
    numeric = [column for column in free if excerpt.is_numeric(column) and not excerpt.is_aside(column)]
    for first in (column for column in numeric[::-1] if {column + 1, column + 2} <= {*numeric}):
        three = [excerpt.columns[first + step] for step in range(3)]
        values = np.array([np.array([*map(value_of, words)])[codes] for codes, words in three])
        values = values[:, ~np.isnan(values).any(axis=0)]
        order = np.argsort(values.sum(axis=1))
        if values.shape[1] > 2 and (np.diff(values[order], axis=0) >= 0).all(axis=0).mean() > 0.85:
            return [first + step for step in order.tolist()]
    return []


def _asks_chances(titles: dict[int, str]) -> bool:
    return not {*CHANCES, "forecast"}.isdisjoint(map(key, titles.values()))


def _has_chances(excerpt: Excerpt, column: int) -> bool:
    """Whether a column that is called probability holds answers, and not their levels."""
    return key(excerpt.titles[column]) in CHANCES and column in excerpt.values and not _holds_levels(excerpt, column)


def _holds_levels(excerpt: Excerpt, column: int) -> bool:
    values = excerpt.values[column]
    labels = [value for value in islice(values, 1_002) if is_level(value) or role(value)]
    return 2 * len(values) <= excerpt.n_rows and 2 * len(labels) >= len(values) and is_answer(labels)


def _link(excerpt: Excerpt, others: Sequence[Excerpt]) -> tuple[_Guess, list[str]]:
    """The column whose cells are most like those of a column in a table of the other kind, and a new name for that."""
    scores = []
    for other in (other for other in others if not other.is_twin(excerpt)):
        known = [c for field, c in other.fields.items() if field == "item" and other.keys.get(c) not in WEAK]
        theirs = known or list(other.values)
        for own, column in product(excerpt.values, (column for column in theirs if column in other.values)):
            ours, their = excerpt.values[own], other.values[column]
            is_unique = len(ours) == excerpt.n_rows or 2 * len(their) > other.n_rows or "item" in other.fields
            if is_unique and len(ours & their) > 1 and excerpt.may_be_ids(own) | (own not in excerpt.titles):
                is_namesake = key(name_of(excerpt.header, own)) == key(name_of(other.header, column))
                is_named = other.keys.get(column, "id") not in WEAK or column == other.fields.get("item")
                renames = [] if is_named else [f"{name_of(other.header, column)}=item"]
                scores.append((len(ours & their) / len(ours | their) + is_namesake / 4, own, renames))
    scores.sort(key=lambda score: -score[0])
    if not scores:
        return _Guess("item", []), []
    (best, own, renames), *rest = scores
    is_sure = best > 0.2 and all(score < 0.8 * best for score, other, _ in rest if other != own)
    return _Guess("item", [own], is_sure), renames if is_sure else []
