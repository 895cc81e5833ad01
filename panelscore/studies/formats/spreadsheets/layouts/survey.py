"""A row for each respondent and a column for each question and level, option or bin, as web forms export it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Self

from panelscore.studies.formats.answers import CONFIDENCE
from panelscore.studies.formats.bins import split_bin
from panelscore.studies.formats.probabilities import SCALES
from panelscore.studies.formats.spreadsheets.answer_cells import Asked, add_form, label_levels
from panelscore.studies.formats.spreadsheets.chances import (
    are_vague,
    find_groups,
    free_columns,
    has_numbers,
    said_by,
    singles,
)
from panelscore.studies.formats.spreadsheets.columns import EXPERT_IDS, Headers, column_key, key, means_realization
from panelscore.studies.formats.spreadsheets.fields import is_measure
from panelscore.studies.formats.spreadsheets.layout import Layout, Miss
from panelscore.studies.formats.spreadsheets.levels import are_roles, is_level, role
from panelscore.studies.formats.spreadsheets.questions import Question, find_questions, is_answer
from panelscore.studies.formats.spreadsheets.respondents import FORM_BOOKKEEPING, identify, respondent_fields
from panelscore.studies.formats.telling_apart import REMARK
from panelscore.tables.numbers import MISSING, is_number
from panelscore.tables.sheets import HEAD_ROWS, Row
from panelscore.wording import quoted

_ID_WIDTH = 200
_UNIT = re.compile(r"(.+?) ?(?:\[([^\[\]]{1,40})\]|\(([^\sA-Z0-9()][^()]{0,19}|[A-Z]{3}(?:/\w+)?)\))([?.:]?)")
_CODE = re.compile(r"([^\W\d]{0,12}\d{1,4}[a-z]?)[.:)] +(.+)")
# A quiz repeats each header for its marks.
_QUIZ = re.compile(r"\[(?:Score|Feedback)\]$|^(?:Points|Feedback) - ")
# What pandas, R and Microsoft Forms add to a header that is there already.
_REPEAT = re.compile(r"(?<=[^0-9.])\.?[0-9]{1,4}$|\.\.\.[0-9]+$")
_EXPERT = re.compile(r"(?:expert|exp|assessor|panell?ist)[ _.]?(?:[0-9]+|[a-z])", re.IGNORECASE)
_RATIONALE = re.compile(r"(?:rationale|reasoning|justification)(?: for)?", re.IGNORECASE)
_GUESSES = {
    "position": ("levels_by_position", "headers lack the level, so it is taken from each column's position"),
    "wording": ("questions_by_position", "neighbouring columns are taken for one question, though their words differ"),
    "best": ("best_guess_only", "only a best guess is asked for, so the answers are partial and count as skipped"),
}
_BY_EXPERT = "give each expert and item a row, with a column for each level"
_MOST_ROWS_TRIED, _LONG_SENTENCE, _MOST_WORDS = 20, 9, 200

# By whether they have a confidence, and by their labels.
_KnownLevels = dict[tuple[bool, tuple[str, ...]], list[float]]


class Survey(Layout):
    follows_lists = True
    questions: Sequence[Question] = ()

    def find(self) -> bool:
        has_levels = self._find_questions()
        if not (self._find_chances() or has_levels) or self._is_by_expert():
            return False
        return bool(self.fields.keys() - {"email", "item"}) or self.draft.options.expert_per_sheet

    @classmethod
    def read_all(cls, tables: Sequence[Self], answers: Sequence[Layout]) -> None:
        for table in tables:
            _drop_empty_responses(table)
        forms = [(table, list(_asked(table))) for table in tables]
        parts = [frozenset(asked.item for asked in form) for _, form in forms]
        for (table, form), experts in zip(forms, identify(tables, parts), strict=True):
            add_form(table, experts, form)
            _warn_of_guesses(table, form)

    def count_answers(self) -> int:
        return sum(int(self.has_values(question.columns).sum()) for question in self.questions)

    def item_names(self) -> set[str]:
        return {name for question in self.questions for name in _aliases(self, question)}

    def question_names(self) -> list[str]:
        return [question.name for question in self.questions]

    def intervals(self) -> list[tuple[Sequence[int], Sequence[str]]]:
        return [(one.columns, one.labels) for one in self.questions if one.is_quantiles and len(one.columns) == 2]

    def may_be_answer(self, column: int, title: str, unread: list[int]) -> bool:
        """Forms ask for age and experience too, but hardly among their questions, or in a run of columns."""
        is_among = min(self.values) < column < max(self.values)
        is_among |= any(name and name in title for name in self.question_names())
        is_run = sum(abs(other - column) < 3 and title[:4] == self.header.cell(other)[:4] for other in unread) > 2
        return (is_among or is_run) and not FORM_BOOKKEEPING.search(column_key(title))

    def near_miss(self) -> Miss | None:
        if not self._find_questions() and not self._find_chances():
            cause = "these columns have no levels, such as 5%, and no file gives outcomes for them; if they are "
            cause += "probabilities, add the outcomes or set the option probabilities"
            scales = ("fraction", "percent") if self._is_bare_form() else ()
            proposals = [self.draft.proposal(f"These are probabilities {SCALES[s]}.", probabilities=s) for s in scales]
            return Miss(cause, proposals=proposals) if proposals else None
        if self._is_by_expert():
            return Miss(f"each expert has columns of their own; {_BY_EXPERT}")
        cause = "these are a form's questions, but no column says who answered."
        cause += " Name that column in the option rename_columns, such as Naam=expert."
        if "item" in self.fields or "question" in map(key, self.header.cells):
            cause += f" If {quoted(self.question_names())} are the experts, {_BY_EXPERT}."
        return Miss(cause, lacks_expert=True)

    def _find_questions(self) -> bool:
        """The layout, even if no column says who answered. A header that states its levels goes before any other."""
        head, options, is_found = self.sheet.head, self.draft.options, False
        rows = [(index, row) for index, row in enumerate(head[:-1]) if row.n_filled > 1]

        @cache
        def last_number(column: int) -> int:
            return next((at for at in reversed(range(len(head))) if is_number(head[at].cell(column))), 0)

        for index, row in rows[:_MOST_ROWS_TRIED]:
            above, below = head[index - 1] if index else None, head[index + 1 :]
            titles, is_split = _titles(self.headers, row, above)
            # Below a full row, numbers are answers even if few of them differ.
            numbers = row.cells if index > rows[0][0] and 2 * rows[0][1].n_filled > row.n_filled else set(row.cells)
            if not is_split and 2 * sum(map(is_number, numbers)) > row.n_filled:
                break
            numeric = {column for column in titles if last_number(column) > index}
            questions = find_questions(titles, numeric, len(options.levels) if options.levels else None)
            questions = [q for q in questions if numeric.intersection(q.columns) or not REMARK.search(q.name)]
            _share_confidence(titles, questions)
            columns = _columns(questions)
            if numeric.isdisjoint(columns) or not (len(questions) > 1 or questions[0].name):
                continue
            is_stated = any(question.guess != "position" for question in questions)
            if is_stated or not is_found:
                self.header, self.values, self.labels, self.questions = row, columns, questions[0].labels, questions
                self.more_headers = _more_headers(row, above, below, columns, is_split=is_split)
                self.fields = respondent_fields(self, [one for one in below if one not in self.more_headers])
                is_found = True
            if is_stated:
                break
        return is_found

    def _find_chances(self, *, is_sure: bool = False) -> bool:
        """Add the questions that are answered with probabilities. One number is one only if something shows it."""
        draft, names, head = self.draft, self.draft.outcome_names, self.sheet.head
        if not self.questions and not self._find_header():
            return False
        body = [row for row in head if row.line > self.header_lines[-1]]
        listed = {column for row in self.header_rows for column in _listed(self.headers.titles(row), names)}
        kept = [one for one in self.questions if 2 * len(listed.intersection(one.columns)) <= len(one.columns)]
        sure = [one for one in kept if one.confidence is not None or not are_vague(one.labels, draft.options)]
        titles = _as_asked(self.headers.titles(self.header))
        titles = free_columns(_without(titles, sure, *self.fields.values()), body, {*listed, *self.values})
        names = names - {key(one.name) for one in kept}
        groups = find_groups({column: title for column, title in titles.items() if column not in listed}, body, names)
        kept = [one for one in kept if all({*one.columns}.isdisjoint(group.columns) for group in groups)]
        titles = _without(titles, [*kept, *groups])
        is_sure |= bool(draft.options.probabilities or listed & titles.keys())
        if not kept:
            truths = [row for row in body if any(means_realization(row.cell(c)) for c in self.fields.values())]
            has_outcomes = any(not any(is_measure(row.cell(c)) for c in titles) for row in truths)
            is_sure |= has_outcomes and has_numbers([row for row in body if row not in truths], titles)
            is_sure |= any("probability" in said_by(title) for title in titles.values())
        elif not is_sure:  # beside quantiles, shares that sum to 100 may describe the expert
            groups = [group for group in groups if key(group.name) in names or split_bin(group.labels[0])]
        filled = {c: t for c, t in titles.items() if c in listed or len(head) == HEAD_ROWS or has_numbers(body, [c])}
        if not (found := [*groups, *singles(filled if is_sure else {})]):
            return False
        self.questions = sorted([*kept, *found], key=lambda question: question.columns)
        self.values, self.labels = _columns(self.questions), kept[0].labels if kept else []
        self.fields, self.has_probabilities = respondent_fields(self, body), True
        return True

    def _find_header(self) -> bool:
        """With no levels to go by, it is the first row that is about as full as any, or the questions' text below."""
        head = self.sheet.head
        most = max((row.n_filled for row in head[:_MOST_ROWS_TRIED]), default=0)
        if not (full := [at for at, row in enumerate(head[:-1]) if 2 * row.n_filled > most and len(row.cells) > 1]):
            return False
        first, second, *body = head[full[0] :]
        columns = [column for column in range(len(first.cells)) if has_numbers([second, *body], [column])]
        is_text = not any(is_number(cell) or means_realization(cell) for cell in second.cells)
        is_text &= all(second.cell(column).casefold() not in MISSING for column in columns)
        self.header, self.more_headers, body = (second, [first], body) if is_text else (first, [], [second, *body])
        if is_text and len({second.cell(column) for column in columns}) < len(columns):  # units, and no questions
            self.header, self.more_headers = first, [second]
        self.more_headers += filter(_has_import_ids, body[:1])
        self.fields = respondent_fields(self, [row for row in body if row not in self.more_headers])
        return bool(columns) and not any(map(means_realization, first.cells))

    def _is_bare_form(self) -> bool:
        """Whether each row is another expert's, and has numbers under headers that mean nothing else."""
        if not self._find_chances(is_sure=True) or "item" in self.fields or not self.fields or len(self.values) < 2:
            return False
        if is_answer([self.header.cell(column) for column in self.values]):
            return False
        ids = [tuple(map(row.cell, self.fields.values())) for row in self.sheet.head]
        return len(set(ids)) == len(ids)

    def _is_by_expert(self) -> bool:
        """Whether the table lies the other way, with a row for each item and columns such as "Expert 1 5%"."""
        return all(map(_EXPERT.fullmatch, self.question_names()))


