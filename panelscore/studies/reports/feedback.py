"""What one expert is told. The others appear in it without names, and in an order that changes by item."""

from collections.abc import Iterator
from typing import Any

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Finding
from panelscore.pages.numbers import fixed, percent
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.feedback import Feedback, FeedbackAnswer
from panelscore.studies.models.items import Item, is_complete
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.result import ItemDetail, Scores
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.findings import say, scored_on, signs_of, standing
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.shown_answers import shown_answers
from panelscore.wording import plural

MOST_OTHERS = 15
# By what the scores rest on, and then by sign: the advice and its reason.
_ADVICE = {
    "ranges": {
        "overconfidence": (
            "Widen your ranges.",
            "The true values fell outside them more often than chance explains. Before you settle on a range, think "
            "of a way in which the value could lie beyond each end.",
        ),
        "underconfidence": (
            "You can narrow your ranges.",
            "The true values fell inside them more often than they should, so you know more than you said.",
        ),
        "near_one": (
            "Your ranges may be wider than they need be.",
            "The true values lay close to your medians. An accuracy this near 1 is no better than one of 0.5.",
        ),
    },
    "probabilities": {
        "overconfidence": (
            "Be less sure.",
            "What you called unlikely happened more often than chance explains. Before you give a probability near 0 "
            "or 1, think of a way in which you could be wrong.",
        ),
        "underconfidence": (
            "You can be bolder.",
            "What you called likely happened more often than you said, so you know more than you said.",
        ),
        "near_one": ("You may be more cautious than you need be.", "You met fewer surprises than you allowed for."),
    },
    "answers": {
        "overconfidence": (
            "Be less sure.",
            "Over your ranges and probabilities together, you met more surprises than chance explains. Before you "
            "settle on an answer, think of a way in which you could be wrong.",
        ),
        "underconfidence": (
            "You can be bolder.",
            "Over your ranges and probabilities together, you met too few surprises, so you know more than you said.",
        ),
        "near_one": ("You may be more cautious than you need be.", "You met fewer surprises than you allowed for."),
    },
}
_ADVICE_FOR_ALL = {
    "uneven_confidence": (
        "Your confidence is uneven.",
        "You were too sure in some ways and too cautious in others. Look at the questions that surprised you most.",
    ),
    "misfit": (
        "What happened fits your answers less well than it should.",
        "Look at the questions that surprised you.",
    ),
}
_CAVEAT = (
    "The scores measure how you state uncertainty on these questions, not how much you know of the field. With few "
    "questions, luck plays a large part."
)


def check_reader(panel: Panel, settings: Settings, expert: str, **place: Any) -> None:
    """Refuse an expert who is not scored. The keyword says where the id was given, as in a `Fault`."""
    if expert in settings.exclude_experts:
        cause = f"{expert} is left out by exclude_experts"
    elif all(other.id != expert for other in panel.experts):
        cause = f"the panel has no expert with the id {expert}"
    else:
        return
    raise InvalidInputError("There is no feedback to give.", [Fault(cause, **place)])


def feedback_of(panel: Panel, result: Result, reader: str) -> Feedback:
    """`result` needs the reader's per-item detail, and the panel's texts must name nobody else."""
    given, details = shown_answers(panel, result.settings), {detail.id: detail for detail in result.items or ()}
    expert = next(expert for expert in panel.experts if expert.id == reader)
    scores, signs = next(row for row in result.experts if row.id == reader), signs_of(result)[reader]
    pools = result.decision_maker.quantiles | (result.decision_maker.probabilities or {})
    others = [given[row.id] for row in result.experts if row.id != reader]

    def answer_to(item: Item, detail: ItemDetail) -> FeedbackAnswer:
        own = given[reader][item.id]
        return FeedbackAnswer(
            **item.model_dump(include={"question", "unit", "scale", "realization"}),
            item=item.id,
            kind=item.kind,
            quantile_levels=panel.levels_of(item),
            choices=item.choices,
            answer=own,
            rationale=expert.rationales.get(item.id),
            fell=_fell(item.true_value, own),
            brier=detail.experts[reader].brier,
            pooled=pools[item.id],
            pooled_brier=detail.decision_maker and detail.decision_maker.brier,
            others=_spread([*filter(is_complete, (theirs.get(item.id) for theirs in others))]),
        )

    items = [item for item in panel.items if item.id in details and reader in details[item.id].experts]
    answers = [answer_to(item, details[item.id]) for item in sorted(items, key=lambda item: item.realization is None)]
    stands = standing(scores, signs)
    return Feedback(
        study_name=panel.name,
        name=expert.name or expert.id,
        n_experts=len(result.experts),
        n_skipped=len(details) - len(answers),
        annulled=[item.id for item in panel.items if item.annulled],
        test=result.settings.test,
        scores=scores,
        standing=stands,
        summary=[*_record(scores, answers), _verdict(stands, scores, SA_TESTS[result.settings.test].label)],
        advice=[] if stands == "unchecked" else list(_advice(stands, scores, signs)),
        answers=answers,
    )


