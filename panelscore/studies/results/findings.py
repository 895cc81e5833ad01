"""What the results of a study say, in the words that reports and the workbench share."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from panelscore.models.base import AnalysisResult, Finding, Notice, Output
from panelscore.pages.numbers import SA_LEVEL, percent, probability
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.items import Item
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.results.record_tables import CrossValidationResult, RandomExpertResult, RobustnessResult
from panelscore.studies.results.reliability import ReliabilityPoint, reliability
from panelscore.studies.results.score_tables import Result, short_cutoff
from panelscore.wording import listing, named, plural

# These come once for each expert, so the report says each once and lists the experts.
HABITS = {"overconfidence": "over-confident", "underconfidence": "under-confident", "location_bias": "biased"}
# The signs that `signs_of` adds to those.
_TAGS = HABITS | {"uneven_confidence": "unevenly confident", "near_one": "SA near 1"}
# These are about fields of the JSON result that the report does not show, or shows in full.
_NOT_FOR_READERS = {"p_value_underflow", "score_overflow"}
_DIRECTIONS = {"too_low": "aims low", "too_high": "aims high"}
# What it means to be under-confident, and to have an SA near 1.
_TOO_MODEST = {
    "ranges": ("ranges wider than they need be", "the true values lay closer to the medians than the ranges imply"),
    "probabilities": ("probabilities too near to even", "the likelier outcomes happened more often than was said"),
    "answers": ("answers more cautious than they need be", "the outcomes held fewer surprises than the answers imply"),
}
_SHUFFLED = {
    "best_combined_score": "The real panel's best combined score ",
    "spread_combined_score": "The spread of its combined scores ",
}


@dataclass(frozen=True)
class Findings:
    """
    Attributes:
        experts: By falling weight, then by falling accuracy.
        accurate, doubtful: How many reach `SA_LEVEL`, and how many of those have that `standing`.
        weighted: How many have weight.
        effective: The number of equally weighted experts that would spread the weight as widely.
        habits: For each sign that is a fault, the experts who show it.
        tags: For each expert id, and None for the decision maker, their signs in a word or two.
        warnings: All other warnings, with the decision maker's first.
        weights, accuracy: Who carries the weight, and how far to trust the pool.
    """

    experts: list[ExpertResult]
    accurate: int
    doubtful: int
    weighted: int
    effective: float
    habits: dict[str, list[str]]
    tags: dict[str | None, list[str]]
    warnings: list[Notice]
    weights: Finding
    accuracy: list[Finding]


class Sign(Output):
    """A warning of over-confidence, under-confidence or bias, with a tag of a word or two."""

    expert: str | None
    """Null for the decision maker."""
    tag: str
    message: str


class ScoreFindings(Output):
    """A result, and what its report says of it."""

    result: Result
    summary: list[Finding]
    """Who carries the weight, and then how far to trust the pool."""
    signs: list[Sign]
    warnings: list[Notice]
    """Those of the result's warnings that a reader needs, without the experts' signs."""
    cutoff: str
    """The cutoff that was used, with as few digits as select the same experts."""
    reliability: list[ReliabilityPoint]
    """The decision maker's reliability diagram. Empty if no event or choice has a realization."""
    stated: dict[str, dict[str, list[float]]]
    """By expert and item, each histogram and distribution as its quantiles at the item's levels."""


def score_findings(
    result: Result, items: Iterable[Item] = (), stated: dict[str, dict[str, list[float]]] | None = None
) -> ScoreFindings:
    found, scores = findings(result), _by_id(result)
    habits = (warning for warning in result.warnings if warning.code in HABITS)
    signs = [Sign(expert=w.expert, tag=_tag(w.code, scores[w.expert]), message=w.message) for w in habits]
    return ScoreFindings(
        result=result,
        summary=[found.weights, *found.accuracy],
        signs=signs,
        warnings=found.warnings,
        cutoff=short_cutoff(result),
        reliability=reliability(items, [result.decision_maker.probabilities or {}]),
        stated=stated or {},
    )


