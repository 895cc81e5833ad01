"""One expert's feedback as a page."""

from panelscore.pages.figures import BLUE, GREY, Image
from panelscore.pages.render import render_page
from panelscore.studies.models.feedback import Feedback, FeedbackAnswer
from panelscore.studies.models.items import Item
from panelscore.studies.reports.feedback import MOST_OTHERS
from panelscore.studies.reports.item_figures import Marks, Row, answers_plot
from panelscore.studies.reports.scoring_page import MAX_DRAWN_ITEMS, title_of
from panelscore.studies.results.findings import combined_score


def feedback_page(feedback: Feedback) -> str:
    """One self-contained page."""
    answers = [(_item(answer), answer) for answer in feedback.answers]
    known = [(item, answer) for item, answer in answers if answer.fell]
    columns = Marks.main(answer.quantile_levels for _, answer in known)
    return render_page(
        "studies:feedback.html",
        **dict(feedback),
        title=title_of(feedback.study_name),
        combined_score=combined_score(feedback.scores, feedback.test),
        columns=columns,
        quantities=[(item, answer, columns.cells(_by_level(answer))) for item, answer in known],
        chances=[(item, answer) for item, answer in answers if answer.brier is not None],
        plots=[(item, answer, _plot(item, answer)) for item, answer in answers[:MAX_DRAWN_ITEMS]],
        most_others=MOST_OTHERS,
    )


def _item(answer: FeedbackAnswer) -> Item:
    return Item.model_construct(id=answer.item, **answer.model_dump(include=set(Item.model_fields)))


def _plot(item: Item, answer: FeedbackAnswer) -> Image:
    others = (Row("Others" * (index == 0), other, GREY) for index, other in enumerate(answer.others))
    return answers_plot(item, [Row("You", answer.answer, BLUE), *others], answer.pooled, answer.quantile_levels)


def _by_level(answer: FeedbackAnswer) -> dict[float, float]:
    return dict(zip(answer.quantile_levels, answer.answer if isinstance(answer.answer, list) else (), strict=False))
