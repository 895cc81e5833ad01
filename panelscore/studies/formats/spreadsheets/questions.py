"""The questions in a header that has a column for each question and level, as in "Quay length 5%ile [m]"."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from panelscore.studies.formats.spreadsheets.levels import FILLERS, ROLES, read_levels, role
from panelscore.tables.numbers import CellError

_LONGEST_HEADER = 2_000
# Words end at anything but a letter or a digit, and where the case or a number shows it: quayMin, Q1low.
_START, _END = r"(?:(?<![^\W_])|(?-i:(?<=[a-z0-9])(?=[A-Z][a-z0-9])))", r"(?![^\W_])"
_NUMBER = r"(?:[0-9]{1,3}(?:[.,][0-9]{1,9})?|[.,][0-9]{1,9})"
_FILLER, _ROLE = "|".join(FILLERS.split()), "|".join(ROLES)
_PHRASE = rf"(?:(?:{_FILLER})[ _.-]){{0,3}}(?P<word>{_ROLE})(?:[ _.-]?(?:{_FILLER})){{0,3}}{_END}"
_KIND = r"(?:percentile|quantile|centile|pctl|perc|pct)"
_TOKEN = re.compile(
    rf"{_START}(?:(?P<percent>{_NUMBER})(?:(?:st|nd|rd|th)?[ _.-]?(?:%[ -]?t?ile|%(?:[ -]?{_KIND})?|\.ile|percent{_END}"
    rf"|{_KIND})|(?:st|nd|rd|th)(?=[)\]]?$))|(?:{_KIND}[ _.]?|[pq])(?P<digits>{_NUMBER})%?|(?P<median>median))"
    rf"(?:[ _](?:estimate|value))?{_END}|(?:{_START}|(?<=[0-9])){_PHRASE}",
    re.IGNORECASE,
)
_LAST_NUMBER = re.compile(rf"(?:(?<=[ _\[(-])|(?<=[^\W0-9]\.)|^)({_NUMBER})(?=[)\].]?(?: \[[^\]]*\])?$)")
_COUNTER = re.compile(r"(?:[ _.-]*(?:\[(?:SQ|A)?|\(|SQ)|[ _.-]+)([0-9]{1,3})(?:[\]).]|_TEXT)?$|(?<=[0-9])([a-i])$")
# What may follow a level and is no part of the question: elicipy's range, and the (%) of a confidence.
_RANGE = re.compile(r" ?\([-+.\w]+;[-+.\w]+\)|^ ?\((?:[0-9]+%? ?- ?100 ?%?|%(?=\)\]))\)")
_CODE = re.compile(r"[^\W0-9_]{0,12}[ _]?[0-9]+[a-z]?(?![^\W_])")
JOINTS = " _-\u2013\u2014:.,;|/"


@dataclass
class Question:
    name: str
    """The header without its level."""
    columns: list[int]
    labels: list[str]
    confidence: int | None = None
    guess: Literal["", "position", "wording"] = ""
    """What had to be assumed: the levels from the columns' order, or that differently worded headers go together."""
    is_quantiles: bool = True
    """If not, the labels are options or bins, or there is one number for the question."""


class _Reading(NamedTuple):
    """One way to take a header apart."""

    column: int
    stem: str
    label: str
    rank: tuple[int, int]
    """Of two equally good readings, the one whose level stands last is taken, and then the shorter one."""


def find_questions(titles: dict[int, str], numeric: set[int], n_levels: int | None = None) -> list[Question]:
    """The questions, from left to right. Only `numeric` columns, which hold a number, are ever guessed at."""
    texts = {column: " ".join(title[:_LONGEST_HEADER].split()) for column, title in titles.items()}
    readings = {column: list(_readings(column, text)) for column, text in texts.items()}
    pieces = _groups(readings)
    taken = {column for piece in pieces for column in piece.columns}
    patterns = Counter(tuple(piece.labels) for piece in pieces)
    pattern = max(patterns, key=lambda labels: (patterns[labels], len(labels)), default=())
    whole = {column for piece in pieces if len(piece.labels) >= len(pattern) for column in piece.columns}
    rest = {column: text for column, text in texts.items() if column not in whole}
    placed = list(_by_position(rest, readings, numeric, pattern, n_levels))
    filled = {column for question in placed for column in question.columns}
    pieces = [piece for piece in pieces if filled.isdisjoint(piece.columns)]
    for column in (numeric & texts.keys()) - filled - taken:
        if worded := [one for one in readings[column] if not one.label.replace(".", "").isdigit()]:
            last = max(worded, key=lambda one: (role(one.label) == "confidence", one.rank))
            pieces.append(Question(last.stem, [column], [last.label]))
    merged = _merged(sorted(pieces, key=lambda piece: piece.columns), texts)
    questions = [piece for piece in merged if is_answer(piece.labels)]
    if any(role(label) == "lower" for question in questions for label in question.labels):  # one-step questions
        questions += [
            piece for piece in merged if piece.labels == ["best"] and piece.name and not _is_sentence(piece.name)
        ]
    return sorted(map(_with_confidence, questions + placed), key=lambda question: question.columns)


