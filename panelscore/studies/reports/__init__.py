"""Reports as HTML. The modules that draw them are imported on first use, so that other work starts without them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from panelscore.chunks import run_here
from panelscore.limits import Limits, check_cost
from panelscore.models.base import AnalysisResult
from panelscore.studies.analyses import plan_work
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.models.feedback import Feedback
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import Comparison, RobustnessResult
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring import check_ids, score


@dataclass(frozen=True)
class Stored:
    """What the service holds beside a panel.

    Attributes:
        result: The stored scoring with its detail, if the report is of one.
        source: A line on where all this is.
        round: The panel's.
        rounds: If the study has several, the number, the panel and the settings of each that is to be shown.
    """

    result: Result | None = None
    analyses: Sequence[AnalysisResult] = ()
    source: str = ""
    round: int = 1
    rounds: Iterable[tuple[int, Panel, Settings]] | None = None


def panel_report(
    panel: Panel,
    settings: Settings,
    limits: Limits | None = None,
    options: ReportOptions | None = None,
    stored: Stored | None = None,
) -> str:
    """Score a panel and report on it, as one HTML page that loads nothing. With `limits`, work past them is refused."""
    from panelscore.studies.reports import anonymity
    from panelscore.studies.reports.analysis_sections import analysis_section
    from panelscore.studies.reports.feedback import check_reader
    from panelscore.studies.reports.feedback_page import feedback_page
    from panelscore.studies.reports.rounds import rounds_section
    from panelscore.studies.reports.scoring_page import scoring_report

    options, stored = options or ReportOptions(), stored or Stored()
    if reader := options.feedback_for:
        check_reader(panel, settings, reader, pointer="/feedback_for")
        return feedback_page(
            panel_feedback(panel, settings, reader, limits, stored.result, anonymize=options.anonymize)
        )

    aliases = anonymity.aliases(panel) if options.anonymize else {}
    panel, settings, result, items = _scored(panel, settings, limits, stored.result, aliases, aliases)
    sections = [rounds_section(stored.rounds, panel.items, stored.round, limits)] if stored.rounds else []
    for found in stored.analyses:
        if found.kind not in options.analyses:
            choices = {"outcomes": result.outcomes} if isinstance(found, RobustnessResult) else {}  # without names
            sections.append(analysis_section(anonymity.relabelled(found, items).model_copy(update=choices), aliases))
    sections += map(analysis_section, _analyses(panel, settings, options, limits))
    return scoring_report(panel, result, sections=sections, source=stored.source, limits=limits)


def panel_feedback(
    panel: Panel,
    settings: Settings,
    expert: str,
    limits: Limits | None = None,
    stored: Result | None = None,
    *,
    anonymize: bool = False,
) -> Feedback:
    """What the feedback page of this expert shows."""
    from panelscore.studies.reports import anonymity
    from panelscore.studies.reports.feedback import check_reader, feedback_of

    check_reader(panel, settings, expert, parameter="expert")
    aliases = anonymity.aliases(panel) if anonymize else {}
    stand_ins = aliases | {other.id: "another expert" for other in panel.experts if other.id != expert}
    panel, _, result, _ = _scored(panel, settings, limits, stored, stand_ins, aliases)
    return feedback_of(panel, result, aliases.get(expert, expert))


def comparison_report(comparison: Comparison) -> str:
    from panelscore.studies.reports.comparison_page import comparison_page

    return comparison_page(comparison)


def _scored(
    panel: Panel,
    settings: Settings,
    limits: Limits | None,
    stored: Result | None,
    stand_ins: Mapping[str, str],
    aliases: Mapping[str, str],
) -> tuple[Panel, Settings, Result, dict[str, str]]:
    """The study with `stand_ins` for experts in its texts and `aliases` for their ids, its result, and new item ids.

    A `stored` result is kept unless an id or a choice changes: the panel is then scored again under the new names, so
    that no warning or setting can hold a real one.
    """
    from panelscore.studies.reports import anonymity

    settings = settings.model_copy(update={"detail": True, "samples": 0})
    labels, items = [(item.id, item.choices) for item in panel.items], dict[str, str]()
    if stand_ins:
        check_ids(panel, settings)  # an unknown id might pass for an alias
        panel, settings, items = anonymity.unmentioned(panel, settings, stand_ins)
    if aliases:
        panel, settings = anonymity.renamed(panel, settings, aliases)
    is_same = not aliases and labels == [(item.id, item.choices) for item in panel.items]
    return panel, settings, stored if stored and is_same else score(panel, settings, limits), items


def _analyses(
    panel: Panel, settings: Settings, options: ReportOptions, limits: Limits | None
) -> Iterator[AnalysisResult]:
    works = []
    for kind in dict.fromkeys(options.analyses):
        model = ANALYSES[kind].request
        shared = options.model_dump(include=set(model.model_fields))
        request = model.model_validate(
            {"kind": kind, "settings": settings.model_copy(update={"detail": False}), **shared}
        )
        works.append(plan_work(panel, request, limits))
    if limits:
        advice = "Run the analyses on the stored study, whose report then shows them, or use the command line."
        check_cost(sum(work.cost for work in works), limits, advice)
    return (run_here(work, work.n_chunks) for work in works)