def _fell(truth: float | None, answer: list[float]) -> Any:
    if truth is None:
        return None
    if truth <= answer[0]:
        return "below" if truth < answer[0] else "on_lowest"
    return "above" if truth > answer[-1] else "inside"


def _spread(answers: list[Any]) -> list[Any]:
    """Sorted by their middle value and then by the rest, so that the order tells nothing of who gave them."""
    has_lists = answers and isinstance(answers[0], list)
    answers.sort(key=(lambda answer: (answer[len(answer) // 2], answer)) if has_lists else None)
    count = min(len(answers), MOST_OTHERS)
    return [answers[int((step + 0.5) * len(answers) / count)] for step in range(count)]


def _record(scores: Scores, answers: list[FeedbackAnswer]) -> Iterator[Finding]:
    if scores.n_calibration:
        yield say("known", f"The truth is known for {scores.n_calibration:,} of your questions.")
    if ranges := [answer for answer in answers if answer.fell and len(answer.quantile_levels) > 1]:
        nominal = percent(sum(each.quantile_levels[-1] - each.quantile_levels[0] for each in ranges) / len(ranges))
        held = f"{sum(each.fell == 'inside' for each in ranges):,} of {plural(len(ranges), 'time')}"
        end = f"; in the long run they should hold it {nominal} of the time."
        yield say("coverage", "Your ranges held the true value ", held, end)
    if scores.brier is not None:
        pooled = [answer.pooled_brier for answer in answers if answer.pooled_brier is not None]
        end = f"; the pool's on those questions is {fixed(sum(pooled) / len(pooled), 3)}" if pooled else ""
        start = "The Brier score of your probabilities is "
        yield say("brier", start, fixed(scores.brier, 3), f", where 0 is best and 1 is worst{end}.")


def _verdict(stands: str, scores: Scores, test: str) -> Finding:
    the_test = f"the {test} test of statistical accuracy"
    if stands == "unchecked":
        cause = "None of the questions that you answered has a known true value"
        if scores.n_calibration:
            cause = f"The {test} test sees only quantities, and you answered none with a known true value"
        return say(stands, f"{cause}, so there is nothing to {'test' if scores.n_calibration else 'score'} you on.")
    if stands == "doubtful":
        return say(stands, "Your answers ", "show a fault", f", though {the_test} does not reject them.")
    return say(stands, "Your answers ", "pass" if stands == "passes" else "fail", f" {the_test}.")


def _advice(stands: str, scores: Scores, signs: list[str]) -> Iterator[Finding]:
    basis = scored_on(scores)
    for code in signs or ["misfit"] * (stands == "fails"):
        if code == "location_bias" and (found := scores.diagnostics):
            fault, side = ("low", "above") if found.bias_direction == "too_low" else ("high", "below")
            count = f"{max(found.above_median, found.below_median)} of the true values"
            gist, reason = (
                f"You tend to aim too {fault}.",
                f"{count} were {side} your median, where about half should be.",
            )
        else:
            gist, reason = (_ADVICE[basis] | _ADVICE_FOR_ALL)[code]
        yield say(code, "", gist, f" {reason}")
    if stands == "passes" and not signs:
        aim = ", or that you aim too high or too low" * (basis != "probabilities")
        yield say("no_fault", f"These questions show no clear sign that you are too sure or too cautious{aim}.")
    yield say("caveat", _CAVEAT)