def is_answer(labels: Sequence[str]) -> bool:
    """Whether labels make one answer: a lower and an upper bound, or levels on both sides of the median."""
    own = [label for label in labels if role(label) != "confidence"]
    if len(own) < 2 or len(set(labels)) < len(labels) or len(own) < len(labels) - 1:
        return False
    if {"lower", "upper"} <= set(map(role, own)):
        return True
    try:
        levels = read_levels(own, None)
    except CellError:
        return False
    is_marked = all(not label.replace(".", "").isdigit() for label in own)
    is_usual = is_marked or 0.5 in levels or abs(min(levels) + max(levels) - 1) < 1e-9
    return is_usual and min(levels) < 0.5 < max(levels) <= 1 and len(set(levels)) == len(levels)


def _readings(column: int, text: str) -> Iterator[_Reading]:
    tokens = list(_TOKEN.finditer(text))[-6:]
    spans = [(token.start(), token.end(), _label(token)) for token in tokens]
    for one, other in pairwise(tokens):  # "lower bound (5%)" is one label
        if not text[one.end() : other.start()].strip(f"{JOINTS}([") and bool(_digits(one)) != bool(_digits(other)):
            spans.append((one.start(), other.end(), _label(one if _digits(one) else other)))
    if last := _LAST_NUMBER.search(text, max(len(text) - 80, 0)):
        spans.append((last.start(), last.end(), last[1].replace(",", ".")))
    for start, end, label in spans:
        before, after = text[:start].rstrip(JOINTS), _RANGE.sub("", text[end:]).lstrip(JOINTS)
        while after.startswith((")", "]")):
            before, after = before.removesuffix("(").removesuffix("[").rstrip(JOINTS), after[1:].lstrip(JOINTS)
        yield _Reading(column, f"{before} {after}".strip(), label, (end - len(text), start - end))


def _digits(token: re.Match[str]) -> str | None:
    return token["percent"] or token["digits"]


def _label(token: re.Match[str]) -> str:
    if not (digits := _digits(token)):
        return "50%" if token["median"] else token["word"].casefold()
    digits = digits.replace(",", ".")
    is_fraction = digits.lstrip("0").startswith(".") and "quantile" in token[0].casefold() and "%" not in token[0]
    return f"{digits}%" if token["percent"] and not is_fraction else f"q{digits}"


def _groups(readings: dict[int, list[_Reading]]) -> list[Question]:
    """Columns whose headers differ only in the level. Where a header has several readings, neighbours decide."""
    by_stem: dict[str, dict[int, _Reading]] = defaultdict(dict)
    for own in readings.values():
        for reading in own:
            by_stem[reading.stem.casefold()].setdefault(reading.column, reading)
    candidates = []
    for members in by_stem.values():
        runs: list[dict[str, _Reading]] = [{}]
        for reading in members.values():
            runs += [{}] if reading.label in runs[-1] else []
            runs[-1][reading.label] = reading
        for run in runs:
            first, *_, last = [*run.values()] * 2
            is_adjacent = last.column - first.column < len(run)
            if (is_adjacent or len(runs) == 1) and len(run) < 1_000 and is_answer(list(run)):
                columns = [reading.column for reading in run.values()]
                candidates.append(((is_adjacent, first.rank[0], len(run)), Question(first.stem, columns, list(run))))
    questions, taken = [], set[int]()
    for _, question in sorted(candidates, key=lambda candidate: candidate[0], reverse=True):
        if taken.isdisjoint(question.columns):
            taken.update(question.columns)
            questions.append(question)
    return questions