def findings(result: Result) -> Findings:
    def rank(expert: ExpertResult) -> tuple[float, float]:
        log = expert.tests[result.settings.test].log10_p_value
        return -expert.weight, math.inf if log is None else -log

    experts, signs = sorted(result.experts, key=rank), signs_of(result)
    idle = _NOT_FOR_READERS | (set() if result.decision_maker.quantiles else {"quantities_only"})
    others = [w for w in result.warnings if w.code not in idle and (w.code not in HABITS or w.expert is None)]
    standings = [standing(expert, signs[expert.id]) for expert in experts]
    return Findings(
        experts=experts,
        accurate=standings.count("passes") + standings.count("doubtful"),
        doubtful=standings.count("doubtful"),
        weighted=sum(expert.weight > 0 for expert in experts),
        effective=1 / sum(expert.weight**2 for expert in experts),
        habits={code: [e.id for e in experts if code in signs[e.id]] for code in _TAGS if code != "near_one"},
        tags={who: [_tag(code, row) for code in signs[who]] for who, row in _by_id(result).items()},
        warnings=sorted(others, key=lambda warning: (warning.code not in HABITS, warning.expert is not None)),
        weights=_weights(experts),
        accuracy=list(_accuracy(result, signs[None])),
    )


def signs_of(result: Result) -> dict[str | None, list[str]]:
    """For each expert id, and None for the decision maker: at most one sign of confidence, and then one of bias.

    Reports and feedback both go by these, so they cannot disagree. The CRPS test is one-sided, so an SA that is too
    good for chance is a sign too, unless a warning says more.
    """
    warned, signs = {(warning.code, warning.expert) for warning in result.warnings}, {}
    for who, row in _by_id(result).items():
        codes = [code for code in ("overconfidence", "underconfidence") if (code, who) in warned]
        if len(codes) == 2:
            codes = ["uneven_confidence"]
        elif not codes and result.settings.test == "crps" and row.diagnostics:
            codes = ["near_one"] * (row.diagnostics.underconfidence_p_value < SA_LEVEL)
        signs[who] = codes + ["location_bias"] * (("location_bias", who) in warned)
    return signs


def standing(scores: Scores, signs: list[str]) -> Literal["unchecked", "fails", "doubtful", "passes"]:
    """One is doubtful whom the test does not reject, but who has a fault that the test misses."""
    if scores.sa is None:
        return "unchecked"
    return "fails" if scores.sa < SA_LEVEL else "doubtful" if set(signs) - {"near_one"} else "passes"


def scored_on(scores: Scores) -> Literal["ranges", "probabilities", "answers"]:
    """The word for what the scores rest on. The last is for both."""
    return "ranges" if scores.brier is None else "answers" if any(scores.bin_counts) else "probabilities"


def combined_score(scores: Scores, test: str) -> str:
    """SA times information, also where the product underflows."""
    log = scores.tests[test].log10_p_value
    if log is None or not scores.information or scores.information < 0:
        return probability(scores.combined_score and max(scores.combined_score, 0))
    return probability(scores.combined_score, log + math.log10(scores.information))


def analysis_findings(result: AnalysisResult) -> Iterator[Finding]:
    """What an analysis of a study has found. It needs none of the rows."""
    match result:
        case RobustnessResult(by_size=[one, *_]):
            thing = result.kind.removesuffix("_robustness")
            kind, most = "calibration item" if thing == "item" else thing, result.by_size[-1].n_excluded
            each = kind if most == 1 else f"set of up to {plural(most, kind)}"
            times = plural(result.n_rows - 1, "time")
            yield say("method", f"The panel was scored again {times}, leaving out each {each} in turn.")
            if one.n_scored:
                span = f"{probability(one.sa.lowest)} to {probability(one.sa.highest)}"
                start = f"Without one {thing}, the decision maker's SA runs from "
                yield say("sa_range", start, span, f"; with all of them it is {probability(one.sa.baseline)}.")
            if one.largest_shift is not None:
                yield _largest_shift(result, percent(one.largest_shift))
        case CrossValidationResult():
            start = "Weights were trained on some calibration items, and the decision maker was scored on the others"
            splits = f"{'all' if result.exhaustive else 'a sample of'} {plural(result.n_rows, 'split')}"
            yield say("method", f"{start}, in {splits}.")
            if result.settings.weighting == "equal" and not result.settings.recalibrate:
                end = ", so there is nothing to compare them with. Choose another weighting."
                yield say("same_weights", "These settings are ", "equal weights", end)
            elif result.overall.trained:
                start = "Trained weights have a higher combined score than equal weights in "
                end = " of them, with every training size counted alike."
                yield say("win_share", start, percent(result.overall.win_share), end)
        case RandomExpertResult():
            shuffles = plural(result.shuffles, "shuffle")
            yield say("method", f"Each item's answers were dealt out again among the experts, in {shuffles}.")
            for name, start in _SHUFFLED.items():
                test = result.statistics[name]
                verb = "stands out" if test.stands_out else "does not stand out"
                yield say(name, start, verb, f" (p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{probability(test.p_value)}).")
            if not any(result.statistics[name].stands_out for name in _SHUFFLED):
                yield say("chance", "Differences in weight as large as these could come from chance alone.")


