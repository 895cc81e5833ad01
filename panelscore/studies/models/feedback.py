"""One expert's feedback: what the feedback page shows. It holds no other expert's name or rationale."""

from typing import Literal

from panelscore.models.base import Finding, Output
from panelscore.studies.models.result import ExpertResult


class FeedbackAnswer(Output):
    """The expert's answer to one item, beside the realization, the pool and the others' answers."""

    item: str
    """Its id. As in every text here, another expert's name in it is replaced."""
    kind: Literal["quantity", "event", "choice"]
    question: str | None
    unit: str | None
    scale: Literal["uniform", "log"]
    quantile_levels: list[float]
    """Empty for an event or a choice."""
    choices: list[str] | None
    answer: float | list[float]
    """An event's probability, a choice's probabilities, or a quantity's quantiles, also for a whole distribution."""
    rationale: str | None
    """The expert's own."""
    realization: bool | float | str | None
    fell: Literal["below", "on_lowest", "inside", "above"] | None
    """Where a quantity's realization lies against the answer. One on the lowest quantile counts as outside."""
    brier: float | None
    """Of an event or a choice that has a realization."""
    pooled: float | list[float] | None
    """The decision maker's answer. Null if nobody with weight answered."""
    pooled_brier: float | None
    others: list[float | list[float]]
    """The others' answers, sorted anew on each item. Of more than 15, that many at even steps through the order."""


class Feedback(Output):
    """One expert's scores, what to learn from them, and their answers."""

    study_name: str | None
    name: str
    """The expert's name, or else their id."""
    n_experts: int
    n_skipped: int
    """The scored items that the expert did not answer."""
    annulled: list[str]
    """The items that count for nobody."""
    test: str
    """The test behind `scores.sa`."""
    scores: ExpertResult
    standing: Literal["passes", "doubtful", "fails", "unchecked"]
    """`doubtful` if the test does not reject the answers, but they have a fault that it misses."""
    summary: list[Finding]
    """How the answers did. The last has the `standing` as its code."""
    advice: list[Finding]
    """At most one on confidence (`overconfidence`, `underconfidence`, `uneven_confidence`, `near_one`, `misfit` or
    `no_fault`), then `location_bias` if there is one, and a `caveat`. Empty if the standing is `unchecked`."""
    answers: list[FeedbackAnswer]
    """Those that have a realization come first."""
