"""Proposals are tried before they are offered: the files are read again with each, and it is ranked by what comes out.

The readers only name candidates. Where one meets the next refusal, its trial goes on with that refusal's candidates.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from panelscore.errors import PanelscoreError, Proposal, ProposalOutcome
from panelscore.models.conditions import parse_condition
from panelscore.studies.formats.draft import Candidate, Draft
from panelscore.studies.models.imports import ImportOptions
from panelscore.wording import plural

# All trials of one import read at most so many cells, which takes a few seconds. A refusal of larger files still has
# its first candidate tried. Work is counted and not timed, so that the same files always get the same advice.
_MOST_CELLS, _LEAST_CELLS_OF_A_TRIAL = 6_000_000, 40_000
_MOST_STEPS, _MOST_DETOURS, _MOST_OFFERED = 5, 2, 20


class _Reading(NamedTuple):
    """What the files came to, once their answers were joined."""

    outcome: ProposalOutcome
    merit: float


class _Path(NamedTuple):
    """Where a candidate leads."""

    candidate: Candidate
    """With the safe steps that follow it."""
    reading: _Reading | None = None
    fault: str = ""
    """The one at which the path ends, unless the files are read."""
    has_choices: bool = False
    is_tried: bool = True

    @property
    def merit(self) -> float:
        """A fault that comes after the answers are joined may be the files' own, so it costs only half."""
        return self.candidate.odds * self.reading.merit / (1 + bool(self.fault)) if self.reading else 0


class Adviser:
    """Turns the candidates of one import into proposals. `read` reads the same files into a new draft."""

    def __init__(self, draft: Draft, read: Callable[[Draft], object], n_cells: int, *, is_refused: bool) -> None:
        self._options, self._limits, self._read = draft.options, draft.limits, read
        self._n_trials = max(_MOST_CELLS // max(n_cells, _LEAST_CELLS_OF_A_TRIAL), int(is_refused))
        self._trials: dict[str, tuple[_Reading | None, str, list[Candidate]]] = {}
        self._n_given = _count_given(draft)

    def proposals(self, candidates: Sequence[Proposal]) -> list[Proposal]:
        """The best first. One that leads nowhere is offered only if none gets further."""
        paths = [self._follow(one, {}, _MOST_STEPS) for one in candidates if isinstance(one, Candidate)]
        if any(path.reading for path in paths):
            paths = [path for path in paths if path.reading or not path.is_tried]
        # Rounds and groups keep their order: the latest round is not the worse for having lost some experts.
        least: dict[object, float] = {}
        ranks = []
        for at, path in enumerate(paths):
            family = _family(path.candidate, self._options) or at
            least[family] = min(least.get(family, path.merit), path.merit)
            ranks.append((-least[family], at))
        ranked = {}
        for _, at in sorted(ranks):
            ranked.setdefault(_key(paths[at].candidate.options), paths[at])
        return [self._offer(path, paths) for path in ranked.values()][:_MOST_OFFERED]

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
            is_safe = step.safe and step is further[0]
            own = candidate.then(rest.candidate) if is_safe else candidate
            own = replace(own, odds=candidate.odds * min(rest.candidate.odds, 1))
            path = _Path(own, rest.reading or reading, rest.fault, rest.has_choices or not is_safe)
            best = path if step is further[0] or path.merit > best.merit else best
            if not rest.fault:
                return best
        return best

    def _try(self, options: dict[str, Any]) -> tuple[_Reading | None, str, list[Candidate]] | None:
        """What reading gives, its first fault and its candidates. None once the trials are used up."""
        if _key(options) not in self._trials and len(self._trials) < self._n_trials:
            draft, fault, further = Draft(self._options.model_copy(update=options), self._limits), "", []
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
        words = [candidate.description] + ["It was not tried, as the files are large."] * (not path.is_tried)
        if outcome:
            total = max(outcome.n_answers_in_files, self._n_given)
            outcome = replace(outcome, n_answers_in_files=total, is_final=not (path.fault or path.has_choices))
            words.append(
                f"{'With further choices that' if path.has_choices else 'That'} gives "
                f"{plural(outcome.n_experts, 'expert')}, {plural(outcome.n_items, 'item')}, "
                f"{outcome.n_answers:,} of {plural(total, 'answer')}."
            )
        if path.fault:
            words.append(f"But the files are still refused: {path.fault.partition(';')[0].rstrip('.')}.")
        return Proposal(" ".join(words), candidate.options, is_safe, outcome)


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
    merit *= 1 if any("realization" in draft.items[item].fields for item in asked) else 0.05
    merit *= 1 if min(n_experts, len(asked)) > 1 else 0.25
    return _Reading(ProposalOutcome(n_experts, len(joined.all_items), n_answers, _count_given(draft)), merit)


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
