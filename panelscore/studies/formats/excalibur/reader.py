"""Excalibur's fixed-width files: answers in a .dtt and realizations in a .rls."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from io import BytesIO
from typing import NamedTuple

import numpy as np

from panelscore.studies.formats.answers import Answers, Place
from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.draft import Draft
from panelscore.studies.formats.sources import StudySource
from panelscore.studies.models.imports import Imported
from panelscore.tables.grid import first_rows
from panelscore.tables.text import unreadable
from panelscore.wording import quoted, shown

# Only these two mean "missing": -1000 is a real answer in a published study.
MISSING = (-999.5, -999.6)

_NUMBER = r"[-+]?(?:[0-9]{1,40}(?:[.,][0-9]{0,40})?|[.,][0-9]{1,40})(?:E[-+]?[0-9]{1,4})?"
_HEADER = re.compile(r"NQ= *([0-9]{1,4})\s+QU=(.*)", re.IGNORECASE)
_VALUE = re.compile(rf"\s*({_NUMBER})(?=\s|$|-[0-9])", re.IGNORECASE)
_ANSWER = re.compile(r"([ 0-9]{4}[0-9]) (.{8})([ 0-9]{4}[0-9]) (.{14}) (uni|log)(?=[\s-])", re.IGNORECASE | re.ASCII)
# Where an editor has moved the columns, a row still has one reading if its ids hold no spaces.
_MOVED_ANSWER = re.compile(
    r"\s*([0-9]{1,5})\s+(\S+)\s+([0-9]{1,5})\s+(\S+)\s+(uni|log)(?=\s)", re.IGNORECASE | re.ASCII
)
_REALIZATION = re.compile(rf"([ 0-9]{{4}}[0-9]) (.{{14}}) +({_NUMBER}) +(uni|log)(?=\s|$)", re.IGNORECASE | re.ASCII)
_MOVED_REALIZATION = re.compile(
    rf"\s*([0-9]{{1,5}})\s+(\S+)\s+({_NUMBER})\s+(uni|log)(?=\s|$)", re.IGNORECASE | re.ASCII
)
_SCALES = {"uni": "uniform", "log": "log"}


class _Label(NamedTuple):
    """How a row names an expert or an item."""

    number: str
    id: str


def claims(draft: Draft, sources: Sequence[StudySource]) -> list[StudySource]:
    return [source for source in sources if _is_answers(source) or _is_realizations(source)]


def read(draft: Draft, sources: Sequence[StudySource]) -> Imported:
    answers = [source for source in sources if _is_answers(source)]
    realizations = [source for source in sources if source not in answers]
    if not answers:
        raise unreadable(sources[0].name, "Excalibur's realizations need their answers; add the .dtt file")
    for group, suffix in ((answers, ".dtt"), (realizations, ".rls")):
        if len(group) > 1:
            raise unreadable(group[1].name, f"a study has one {suffix} file, and {group[0].name} is one already")
    for source in sources:  # Windows-1252 is Excalibur's own, so only a run of letters outside ASCII casts doubt on it
        if source.is_encoding_doubtful and not re.search(r"[^\x00-\x7f]{3}", source.data.decode()):
            source.is_encoding_doubtful = False
    shared_items = _read_answers(draft, answers[0])
    if realizations:
        _read_realizations(draft, realizations[0], shared_items)
    return finish(draft, "excalibur", answers[0].path.stem)


def _is_answers(source: StudySource) -> bool:
    return bool(_HEADER.search(_first_line(source))) or source.path.suffix.lower() == ".dtt"


def _is_realizations(source: StudySource) -> bool:
    return bool(_REALIZATION.match(_first_line(source))) or source.path.suffix.lower() == ".rls"


def _read_answers(draft: Draft, source: StudySource) -> set[str]:
    """Read a .dtt file, and return the ids that several of its items share."""
    lines = _lines(source)
    place, header = next(lines, (Place(source.name), ""))
    levels = _read_levels(place, header)
    draft.add_levels(levels, place)
    draft.panel_levels = sorted(levels)
    rows = _Rows(draft, source.name, len(levels))
    for place, line in lines:
        rows.read(place, line)
    draft.check()
    experts, items = list(rows.experts), list(rows.items)
    expert_codes, item_codes = np.array(rows.expert_codes, np.int32), np.array(rows.item_codes, np.int32)
    # Ids are cut to a few characters, so two experts, or two items, can differ only in their numbers.
    shared_experts = _shared_ids((None, expert) for expert in experts)
    doubtful = _shared_ids((None, item) for item in items)
    pairs = zip(rows.expert_codes, rows.item_codes, strict=True)
    shared_items = _shared_ids((expert, items[item]) for expert, item in pairs if items[item].id in doubtful)
    if shared := sorted(shared_experts | shared_items):
        draft.warn(
            "shared_ids", f"These ids stand for more than one expert or item, so each got its number: {quoted(shared)}."
        )
    for (item, scale), place in rows.scales.items():
        draft.add("item", _id(item, shared_items), place, scale=scale)
        draft.asked.setdefault(_id(item, shared_items), place)
    for item, (place, question) in rows.questions.items():
        _add_question(draft, _id(item, shared_items), place, question)
    places = (rows.place(row) for row in first_rows(expert_codes))
    who = [draft.add("expert", _id(e, shared_experts), at).position for e, at in zip(experts, places, strict=True)]
    what = [draft.items[_id(item, shared_items)].position for item in items]
    codes = np.array(who, np.int32)[expert_codes], np.array(what, np.int32)[item_codes]
    draft.answers.append(Answers(*codes, np.array(levels), np.array(rows.values).reshape(-1, len(levels)), rows.place))
    if (absent := len(draft.experts) * len(draft.items) - len(rows.lines)) > 0:
        draft.warn(
            "missing_rows",
            f"{source.name} lacks {absent:,} of the rows that Excalibur writes, one for each expert and item. "
            "They count as skipped; check that the file is whole.",
        )
    return shared_items


class _Rows:
    """The rows of a .dtt file, in arrays of numbers."""

    def __init__(self, draft: Draft, name: str, n_levels: int) -> None:
        self._draft, self._name, self._n_levels = draft, name, n_levels
        self.experts: dict[_Label, int] = {}
        self.items: dict[_Label, int] = {}
        self.scales: dict[tuple[_Label, str], Place] = {}
        self.questions: dict[_Label, tuple[Place, str]] = {}
        self.expert_codes, self.item_codes, self.lines, self._columns = (array("i") for _ in range(4))
        self.values = array("d")

    def read(self, place: Place, line: str) -> None:
        draft = self._draft
        draft.limit(len(self.values) + self._n_levels, "quantiles", "max_quantiles")
        start = _ANSWER.match(line) or _MOVED_ANSWER.match(line)
        if start is None:
            draft.fault(
                place, "expected an expert's number and id, an item's number and id, and UNI or LOG, in columns 1-38"
            )
        elif found := _read_values(draft, place, line, start.end(), self._n_levels):
            expert, item = _label(start[1], start[2]), _label(start[3], start[4])
            self.expert_codes.append(self.experts.setdefault(expert, len(self.experts)))
            self.item_codes.append(self.items.setdefault(item, len(self.items)))
            self.lines.append(place.line or 0)
            self.scales.setdefault((item, _SCALES[start[5].lower()]), place)
            if question := line[found[-1].end() :].strip():
                self.questions.setdefault(item, (place, question))
            for word in found:
                value = _value(draft, place, word.start(1) + 1, word[1])
                self.values.append(math.nan if value is None else value)
                self._columns.append(word.start(1) + 1)

    def place(self, row: int, level: int | None = None) -> Place:
        return Place(
            self._name, self.lines[row], None if level is None else self._columns[row * self._n_levels + level]
        )


def _first_line(source: StudySource) -> str:
    return source.data[:2000].decode(errors="ignore").lstrip("\n").partition("\n")[0]


def _lines(source: StudySource) -> Iterator[tuple[Place, str]]:
    lines = enumerate((line.decode().removesuffix("\n").replace("\u00a0", " ") for line in BytesIO(source.data)), 1)
    return ((Place(source.name, index), line) for index, line in lines if line.strip())


def _read_levels(place: Place, header: str) -> list[float]:
    found = _HEADER.search(header)
    if found is None:
        raise unreadable(place.file, "expected a header such as 'NQ= 3 QU= 5 50 95'", place.line)
    words = found[2].split()
    if len(words) != int(found[1]) or not all(re.fullmatch(r"[0-9]{1,2}(\.[0-9]{0,30})?", word) for word in words):
        cause = f"NQ= {found[1]} needs as many levels in percent after QU=, but there is {shown(found[2].strip())}"
        raise unreadable(place.file, cause, place.line)
    levels = [float(Decimal(word) / 100) for word in words]
    if not levels or levels != sorted(set(levels)):
        raise unreadable(place.file, "the levels after QU= must rise", place.line)
    return levels


def _read_values(draft: Draft, place: Place, line: str, position: int, count: int) -> list[re.Match[str]]:
    found: list[re.Match[str]] = []
    while len(found) < count:
        value = _VALUE.match(line, position)
        if value is None:
            rest = line[position:].split(maxsplit=1)
            cause = f"{shown(rest[0])} is not a number" if rest else "the line ends"
            draft.fault(place._replace(column=position + 1), f"{cause}, after {len(found)} of {count} values")
            return []
        found.append(value)
        position = value.end()
    if _is_cut(found):
        draft.fault(place._replace(column=found[-1].start(1) + 1), f"the value {found[-1][1]} seems to be cut off")
    elif (extra := _VALUE.match(line, position)) and "E" in extra[1]:
        draft.fault(
            place._replace(column=extra.start(1) + 1), f"there are more values than the header's {count} levels"
        )
    return found


def _is_cut(found: list[re.Match[str]]) -> bool:
    """1.5E+0002 is still a number after losing its last digits, but no longer looks like its neighbours."""
    *others, last = (len(value[1].upper().partition("E")[2]) for value in found)
    return found[-1].end() == len(found[-1].string) and bool(others) and last < min(others) and min(others) > 2


def _value(draft: Draft, place: Place, column: int, word: str) -> float | None:
    if "," in word and "E" not in word.upper():
        cause = f"the comma in {word} may mark decimals or thousands; write the number with a point"
        draft.fault(place._replace(column=column), cause)
    value = float(word.replace(",", "."))
    if math.isinf(value) or (value == 0 and re.match(r"[^eE]*[1-9]", word)):
        draft.fault(place._replace(column=column), f"{word} is too {'large' if value else 'small'} a number")
    return None if value in MISSING or value in draft.missing_values else value


def _label(number: str, identifier: str) -> _Label:
    return _Label(number.strip(), identifier.strip() or number.strip())


def _shared_ids(labels: Iterable[tuple[object, _Label]]) -> set[str]:
    """The ids that go with more than one number within a group."""
    numbers = defaultdict(set)
    for group, label in labels:
        numbers[group, label.id].add(label.number)
    return {identifier for (_, identifier), found in numbers.items() if len(found) > 1}


def _id(label: _Label, shared: set[str]) -> str:
    return f"{label.id} (number {label.number})" if label.id in shared else label.id


def _add_question(draft: Draft, item: str, place: Place, question: str) -> None:
    """Rows repeat the question, not always in the same words; the first counts."""
    if question and "question" not in draft.items[item].fields:
        draft.add("item", item, place, question=question)


def _read_realizations(draft: Draft, source: StudySource, shared: set[str]) -> None:
    other_scale = []
    for place, line in _lines(source):
        row = _REALIZATION.match(line) or _MOVED_REALIZATION.match(line)
        if row is None:
            draft.fault(place, "expected an item's number and id in columns 1-20, its realization, and UNI or LOG")
            continue
        item, scale = _id(_label(row[1], row[2]), shared), _SCALES[row[4].lower()]
        place = place._replace(column=row.start(3) + 1)
        draft.listed[item] = place
        draft.add("item", item, place, is_listed=True, realization=_value(draft, place, row.start(3) + 1, row[3]))
        draft.add("item", item, place, scale=None if item in draft.asked else scale)
        _add_question(draft, item, place, line[row.end() :].strip())
        if draft.items[item].fields["scale"] != scale:
            other_scale.append(item)
    draft.check()
    draft.match_items()
    if other_scale:
        draft.warn(
            "scales_differ", f"{source.name} has another scale for {quoted(other_scale)}. That of the answers counts."
        )