def _titles(headers: Headers, row: Row, above: Row | None) -> tuple[dict[int, str], bool]:
    """The headers, and whether they are split over two rows: the questions above, each over its own levels."""
    titles = _as_asked(headers.titles(row))
    levels = [column for column, title in titles.items() if is_level(title) or role(title)]
    stems = headers.titles(above) if above else {}
    if not levels or levels[0] not in stems or 2 * len({titles[column] for column in levels}) > len(levels):
        return titles, False
    stem = ""
    for column in levels:
        stem = stems.get(column, stem)
        titles[column] = f"{stem} - {titles[column]}"
    return titles, len({stems[column] for column in levels if column in stems}) <= len(levels) / 2


def _as_asked(titles: dict[int, str]) -> dict[int, str]:
    """The headers without what a program has added to them."""
    asked, seen = dict[int, str](), set[str]()
    for column, title in titles.items():
        if found := _REPEAT.search(title):
            bare = title[: found.start()]
            title = bare if found[0].startswith("...") or (bare in seen and (is_level(bare) or role(bare))) else title
        seen.add(title)
        asked |= {} if _QUIZ.search(title) else {column: title}
    return asked


def _share_confidence(titles: dict[int, str], questions: list[Question]) -> None:
    """One column that is called just Confidence holds for all of an expert's intervals."""
    shared = [column for column, title in titles.items() if role(title) == "confidence"]
    if len(shared) == 1 and all(question.confidence is None for question in questions):
        for question in questions:
            question.confidence = shared[0] if len(question.labels) == 3 and are_roles(question.labels) else None


