"""The feedback page of one expert. The others appear in it without names, and in an order that changes by item."""

from typing import cast

from panelscore.errors import Fault, InvalidInputError
from panelscore.pages.figures import BLUE, GREY, Image
from panelscore.pages.labels import label_of
from panelscore.pages.numbers import SA_LEVEL, distinct
from panelscore.pages.render import MAX_TABLE_ROWS, render_page
from panelscore.studies.models.panel import Item, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.report.anonymity import unmentioned
from panelscore.studies.report.scoring.findings import combined_score, findings, is_near_one
from panelscore.studies.report.scoring.items import Marks, Range, range_plot
from panelscore.studies.report.scoring.page import MAX_DRAWN_ITEMS
from panelscore.studies.results.score_tables import Result
from panelscore.wording import level_name

_MOST_OTHERS = 15


def reader_of(panel: Panel, settings: Settings, expert: str) -> str:
    """The id, if that expert is scored."""
    if expert in settings.exclude_experts:
        cause = f"{expert} is left out by exclude_experts"
    elif all(other.id != expert for other in panel.experts):
        cause = f"the panel has no expert with the id {expert}"
    else:
        return expert
    raise InvalidInputError("There is no feedback to give.", [Fault(cause, pointer="/feedback_for")])


def feedback_page(panel: Panel, result: Result, reader: str) -> str:
    """One self-contained page. `result` needs the per-item detail."""
    panel = unmentioned(panel, {expert.id: "another expert" for expert in panel.experts if expert.id != reader})
    given = {expert.id: cast("dict[str, list[float]]", expert.assessments) for expert in panel.experts}
    answers = {detail.id: {who: given[who][detail.id] for who in detail.experts} for detail in result.items or ()}
    items = sorted((item for item in panel.items if item.id in answers), key=lambda item: item.realization is None)
    answered = [item for item in items if reader in answers[item.id]]
    marks, found = Marks.of(result.quantile_levels), findings(result)

    def plot(item: Item) -> Image:
        others = sorted((a for who, a in answers[item.id].items() if who != reader), key=lambda a: a[marks.centre])
        shown = others[:: -(-len(others) // _MOST_OTHERS) or 1]
        rows = [Range("Others" * (index == 0), answer, GREY) for index, answer in enumerate(shown)]
        own = Range("You", answers[item.id][reader], BLUE)
        return range_plot(item, [own, *rows], result.decision_maker.quantiles[item.id], marks)

    scores = next(expert for expert in result.experts if expert.id == reader)
    places = sorted({0, marks.centre, len(result.quantile_levels) - 1})
    known = [(item, answers[item.id][reader]) for item in answered if item.realization is not None]
    return render_page(
        "studies:feedback.html",
        panel=panel,
        result=result,
        name=next(expert.name or expert.id for expert in panel.experts if expert.id == reader),
        scores=scores,
        combined_score=combined_score(scores, result.settings.test),
        near_one=is_near_one(scores, result.settings),
        habits={code for code, experts in found.habits.items() if reader in experts},
        test_name=label_of(result.settings.test).name,
        levels=[level_name(result.quantile_levels[place]) for place in places],
        known=[(item, answer, distinct([answer[place] for place in places])) for item, answer in known],
        skipped=len(items) - len(answered),
        answered=len(answered),
        plots=[(item, plot(item)) for item in answered[:MAX_DRAWN_ITEMS]],
        most_others=_MOST_OTHERS,
        max_rows=MAX_TABLE_ROWS,
        sa_level=SA_LEVEL,
    )
