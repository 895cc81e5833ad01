"""The feedback page of one expert. The others appear in it without names, and in an order that changes by item."""

from panelscore.errors import Fault, InvalidInputError
from panelscore.pages.figures import BLUE, GREY, Image
from panelscore.pages.render import render_page
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.reports.scoring_figures import Marks, RangeRow, range_plot
from panelscore.studies.reports.scoring_page import MAX_DRAWN_ITEMS
from panelscore.studies.results.findings import combined_score, findings, is_near_one
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.shown_answers import shown_answers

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
    """One self-contained page. `result` needs the per-item detail, and the panel's texts must name nobody else."""
    given = shown_answers(panel, result.settings)
    answers = {detail.id: {who: given[who][detail.id] for who in detail.experts} for detail in result.items or ()}
    items = sorted((item for item in panel.items if item.id in answers), key=lambda item: item.realization is None)
    answered = [item for item in items if reader in answers[item.id]]
    marks, found = Marks(result.quantile_levels), findings(result)

    def plot(item: Item) -> Image:
        marks = Marks(panel.levels_of(item))
        others = sorted((a for who, a in answers[item.id].items() if who != reader), key=lambda a: a[marks.centre])
        shown = others[:: -(-len(others) // _MOST_OTHERS) or 1]
        rows = [RangeRow("Others" * (index == 0), answer, GREY) for index, answer in enumerate(shown)]
        own = RangeRow("You", answers[item.id][reader], BLUE)
        return range_plot(item, [own, *rows], result.decision_maker.quantiles[item.id], marks)

    scores = next(expert for expert in result.experts if expert.id == reader)
    columns = Marks(sorted({marks.levels[place] for place in (0, marks.centre, -1)}))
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
        test_name=SA_TESTS[result.settings.test].label,
        levels=columns.names,
        nominal=marks.nominal,
        known=[
            (item, answer, columns.cells(dict(zip(panel.levels_of(item), answer, strict=True))))
            for item, answer in known
        ],
        skipped=len(items) - len(answered),
        answered=len(answered),
        plots=[(item, plot(item)) for item in answered[:MAX_DRAWN_ITEMS]],
        most_others=_MOST_OTHERS,
    )