def _drop_empty_responses(table: Survey) -> None:
    """Form tools keep a row for everyone who opened the form."""
    is_answered = table.has_values(table.values)
    if lines := [f"line {line}" for line in table.grid.lines[~is_answered].tolist()]:
        message = f"{len(lines):,} of {len(table):,} responses have no answer, and are not read: {quoted(lines)}."
        table.draft.warn("empty_responses", f"{table.sheet.name}: {message}")
        table.keep(is_answered)


def _more_headers(row: Row, above: Row | None, below: list[Row], columns: list[int], *, is_split: bool) -> list[Row]:
    """Qualtrics has a row of codes, one of the questions' text and, in CSV, one of ids in JSON."""

    def is_header(other: Row) -> bool:
        cells = [other.cell(column) for column in columns]
        return (
            all(cells) and not any(map(is_number, cells)) and len(set(cells)) > len(cells) / 8 and len(set(cells)) > 1
        )

    more = [above] if above and (is_split or is_header(above)) else []
    for other in below[:2]:
        is_text = not more and is_header(other) and not any(map(is_number, other.cells))
        is_index_name = is_split and not any(other.cells[1:]) and key(other.cells[0]) in EXPERT_IDS
        if not (is_text or is_index_name or _has_import_ids(other)):
            break
        more.append(other)
    return more


