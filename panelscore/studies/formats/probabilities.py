"""What it takes for labelled values to be events, choices and histograms: the kind of their item, and a known scale."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from panelscore.errors import MAX_FAULTS, Proposal
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.studies.formats.answers import ALONE, WHOLE, Joined, Label, as_lists
from panelscore.studies.formats.bins import Bin, lay_out, read_bins
from panelscore.studies.formats.draft import Draft, Entry, likeness
from panelscore.tables.grid import first_rows
from panelscore.tables.numbers import MISSING, PERCENT, CellError, readings
from panelscore.wording import number, quoted, shown

OUTCOMES = dict.fromkeys(
    [
        "yes",
        "y",
        "true",
        "t",
        "happened",
        "occurred",
        "ja",
        "wahr",
        "waar",
        "oui",
        "vrai",
        "si",
        "sí",
        "sim",
        "verdadero",
    ],
    True,
)
OUTCOMES |= dict.fromkeys(
    ["no", "n", "false", "f", "nein", "falsch", "nee", "onwaar", "non", "faux", "não", "falso"], False
)
ANNULLED = {"annulled", "ambiguous", "void", "voided", "cancelled", "canceled", "invalid"}
UNRESOLVED = {"unresolved", "open", "pending", "unknown", "tbd", "?", "-"}
# Up to here, a whole number is more likely a mark on a scale than a percentage.
HIGHEST_MARK = 10

SCALES = {"fraction": "from 0 to 1", "percent": "from 0 to 100", "chips": "as counts, which are divided by their sum"}

_TWO_KINDS = "there is an answer of another kind too"


@np.errstate(over="ignore")
def from_percent(values: Floats) -> Floats:
    """A hundredth of each, without the last bit that would make 0.7% differ from 0.007."""
    rounded = np.round(values / 100, 14)
    return np.where(np.isclose(rounded, values / 100, rtol=1e-15, atol=0), rounded, values / 100)


def is_one(totals: Floats) -> Bools:
    return np.abs(totals - 1) < 0.0201


def outcome_of(text: str) -> bool | None:
    """Whether an event happened, if a cell says so."""
    value = min(readings(text).values(), default=None)
    return bool(value) if value in (0, 1) else OUTCOMES.get(text.casefold())


class Probabilities:
    """The answers that are no quantiles."""

    def __init__(self, draft: Draft, joined: Joined) -> None:
        table, rows = joined.table, joined.labelled
        self.draft, self.table = draft, table
        self.answers: dict[str, dict[str, Any]] = defaultdict(dict)
        """By expert and item."""
        self._experts, self._items = list(draft.experts), list(draft.items)
        self._labels: list[Label] = [*[ALONE] * len(table.levels), *draft.labels]
        self._noted: dict[str, list[str]] = defaultdict(list)
        self._n_numbers = 0
        self._is_wide = np.array([part.levels.ndim == 1 for part in table.parts], bool)
        is_whole = table.slots[rows] == len(table.levels) + draft.labels[WHOLE]
        self._add(rows[is_whole], [draft.wholes[int(at)] for at in table.values[rows[is_whole]].tolist()])
        rows, singles = rows[~is_whole], defaultdict(list)
        for own in np.split(rows, np.flatnonzero(np.diff(table.items[rows])) + 1) if len(rows) else ():
            if not self._read_labelled(own) and len(own := own[~np.isnan(table.values[own])]):
                parts = table.parts_of(own)
                for part in np.unique(parts).tolist():
                    singles[table.place(own[parts == part][0]).file].append(own[parts == part])
        for of_file in singles.values():
            self._read_events(of_file)
        both = joined.rows.max(axis=2, initial=-1)[joined.is_answered()].tolist() if self.answers else []
        self._fault([row for row in both if self._has_answer(row)], _TWO_KINDS)
        self._warn()

    def _is_said(self, word: str, rows: Ints) -> Bools:
        """For each row, whether its header has this to say of it."""
        parts, inverse = np.unique(self.table.parts_of(rows), return_inverse=True)
        return np.array([word in self.table.parts[part].said for part in parts], bool)[inverse]

    def _has_answer(self, row: int) -> bool:
        return self._items[self.table.items[row]] in self.answers[self._experts[self.table.experts[row]]]

    def _entry(self, row: int) -> Entry:
        return self.draft.items[self._items[self.table.items[row]]]

    def _fault(self, rows: Sequence[int] | Ints, cause: str, *proposals: Proposal) -> None:
        """`cause` may name the row's value, as {}."""
        for row in rows[:MAX_FAULTS]:
            ids = self._experts[self.table.experts[row]], self._items[self.table.items[row]]
            whose = "expert {}, item {}".format(*(one if one.isprintable() else shown(one) for one in ids))
            text = cause.replace("{}", number(self.table.values[row]), 1)
            self.draft.fault(self.table.place(row), f"{whose}: {text}", *proposals)

    def _add(self, rows: Ints, answers: list[Any]) -> None:
        owners = zip(self.table.experts[rows].tolist(), self.table.items[rows].tolist(), strict=True)
        for row, (expert, item), answer in zip(rows.tolist(), owners, answers, strict=True):
            if self.answers[self._experts[expert]].setdefault(self._items[item], answer) is not answer:
                self._fault([row], _TWO_KINDS)

    def _scaled(self, *scales: str) -> Iterator[Proposal]:
        return (self.draft.proposal(f"These are probabilities {SCALES[one]}.", probabilities=one) for one in scales)

    def _read_events(self, groups: list[Ints]) -> None:
        """A file's single numbers, in a group for each item. They are on one scale, if they are probabilities."""
        draft, table, rows = self.draft, self.table, np.concatenate(groups)
        if not self._are_events(groups):
            return
        values, is_bare, scale = table.values[rows], table.signs[rows] != PERCENT, draft.options.probabilities
        is_percent = is_bare & (scale == "percent" if scale else self._is_said("percent", rows))
        is_open = is_bare & ~is_percent & (scale != "fraction")
        is_small, most = is_open & (values > 0) & (values < 1), values[is_open].max(initial=0)
        if most > 1:
            is_doubtful = is_small if most > HIGHEST_MARK else np.zeros(len(rows), bool)
            if most <= HIGHEST_MARK or 2 * is_small.sum() > is_open.sum():
                is_doubtful = is_open & (values > 1)
            is_percent |= is_open
            self._noted["percent"].append(table.place(rows[0]).file)
        else:  # a 1 beside 70%, or nothing above 1 under a header that says percent
            is_doubtful = is_open & (values == 1) & (not is_small.any()) & (not (is_bare & ~is_percent).all())
            is_doubtful |= is_percent & (values > 0) & (not scale and values[is_percent].max(initial=0) <= 1)
        cause = "the probability {} leaves it in doubt whether the file's run from 0 to 1 or from 0 to 100"
        scales = ["percent"] if most > 1 else ["fraction", "percent"]
        self._fault(rows[is_doubtful], f"{cause}; mend it, or set the option probabilities", *self._scaled(*scales))
        shares = np.where(is_percent, from_percent(values), values)
        for is_on_scale, top in ((is_percent, 100), (~is_percent, 1)):
            is_outside = is_on_scale & ~is_doubtful & ((shares < 0) | (shares > 1))
            self._fault(rows[is_outside], f"the probability {{}} is not between 0 and {top}")
        self._add(rows, shares.tolist())

    def _are_events(self, groups: list[Ints]) -> bool:
        """One number may as well be a guess at a quantity. Only an outcome, a header or an option shows otherwise."""
        draft, table, doubtful, stems = self.draft, self.table, [], set[str]()
        for own in groups:
            entry = self._entry(own[0])
            truth, kind = entry.fields.get("realization"), entry.fields.get("kind")
            if kind == "choice" or entry.fields.get("choices"):
                self._fault(own[:1], "a choice takes a probability for each option, not one number")
            elif kind == "quantity" or (not kind and isinstance(truth, float) and truth not in (0, 1)):
                why = "its kind" if kind else f"its realization {shown(entry.written)}"
                self._fault(own[:1], f"by {why} this is a quantity, which takes quantiles or bins, not one number")
            elif kind or truth is not None or draft.options.probabilities or self._is_said("probability", own[:1]):
                stems.add(_stem(entry.fields["id"]))
            else:
                doubtful.append(own)
            entry.fields["kind"] = kind or "event"
        unsure = [own[0] for own in doubtful if not (stems and self._is_like_others(own, stems))]
        columns = [header for row in unsure if (header := table.parts[table.parts_of(row)].header)]
        proposals = [*self._scaled("fraction" if all(table.values[own].max() <= 1 for own in groups) else "percent")]
        proposals += [draft.proposal(f"Leave unread: {quoted(columns)}.", ignore_columns=columns)] if stems else []
        cause = "nothing shows that {} is the probability of an event, and not a guess at a quantity"
        self._fault(unsure, f"{cause}; add the item's outcome or kind, or set the option probabilities", *proposals)
        return not unsure

    def _is_like_others(self, rows: Ints, stems: set[str]) -> bool:
        """Whether an item with no outcome goes with its file's events, by its column, its name or its numbers."""
        item, values = self._entry(rows[0]).fields["id"], self.table.values[rows]
        is_fractions = values.min() >= 0 and values.max() <= 1 and (values % 1).any()
        return bool(not self.table.parts[self.table.parts_of(rows[0])].header or _stem(item) in stems or is_fractions)

    def _read_labelled(self, rows: Ints) -> bool:
        """One item's answers as a choice or as histograms, unless each is a single number."""
        table, entry = self.table, self._entry(rows[0])
        firsts = (ordered := np.sort(rows))[first_rows(table.slots[ordered])]
        labels = {slot: self._labels[slot] for slot in table.slots[firsts].tolist()}
        names = [label for label in labels.values() if isinstance(label, str)]
        is_choice = entry.fields.get("kind") == "choice" or "choices" in entry.fields
        is_alone = len(names) == len(labels) == 1 and (names[0].casefold() in MISSING or outcome_of(names[0]))
        if names == [ALONE] * len(labels) or (is_alone and not is_choice):
            return False
        if ALONE in names or 0 < len(names) < len(labels):
            is_odd = np.isin(table.slots[rows], [slot for slot, label in labels.items() if label == min(names)])
            self._fault(rows[is_odd][:1], "the item's rows do not all have an option, or all a bin")
            return True
        try:
            bins = None if is_choice or entry.written in names else read_bins(names, self.draft.options.decimal)
        except CellError as error:
            raise self.draft.refusal(table.place(firsts[0]), f"in the bins {quoted(names)}, {error}") from None
        if names and bins is None:
            self._read_choice(entry, rows, dict(zip(labels, names, strict=True)))
        else:
            edges = bins or [label for label in labels.values() if isinstance(label, tuple)]
            self._read_histograms(rows, dict(zip(labels, edges, strict=True)))
        return True

    @np.errstate(over="ignore", invalid="ignore")
    def _shares(self, rows: Ints, *, are_bins: bool, keeps_blanks: bool = False) -> tuple[Ints, Ints, Floats]:
        """The rows of the answers that hold anything, where each answer starts among them, and their probabilities.

        An answer's sum shows its scale. Whole numbers in bins are chips, unless half of the answers sum to 100.
        """
        table, option = self.table, self.draft.options.probabilities
        values, is_first = table.values[rows], np.diff(table.experts[rows], prepend=-1) != 0
        answers, filled = np.cumsum(is_first) - 1, np.nan_to_num(values)
        totals, firsts = np.add.reduceat(filled, np.flatnonzero(is_first)), rows[is_first]
        is_blank = np.isnan(values) & keeps_blanks & ~self._is_wide[table.parts_of(rows)]
        is_partial = np.bincount(answers, is_blank) > 0
        is_stated = self._is_said("probability", firsts) | self._is_said("percent", firsts)
        is_counts = are_bins and not (filled % 1).any() and 2 * is_one(totals / 100).sum() < np.count_nonzero(totals)
        is_chips = self._is_said("chips", firsts) | (is_counts & ~is_stated)
        is_chips = (option == "chips" if option else is_chips) & (totals > 0)
        is_percent = ~is_chips & (totals > 2)
        shares = np.where(is_percent[answers], from_percent(filled), filled / np.where(is_chips, totals, 1)[answers])
        is_empty = (np.bincount(answers, filled != 0) == 0) & ~is_partial
        for at in np.flatnonzero(~(is_chips | is_one(totals) | is_one(totals / 100) | is_empty | is_partial))[
            :MAX_FAULTS
        ]:
            cause = f"the probabilities sum to {totals[at]:.6g}, not to {100 if is_percent[at] else 1}"
            self._fault([firsts[at]], cause, *self._scaled("chips"))
        self._fault(rows[values < 0], "the probability {} is negative")
        self._noted["empty"] += [str(table.place(row)) for row in firsts[is_empty]]
        kept = ~is_empty[answers]
        return rows[kept], np.flatnonzero(is_first[kept]), np.where(is_blank, np.nan, shares)[kept]

    def _read_choice(self, entry: Entry, rows: Ints, options: dict[int, str]) -> None:
        """An option that an answer leaves out has no probability. Yes and no make an event."""
        table, listed = self.table, entry.fields.get("choices")
        used = set(table.slots[rows[~np.isnan(table.values[rows])]].tolist())
        choices = listed or [name for slot, name in options.items() if slot in used or name == entry.written]
        self._n_numbers += len(choices) * len(first_rows(table.experts[rows]))
        self.draft.limit(self._n_numbers, "probabilities of choices", "max_quantiles")
        places, place_of = np.full(len(self._labels), len(choices)), _places(choices)
        for slot, name in options.items():
            places[slot] = next((place_of[one] for one in _spellings(name) if one in place_of), len(choices))
            if slot in used and np.count_nonzero(places == places[slot]) > 1:
                cause = f"the option {shown(name)} is not one of the choices {quoted(choices)}, or is there twice"
                self._fault(rows[table.slots[rows] == slot][:1], cause)
        rows, starts, shares = self._shares(rows, are_bins=False, keeps_blanks=bool(listed))
        answers = np.zeros((len(starts), len(choices) + 1))
        answers[np.searchsorted(starts, np.arange(len(rows)), "right") - 1, places[table.slots[rows]]] = shares
        outcomes = [OUTCOMES.get(name.casefold()) for name in choices]
        if outcomes in ([True, False], [False, True]) and entry.fields.get("kind") != "choice" and not listed:
            entry.fields.setdefault("kind", "event")
            self._add(rows[starts], answers[:, outcomes.index(True)].tolist())
        else:
            entry.fields["choices"] = choices
            self._add(rows[starts], as_lists(answers[:, :-1]))

    def _read_histograms(self, rows: Ints, bins: dict[int, Bin]) -> None:
        """The bins that an answer leaves out have no probability."""
        slots, ranks = self.table.slots, np.zeros(len(self._labels), np.int64)
        ranks[sorted(bins, key=bins.__getitem__)] = np.arange(len(bins))
        rows = rows[np.lexsort((ranks[slots[rows]], self.table.experts[rows]))]
        rows, starts, shares = self._shares(rows, are_bins=True)
        lay, histograms = cache(lambda own: lay_out([bins[slot] for slot in own])), []
        for start, end in pairwise([*starts.tolist(), len(rows)]):
            edges, places, is_rounded = lay(tuple(slots[rows[start:end]].tolist()))
            probabilities = np.zeros(len(edges) - 1)
            probabilities[places] = shares[start:end]
            histograms.append({"family": "histogram", "edges": edges, "probabilities": probabilities.tolist()})
            self._noted["rounded"] += [self._entry(rows[0]).fields["id"]] * is_rounded
        self._add(rows[starts], histograms)

    def _warn(self) -> None:
        notes = {
            "percent": ("assumed_percent", "Probabilities run above 1, so all are read as percentages in"),
            "empty": ("empty_answers", "Answers with nothing but zeros count as skipped"),
            "rounded": ("rounded_bins", "Bins such as 0-9 and 10-19 are taken to meet halfway, at 9.5, in the items"),
        }
        for name, (code, message) in notes.items():
            if self._noted[name]:
                self.draft.warn(code, f"{message}: {quoted(dict.fromkeys(self._noted[name]))}.")