def _largest_shift(result: RobustnessResult, shift: str) -> Finding:
    kinds = {target.id in result.outcomes for target in result.targets}
    start, end = "Leaving out one moves a target's {} by at most ", " of that target's pooled interval"
    if False not in kinds:
        return say("largest_shift", start.format("probability"), shift.replace("%", " percentage points"), ".")
    also = ", or its probability by as many percentage points" * (True in kinds)
    return say("largest_shift", start.format("quantile"), shift, f"{end}{also}.")


def _weights(experts: list[ExpertResult]) -> Finding:
    """The leaders are the first expert, and up to two more who have a twentieth of the weight."""
    if len(experts) == 1 or not experts[1].weight:
        return say("one_expert", "All the weight goes to ", named("expert", experts[0].id), ".")
    if experts[0].weight == experts[-1].weight:
        return say("equal", f"The forecasts of {plural(len(experts), 'expert')} were pooled with equal weights.")
    leaders = [experts[0], *(expert for expert in experts[1:3] if expert.weight >= 0.05)]
    shares = listing(f"{named('expert', expert.id)} ({percent(expert.weight)})" for expert in leaders)
    return say("leaders", "The most weight goes to ", shares, ".")


def _accuracy(result: Result, signs: list[str]) -> Iterator[Finding]:
    pool, test = result.decision_maker, result.settings.test
    label, stands = SA_TESTS[test].label, standing(pool, signs)
    if stands == "unchecked":
        cause = f"by the {label} test, which sees only quantities" if pool.n_calibration else "against any true value"
        yield say("unchecked", f"The pooled forecast could not be checked {cause}.")
        return
    the_test = f" the {label} test of statistical accuracy (SA {probability(pool.sa, pool.tests[test].log10_p_value)})"
    if stands == "fails":
        yield say("fails", "The pool ", "fails", f"{the_test}, so treat its {scored_on(pool)} with caution.")
    else:
        yield say("passes", f"The pool passes{the_test}.")
    it, too_wide = "But it " if stands == "doubtful" else "It ", HABITS["underconfidence"]
    meaning, cause = _TOO_MODEST[scored_on(pool)]
    if modest := {"underconfidence", "near_one"}.intersection(signs):
        verb, gist = ("", f"may be {too_wide}") if "near_one" in modest else ("is ", too_wide)
        yield say("too_wide", it + verb, gist, f", with {meaning}.")
        if test == "crps" and (pool.sa or 0) > 1 - SA_LEVEL:
            yield say("near_one", f"An SA this near 1 is no merit: {cause}.")
    if tags := ", ".join(_tag(code, pool) for code in signs if code not in modest):
        yield say("signs", f"{'It also ' if modest else it}shows signs of a fault ({tags}): see the warnings.")


def say(code: str, start: str, gist: str = "", end: str = "") -> Finding:
    """A sentence in which the gist stands out."""
    return Finding(code=code, message=start + gist + end, gist=gist)


def _by_id(result: Result) -> dict[str | None, Scores]:
    return {None: result.decision_maker, **{expert.id: expert for expert in result.experts}}


def _tag(code: str, scores: Scores) -> str:
    direction = scores.diagnostics and scores.diagnostics.bias_direction
    return _DIRECTIONS[direction] if code == "location_bias" and direction else _TAGS[code]