def _has_import_ids(row: Row) -> bool:
    return any(cell.startswith('{"ImportId') for cell in row.cells)


def _columns(questions: Sequence[Question]) -> list[int]:
    return list({c: None for one in questions for c in (*one.columns, one.confidence) if c is not None})


def _without(titles: dict[int, str], questions: Sequence[Question], *others: int) -> dict[int, str]:
    taken = {*others, *_columns(questions)}
    return {column: title for column, title in titles.items() if column not in taken}


def _listed(titles: dict[int, str], names: set[str]) -> Iterator[int]:
    """The columns that have one of these names to themselves, as their header or as its code or text."""
    keys = {
        c: names & {key(title), column_key(title), *map(key, _CODE.split(title)[1:3])}
        for c, title in titles.items()
        if names
    }
    counts = Counter(chain.from_iterable(keys.values()))
    return (column for column, own in keys.items() if any(counts[name] == 1 for name in own))


def _split_unit(name: str) -> tuple[str, str | None]:
    found = _UNIT.fullmatch(name) if len(name) < 1_000 else None
    return (found[1].rstrip(" -_:,") + found[4], (found[2] or found[3]).removeprefix("in ")) if found else (name, None)


def _subject(table: Survey, question: Question) -> str:
    """Where the level stands within a long sentence, the most words in a row that all its headers share."""
    headers = [table.header.cell(column) for column in (*question.columns, question.confidence) if column is not None]
    texts = [f" {' '.join(header.replace('?', ' ?').split()[:_MOST_WORDS])} " for header in headers]
    if not question.is_quantiles:
        return question.name or table.own_name()
    if len(question.name.split()) < _LONG_SENTENCE or _split_unit(question.name)[0].rstrip("?") in texts[0]:
        return question.name
    words, best, start = texts[0].split(), list[str](), 0
    for end in range(1, len(words) + 1):
        while start < end and not all(f" {' '.join(words[start:end])} " in text for text in texts):
            start += 1
        best = max(best, words[start:end], key=len)
    return " ".join(best).strip(" ?-:,") if len(best) > 2 else question.name


def _aliases(table: Survey, question: Question) -> list[str]:
    """What a list of items may call a question: its text with or without a unit, its code, or one of its headers."""
    names = [question.name or ("" if question.is_quantiles else table.own_name())]
    names += [] if question.is_quantiles else [column_key(question.name)]
    for row in table.header_rows:
        titles = {column: row.cell(column) for column in question.columns}
        names += [other.name for other in find_questions(titles, set(titles), len(titles))] + [*titles.values()]
    names += [part for name in names if (found := _CODE.fullmatch(name)) for part in found.groups()]
    return [name for name in dict.fromkeys([*names, *(_split_unit(name)[0] for name in names)]) if name]


