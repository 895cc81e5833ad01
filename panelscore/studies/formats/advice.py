"""Proposals are tried before they are offered: the files are read again with each, and it is ranked by what comes out.

The readers only name candidates. Where one meets the next refusal, its trial goes on with that refusal's candidates.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from panelscore.errors import PanelscoreError, Proposal, ProposalOutcome
from panelscore.models.base import Notice
from panelscore.models.conditions import parse_condition
from panelscore.studies.formats.answers import Joined
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.models.imports import ImportOptions
from panelscore.wording import plural

# All trials of one import read at most so many cells, which takes a few seconds. A refusal of larger files still has
# its first candidate tried. Work is counted and not timed, so that the same files always get the same advice.
_MOST_CELLS, _LEAST_CELLS_OF_A_TRIAL = 6_000_000, 100_000
_MOST_STEPS, _MOST_DETOURS, _MOST_TRIALS_OF_ONE, _MOST_OFFERED = 7, 2, 10, 20
_UNREADING = ("missing", "ignore_columns", "sheets")
_MEANINGS = {"rename_columns", "item_columns", "ignore_columns", "expert_per_sheet", "match_items"}


class _Reading(NamedTuple):
    """What the files came to, once their answers were joined."""

    outcome: ProposalOutcome
    merit: float
    n_whole: int


class _Path(NamedTuple):
    """Where a candidate leads."""

    candidate: Candidate
    """With the steps that follow it and need no question."""
    reading: _Reading | None = None
    fault: str = ""
    """The one at which the path ends, unless the files are read."""
    has_choices: bool = False
    is_tried: bool = True

    @property
    def merit(self) -> float:
        """A fault that comes after the answers are joined may be the files' own, so it costs only half."""
        return self.candidate.odds * self.reading.merit / (1 + bool(self.fault)) if self.reading else 0

    def is_senseless(self) -> bool:
        """Whether it leaves no answer, or ends in a fault with what cannot be a panel."""
        return bool(self.reading and not self.reading.merit and (self.fault or not self.reading.n_whole))