def _by_position(
    texts: dict[int, str],
    readings: dict[int, list[_Reading]],
    numeric: set[int],
    pattern: tuple[str, ...],
    n_levels: int | None,
) -> Iterator[Question]:
    """Neighbours with one header, perhaps numbered, are a question if they are as many as the levels."""
    stems = {column: _COUNTER.sub("", text) for column, text in texts.items()}
    for column in texts if pattern else ():  # some of them may have their level
        near = {stems.get(column + step) for step in (-2, -1, 0, 1, 2) if step}
        own = [one.stem for one in readings[column] if one.label in pattern and one.stem in near]
        stems[column] = own[0] if own and stems[column] not in near else stems[column]
    grouped = groupby(enumerate(stems), key=lambda pair: (stems[pair[1]], pair[1] - pair[0]))
    runs = [[column for _, column in run] for _, run in grouped]
    runs = [run for run in runs if len(run) > 1 and numeric.intersection(run) and _counts_up([texts[c] for c in run])]
    size = len(pattern) or n_levels or next((n for n, k in Counter(map(len, runs)).most_common(1) if k > 1), 0)
    labels = list(pattern) or [f"part {place}" for place in range(1, size + 1)]
    for run in runs:
        stated = [{one.label for one in readings[column] if one.stem == stems[column]} & {*pattern} for column in run]
        if len(run) == size and all(given <= {label} for given, label in zip(stated, labels, strict=True)):
            yield Question(stems[run[0]], run, labels, guess="position")


def _counts_up(texts: list[str]) -> bool:
    """Rain 10, Rain 20 and Rain 30 are three questions."""
    counters = [int(found[1] or ord(found[2])) for found in map(_COUNTER.search, texts) if found]
    return all(later == earlier + 1 for earlier, later in pairwise(counters))


def _merged(pieces: list[Question], texts: dict[int, str]) -> list[Question]:
    """Join neighbours that complete each other, where only the first names the question or the wording varies."""
    merged: list[Question] = []
    for piece in pieces:
        last = merged[-1] if merged else None
        if last is None or piece.columns[0] != last.columns[-1] + 1 or not _completes(last, piece):
            merged.append(piece)
            continue
        if piece.name and piece.name.casefold() != last.name.casefold() and not last.guess:
            last.guess = "wording"
            if not _is_alike(last.name, piece.name) and not is_answer(last.labels):
                codes = {found and found[0] for found in map(_CODE.match, (last.name, piece.name))}
                last.name = (codes.pop() if len(codes) == 1 else None) or texts[last.columns[0]]
        last.columns, last.labels = last.columns + piece.columns, last.labels + piece.labels
    # One question on confidence after the last of several is about all of them.
    asked = [piece for piece in merged if role(piece.labels[-1]) == "confidence" and len(piece.labels) > 1]
    if len(asked) == 1 < len(merged) and asked[0].name.casefold() not in texts[asked[0].columns[-1]].casefold():
        del asked[0].columns[-1], asked[0].labels[-1]
    return merged


def _completes(last: Question, piece: Question) -> bool:
    roles = [{role(label) or label for label in one.labels} for one in (last, piece)]
    if not roles[0].isdisjoint(roles[1]) or (is_answer(last.labels) and is_answer(piece.labels)):
        return False
    return not piece.name or _is_alike(last.name, piece.name) or (_is_sentence(last.name) and _is_sentence(piece.name))


def _is_alike(one: str, other: str) -> bool:
    if re.findall(r"[0-9]+", one) != re.findall(r"[0-9]+", other) or min(len(one), len(other)) < 10:
        return one.casefold() == other.casefold()
    return SequenceMatcher(None, one[:200].casefold(), other[:200].casefold()).ratio() > 0.85


def _is_sentence(text: str) -> bool:
    return len(text.split()) > 3 or text.endswith("?")


def _with_confidence(question: Question) -> Question:
    """Set the confidence apart. Beside stated levels it has no use, and is left to be refused as an unknown column."""
    pairs = list(zip(question.columns, question.labels, strict=True))
    own = [(column, label) for column, label in pairs if role(label) != "confidence"]
    asked = [column for column, label in pairs if role(label) == "confidence"]
    confidence = asked[0] if asked and "lower" in map(role, question.labels) else None
    return Question(question.name, [c for c, _ in own], [label for _, label in own], confidence, question.guess)