def _names(table: Survey) -> Iterator[tuple[str, str | None]]:
    """Each question's name and unit. A name is shortened only as far as it stays the question's own."""
    questions, seen = table.questions, Counter[str]()
    subjects = [_subject(table, question) for question in questions]
    counts = Counter(subjects)
    names = [subject if counts[subject] == 1 else one.name for subject, one in zip(subjects, questions, strict=True)]
    counts = Counter(_split_unit(name)[0] for name in names)
    for index, whole in enumerate(names, 1):
        name, unit = _split_unit(whole) if counts[_split_unit(whole)[0]] == 1 else (whole, None)
        seen[name] += 1
        yield f"question {index}" if not name else f"{name} ({seen[name]})" if seen[name] > 1 else name, unit


def _asked(table: Survey) -> Iterator[Asked]:
    """A question takes the id that a list gives it, by any of its names or by its text in the list."""
    draft, questions, levels = table.draft, table.questions, _KnownLevels()
    names = list(_names(table))
    aliases = [
        {*map(key, [name, *_aliases(table, one)])} - {""} for one, (name, _) in zip(questions, names, strict=True)
    ]
    owners = Counter(chain.from_iterable(aliases))
    wordings = [(key(draft.items[item].fields.get("question", "")), item) for item in draft.listed]
    counts = Counter(wording for wording, _ in wordings)
    listed = {text: item for text, item in wordings if counts[text] == 1} | {key(item): item for item in draft.listed}
    others = {column: title for column, title in table.headers.titles(table.header).items() if column in table.others()}
    reasons = {column: key(_RATIONALE.sub("", title)) for column, title in others.items() if _RATIONALE.search(title)}
    for question, (name, unit), keys in zip(questions, names, aliases, strict=True):
        own = sorted((folded for folded in keys if owners[folded] == 1), key=lambda folded: (-len(folded), folded))
        item = table.headers.renamed(_fitted(name))
        if item == _fitted(name):
            item = name if name in draft.listed else next((listed[one] for one in own if one in listed), item)
        draft.aliases |= dict.fromkeys(own, item)
        fields = {"unit": unit, "question": name if key(item) != key(name) else None}
        rationale = next((column for column, rest in reasons.items() if rest in own), None)
        table.fields |= {} if rationale is None else {f"rationale {rationale}": rationale}
        if question.is_quantiles:
            yield Asked(item, *_levels(table, question, levels), fields, rationale=rationale)
            continue
        header = table.header.cell(question.columns[0]) if len(question.columns) == 1 else ""
        traits = {"is_labelled": True, "said": said_by(header or question.name), "header": header}
        yield Asked(item, question.columns, [*map(draft.code, question.labels)], fields, traits, rationale)


def _levels(table: Survey, question: Question, known: _KnownLevels) -> tuple[list[int | None], list[float]]:
    """The columns and levels of a question. One that asks only for a best guess has no column for the bounds."""
    is_four_step, place = question.confidence is not None, table.place(column=question.columns[0])
    if len(question.columns) == 1:
        whole = next(other for other in table.questions if "lower" in map(role, other.labels))
        levels = [level for level in _levels(table, whole, known)[1] if level != CONFIDENCE]
        if len(levels) != 3:
            cause = "this question asks for a best guess, but the others do not"
            raise table.draft.refusal(place, f"{cause}; name it in the option ignore_columns")
        return [None, question.columns[0], None], sorted(levels)
    if (labels := (is_four_step, tuple(question.labels))) not in known:
        known[labels] = label_levels(table.draft, question.labels, place, is_four_step=is_four_step)
        table.draft.add_levels(known[labels], place, is_whole=True)
    if is_four_step:
        return [*question.columns, question.confidence], [*known[labels], CONFIDENCE]
    return [*question.columns], known[labels]


def _fitted(name: str) -> str:
    """A long question keeps both its ends, since questions often differ only at one of them."""
    return name if len(name) <= _ID_WIDTH else f"{name[:120]} ... {name[125 - _ID_WIDTH :]}"


def _warn_of_guesses(table: Survey, form: list[Asked]) -> None:
    guessed = defaultdict[str, list[str]](list)
    for question, asked in zip(table.questions, form, strict=True):
        guessed[question.guess or ("best" if question.is_quantiles and len(question.columns) == 1 else "")].append(
            asked.item
        )
    for guess, (code, message) in _GUESSES.items():
        if guessed[guess]:
            table.draft.warn(code, f"{table.sheet.name}: {message}: {quoted(guessed[guess])}.")