class Adviser:
    """Turns the candidates of one import into proposals. `read` reads the same files into a new draft."""

    def __init__(
        self, draft: Draft, read: Callable[[Draft], object], n_cells: int, *, is_refused: bool = False
    ) -> None:
        self._draft, self._options, self._read = draft, draft.options, read
        most = _MOST_CELLS if is_refused else _MOST_CELLS // 4  # warnings should not make a sound import slow
        self._n_trials = self._n_allowed = max(most // max(n_cells, _LEAST_CELLS_OF_A_TRIAL), int(is_refused))
        self._trials: dict[str, tuple[_Reading | None, str, list[Candidate]]] = {}

    def proposals(self, candidates: Sequence[Proposal]) -> list[Proposal]:
        """The best first. One that leads nowhere is offered only if none gets further."""
        paths = []
        for candidate in (one for one in candidates if isinstance(one, Candidate)):
            self._n_allowed = min(len(self._trials) + _MOST_TRIALS_OF_ONE, self._n_trials)
            paths.append(self._follow(candidate, {}, _MOST_STEPS))
        paths = [path for path in paths if not path.is_senseless()]
        if any(path.reading for path in paths):
            paths = [path for path in paths if path.reading or not path.is_tried]
        # Rounds and groups keep their order: the latest round is not the worse for having lost some experts.
        least: dict[object, float] = {}
        ranks = []
        for at, path in enumerate(paths):
            family = _family(path.candidate, self._options) or at
            least[family] = min(least.get(family, path.merit), path.merit)
            ranks.append((-least[family], at))
        ranked: dict[str, _Path] = {}
        for _, at in sorted(ranks):
            ranked.setdefault(_key(paths[at].candidate.options), paths[at])
        return [self._offer(path, paths) for path in ranked.values()][:_MOST_OFFERED]

    def losses(self) -> Iterator[Notice]:
        """What the options that leave cells unread cost. Only reading without them shows that."""
        for name in (name for name in _UNREADING if getattr(self._options, name)):
            own, (other, *_) = _reading(self._draft), self._try({name: []}) or [None]
            if own and other and other.n_whole > own.n_whole:
                count = f"{other.n_whole - own.n_whole:,} of {other.n_whole:,} answers"
                yield Notice(code="answers_left_out", message=f"The option {name} leaves out {count}.")

    def _follow(self, candidate: Candidate, before: dict[str, Any], n_steps: int) -> _Path:
        """Take the first candidate of each further refusal, or the next if that leads nowhere."""
        options = before | candidate.options
        if (trial := self._try(options)) is None:
            return _Path(candidate, is_tried=False)
        reading, fault, further = trial
        best = _Path(candidate, reading, fault)
        for step in further[: 1 + _MOST_DETOURS] if n_steps > 1 else ():
            if not (rest := self._follow(step, options, n_steps - 1)).is_tried:
                break
            is_joined = step is further[0] and (step.safe or (not candidate.safe and _is_plain(further)))
            own = candidate.then(rest.candidate) if is_joined else candidate
            own = replace(own, odds=candidate.odds * rest.candidate.odds)
            path = _Path(own, rest.reading or reading, rest.fault, rest.has_choices or not is_joined)
            best = path if step is further[0] or path.merit > best.merit else best
            if not rest.fault:
                return best
        return best

    def _try(self, options: dict[str, Any]) -> tuple[_Reading | None, str, list[Candidate]] | None:
        """What reading gives, its first fault and its candidates. None once the trials are used up."""
        if _key(options) not in self._trials and len(self._trials) < self._n_allowed:
            draft, fault, further = Draft(self._options.model_copy(update=options), self._draft.limits), "", []
            try:
                self._read(draft)
            except PanelscoreError as error:
                fault = error.faults[0].message if error.faults else error.detail
                further = [one for one in error.proposals if isinstance(one, Candidate)]
            self._trials[_key(options)] = _reading(draft), fault, further
        return self._trials.get(_key(options))

    def _offer(self, path: _Path, paths: Sequence[_Path]) -> Proposal:
        """It is safe only if no other candidate gives another study that is half as good."""
        candidate, outcome = path.candidate, path.reading and path.reading.outcome
        rivals = (one for one in paths if one.reading and one.reading.outcome != outcome)
        is_safe = candidate.safe and path.is_tried and all(2 * one.merit < path.merit for one in rivals)
        words = [candidate.description] + [candidate.untried] * (not path.is_tried)
        if outcome:
            total = max(outcome.n_answers_in_files, _count_given(self._draft))
            outcome = replace(outcome, n_answers_in_files=total, is_final=not (path.fault or path.has_choices))
            words.append(
                f"{'With further choices that' if path.has_choices else 'That'} gives "
                f"{plural(outcome.n_experts, 'expert')}, {plural(outcome.n_items, 'item')}, "
                f"{outcome.n_answers:,} of {plural(total, 'answer')}."
            )
        if path.fault:
            words.append(f"But the files are still refused: {path.fault.partition(';')[0].rstrip('.')}.")
        return Proposal(" ".join(words), candidate.options, is_safe, outcome)


def _is_plain(candidates: Sequence[Candidate]) -> bool:
    """Whether the first only says what columns mean, and no other comes near it."""
    first, *others = candidates
    return first.options.keys() <= _MEANINGS and all(2 * other.odds <= first.odds for other in others)


def _reading(draft: Draft) -> _Reading | None:
    """The best reading keeps many whole answers, in order, in a full grid of experts by items that have true values.

    Answers count twice over, since to lose half of them is worse than that half of the grid is empty.
    """
    if (joined := draft.joined) is None:
        return None
    n_values = np.count_nonzero(~np.isnan(joined.values), axis=2)
    is_whole = (n_values > 0) & (n_values == n_values.max(axis=0, initial=0))
    n_others = joined.table.count_answers(joined.labelled)
    n_answers, n_whole = int(np.count_nonzero(n_values)) + n_others, int(is_whole.sum()) + n_others
    n_experts, asked = len(joined.experts), [item for item in joined.all_items if item in (draft.asked or draft.items)]
    merit = n_whole**2 * n_whole / max(n_experts * len(asked), 1) * max(len(joined.levels), 1)
    merit *= 1 - 0.9 * draft.n_unordered / max(n_answers, 1)
    merit *= _truth_odds(draft, joined, asked)
    if min(n_experts, len(asked)) == 1:
        merit /= 4
    elif n_answers <= n_experts > 2:  # if each answered one item, these are hardly the experts
        merit = 0
    return _Reading(ProposalOutcome(n_experts, len(joined.all_items), n_answers, _count_given(draft)), merit, n_whole)


def _truth_odds(draft: Draft, joined: Joined, asked: list[str]) -> float:
    """True values speak for a reading, unless most lie far from all answers, as a year or a question's number would."""
    truths = (draft.items[item].fields.get("realization") for item in joined.items)
    values = np.array([truth if isinstance(truth, float) else np.nan for truth in truths])
    least, most = (extreme.reduce(joined.values, axis=(0, 2), initial=np.nan) for extreme in (np.fmin, np.fmax))
    is_given, is_near = ~np.isnan(values) & ~np.isnan(least), (least <= values) & (values <= most)
    if 3 * np.count_nonzero(is_near) < np.count_nonzero(is_given):
        return 0.02
    if (share := len(set(values[is_given])) / max(int(is_given.sum()), 1)) and share <= 0.5:
        return max(share**3, 0.06)  # items that share their true value may be one item in several rounds
    return 1 if any("realization" in draft.items[item].fields for item in asked) else 0.05


def _count_given(draft: Draft) -> int:
    """The answers in the files, with those that options leave out."""
    if (joined := draft.joined) is None:
        return 0
    n_joined = np.count_nonzero((joined.rows >= 0).any(axis=2)) + joined.table.count_answers(joined.labelled)
    return int(n_joined) + draft.n_repeats + draft.where.n_answers_left_out


def _family(candidate: Candidate, given: ImportOptions) -> str:
    """The column by which a candidate chooses rows, if it does."""
    added = [text for text in candidate.options.get("where", ()) if text not in given.where]
    return parse_condition(added[0]).column if added else ""


def _key(options: dict[str, Any]) -> str:
    return repr(sorted(options.items()))
