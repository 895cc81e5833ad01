"""What the results of a study say, in the words that reports and the workbench share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from panelscore.models.base import AnalysisResult, Finding, Notice, Output
from panelscore.pages.numbers import SA_LEVEL, percent, probability
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import CrossValidationResult, RandomExpertResult, RobustnessResult
from panelscore.studies.results.score_tables import Result, short_cutoff
from panelscore.wording import listing, named, plural

# These come once for each expert, so the report says each once and lists the experts.
HABITS = {"overconfidence": "over-confident", "underconfidence": "under-confident", "location_bias": "biased"}
# These are about fields of the JSON result that the report does not show, or shows in full.
_NOT_FOR_READERS = {"p_value_underflow", "score_overflow"}
_DIRECTIONS = {"too_low": "aims low", "too_high": "aims high"}
_SHUFFLED = {
    "best_combined_score": "The real panel's best combined score ",
    "spread_combined_score": "The spread of its combined scores ",
}


@dataclass(frozen=True)
class Findings:
    """
    Attributes:
        experts: By falling weight, then by falling accuracy.
        accurate: How many reach `SA_LEVEL`.
        weighted: How many have weight.
        effective: The number of equally weighted experts that would spread the weight as widely.
        habits: For each code in `HABITS`, the experts who were warned of it.
        tags: For each expert id, and None for the decision maker, those warnings in a word or two.
        warnings: All other warnings, with the decision maker's first.
        weights, accuracy: Who carries the weight, and how far to trust the pool.
    """

    experts: list[ExpertResult]
    accurate: int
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


def score_findings(result: Result) -> ScoreFindings:
    found, scores = findings(result), _by_id(result)
    habits = (warning for warning in result.warnings if warning.code in HABITS)
    signs = [Sign(expert=w.expert, tag=_tag(w.code, scores[w.expert]), message=w.message) for w in habits]
    summary, cutoff = [found.weights, *found.accuracy], short_cutoff(result)
    return ScoreFindings(result=result, summary=summary, signs=signs, warnings=found.warnings, cutoff=cutoff)


def findings(result: Result) -> Findings:
    def rank(expert: ExpertResult) -> tuple[float, float]:
        log = expert.tests[result.settings.test].log10_p_value
        return -expert.weight, math.inf if log is None else -log

    experts = sorted(result.experts, key=rank)
    warned = {(warning.code, warning.expert) for warning in result.warnings}
    others = [
        warning
        for warning in result.warnings
        if warning.code not in _NOT_FOR_READERS and (warning.code not in HABITS or warning.expert is None)
    ]
    tags = {who: [_tag(code, row) for code in HABITS if (code, who) in warned] for who, row in _by_id(result).items()}
    return Findings(
        experts=experts,
        accurate=sum((expert.sa or 0) >= SA_LEVEL for expert in experts),
        weighted=sum(expert.weight > 0 for expert in experts),
        effective=1 / sum(expert.weight**2 for expert in experts),
        habits={code: [expert.id for expert in experts if (code, expert.id) in warned] for code in HABITS},
        tags=tags,
        warnings=sorted(others, key=lambda warning: (warning.code not in HABITS, warning.expert is not None)),
        weights=_weights(experts),
        accuracy=list(_accuracy(result, tags[None])),
    )


def is_near_one(scores: Scores, settings: Settings) -> bool:
    """Whether the SA is too good. The CRPS test is one-sided, so true values that hug the medians give an SA near 1."""
    return settings.test == "crps" and (scores.sa or 0) > 1 - SA_LEVEL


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
            yield _say("method", f"The panel was scored again {times}, leaving out each {each} in turn.")
            if one.n_scored:
                span = f"{probability(one.sa.lowest)} to {probability(one.sa.highest)}"
                start = f"Without one {thing}, the decision maker's SA runs from "
                yield _say("sa_range", start, span, f"; with all of them it is {probability(one.sa.baseline)}.")
            if one.largest_shift is not None:
                start = "Leaving out one moves a target's quantile by at most "
                yield _say("largest_shift", start, percent(one.largest_shift), " of that target's pooled interval.")
        case CrossValidationResult():
            start = "Weights were trained on some calibration items, and the decision maker was scored on the others"
            splits = f"{'all' if result.exhaustive else 'a sample of'} {plural(result.n_rows, 'split')}"
            yield _say("method", f"{start}, in {splits}.")
            if result.overall.trained:
                start = "Trained weights have a higher combined score than equal weights in "
                end = " of them, with every training size counted alike."
                yield _say("win_share", start, percent(result.overall.win_share), end)
        case RandomExpertResult():
            shuffles = plural(result.shuffles, "shuffle")
            yield _say("method", f"Each item's answers were dealt out again among the experts, in {shuffles}.")
            for name, start in _SHUFFLED.items():
                test = result.statistics[name]
                verb = "stands out" if test.stands_out else "does not stand out"
                yield _say(name, start, verb, f" (p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{probability(test.p_value)}).")
            if not any(result.statistics[name].stands_out for name in _SHUFFLED):
                yield _say("chance", "Differences in weight as large as these could come from chance alone.")


def _weights(experts: list[ExpertResult]) -> Finding:
    """The leaders are the first expert, and up to two more who have a twentieth of the weight."""
    if len(experts) == 1 or not experts[1].weight:
        return _say("one_expert", "All the weight goes to ", named("expert", experts[0].id), ".")
    if experts[0].weight == experts[-1].weight:
        return _say("equal", f"The forecasts of {plural(len(experts), 'expert')} were pooled with equal weights.")
    leaders = [experts[0], *(expert for expert in experts[1:3] if expert.weight >= 0.05)]
    shares = listing(f"{named('expert', expert.id)} ({percent(expert.weight)})" for expert in leaders)
    return _say("leaders", "The most weight goes to ", shares, ".")


def _accuracy(result: Result, tags: list[str]) -> Iterator[Finding]:
    pool, test = result.decision_maker, result.settings.test
    if pool.sa is None:
        yield _say("unchecked", "The pooled forecast could not be checked against any true value.")
        return
    sa = probability(pool.sa, pool.tests[test].log10_p_value)
    the_test = f" the {SA_TESTS[test].label} test of statistical accuracy (SA {sa})"
    if pool.sa < SA_LEVEL:
        yield _say("fails", "The pool ", "fails", f"{the_test}, so treat its ranges with caution.")
    else:
        yield _say("passes", f"The pool passes{the_test}.")
    too_wide, near_one = HABITS["underconfidence"], is_near_one(pool, result.settings)
    if too_wide in tags:
        yield _say("too_wide", "It is ", too_wide, ", so its ranges are wider than they need be.")
    elif near_one:
        yield _say("too_wide", "It ", f"may be {too_wide}", ", with ranges wider than they need be.")
    if near_one:
        cause = "the true values lay closer to the medians than the ranges imply"
        yield _say("near_one", f"An SA this near 1 is no merit: {cause}.")
    if signs := [tag for tag in tags if tag != too_wide]:
        yield _say("signs", f"The pool shows signs of a fault ({', '.join(signs)}), which the warnings explain.")


def _say(code: str, start: str, gist: str = "", end: str = "") -> Finding:
    return Finding(code=code, message=start + gist + end, gist=gist)


def _by_id(result: Result) -> dict[str | None, Scores]:
    return {None: result.decision_maker, **{expert.id: expert for expert in result.experts}}


def _tag(code: str, scores: Scores) -> str:
    direction = scores.diagnostics and scores.diagnostics.bias_direction
    return _DIRECTIONS[direction] if code == "location_bias" and direction else HABITS[code]