def settle_kinds(entries: list[Entry], unanswered: set[str]) -> None:
    """Where all else is an event, so is an item that nobody answered, unless its realization shows otherwise."""
    for entry in entries:
        _settle_outcome(entry)
    if {entry.fields.get("kind") for entry in entries if entry.fields["id"] not in unanswered} == {"event"}:
        for entry in (entry for entry in entries if entry.fields.get("realization") in (None, 0, 1)):
            entry.fields.setdefault("kind", "event")


def _settle_outcome(entry: Entry) -> None:
    """Give an item the kind that its choices or its outcome show, and its realization in the form of that kind."""
    fields, truth = entry.fields, entry.fields.get("realization")
    word, choices = entry.written.casefold(), fields.get("choices")
    if choices and (found := [one for one in _spellings(entry.written) if one in _places(choices)]):
        fields["realization"] = choices[_places(choices)[found[0]]]
    elif word in ANNULLED | UNRESOLVED:
        fields |= {"realization": None} | ({"annulled": True} if word in ANNULLED else {})
    elif isinstance(truth, str) and not choices:
        fields["realization"] = OUTCOMES.get(word, truth)
    if choices or isinstance(fields.get("realization"), bool):
        fields.setdefault("kind", "choice" if choices else "event")


def _stem(item: str) -> str:
    return re.sub(r"[0-9]+", "0", item) if len(item) < 20 else item


def _spellings(name: str) -> list[object]:
    """Ever looser ways to know a choice: as written, in any case, by its number, and as yes or no."""
    loose = [likeness(name), min(readings(name).values(), default=None), outcome_of(name)] if name else []
    return [(rank, one) for rank, one in enumerate([name, *loose]) if one is not None]


def _places(choices: list[str]) -> dict[object, int]:
    return {one: place for place, name in reversed(list(enumerate(choices))) for one in _spellings(name)}
