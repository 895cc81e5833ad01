"""The calls on a study that `import panelscore` offers."""

import html
import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, overload

from panelscore.errors import InvalidInputError
from panelscore.limits import load_limits
from panelscore.models.base import AnalysisResult, Notice
from panelscore.models.keywords import from_keywords, plain, split_keywords, validated
from panelscore.studies import analyses, comparison, files, reports, scoring, track_records, weighting_comparison
from panelscore.studies.models.analysis_requests import ANALYSES, request_fields
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.imports import ImportOptions, ImportPreview
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.record_tables import (
    Comparison,
    CrossValidationResult,
    RandomExpertResult,
    RobustnessResult,
    WeightingComparison,
)
from panelscore.studies.results.score_tables import Result
from panelscore.tables.frames import is_frame

Study = Panel | Mapping[str, Any] | str | PathLike[str]
GivenSettings = Settings | Mapping[str, Any] | None


class StudyWarning(UserWarning):
    """Something was assumed, or left unread, in a study's files or in joining studies."""


class HtmlPage(str):
    """The text of an HTML page, which a notebook shows as the page."""

    def _repr_html_(self) -> str:
        return f'<iframe sandbox srcdoc="{html.escape(self)}" style="width: 100%; height: 80vh; border: 0"></iframe>'


def read_study(*sources: Any, **options: Any) -> Panel:
    """Read one study from files or data frames. Their format and layout are found from their contents.

    What had to be assumed, or was left unread, is raised as a `StudyWarning`.

    Parameters
    ----------
    sources : Paths of files or folders, and pandas or Polars frames that are laid out as the files are.
        A `.dtt` file finds the `.rls` beside it.
    options : The import options of docs/files.md, such as `levels=[0.05, 0.5, 0.95]` or `where="round=2"`.

    Raises
    ------
    InvalidInputError : Its `faults` have the places and causes, and its `proposals` the options that would settle it.

    Examples
    --------
    >>> panel = read_study("examples/synthetic_answers.csv", "examples/synthetic_items.csv")
    >>> len(panel.experts), len(panel.items), panel.quantile_levels
    (5, 12, [0.05, 0.5, 0.95])
    """
    return _read(sources, options)


def inspect_study(*sources: Any, **options: Any) -> ImportPreview:
    """What `read_study` understands: the format, the panel, its counts, and the warnings with their proposed options.

    Examples
    --------
    >>> found = inspect_study("examples/synthetic_answers.csv", "examples/synthetic_items.csv")
    >>> found.format, found.n_calibration_items, found.warnings
    ('csv', 10, [])
    """
    return files.preview(files.import_study(*sources, **options))


def score(panel: Study, settings: GivenSettings = None, **options: Any) -> Result:
    """Score each expert, weigh them, and pool their answers into the decision maker.

    An expert's statistical accuracy (SA) is the p-value of a test that the realizations were drawn from their
    distributions. The default test refers the sum of (2 PIT - 1)² over the calibration items to its exact null
    distribution. With the default weighting, and I the mean information of the expert's answers,

        w ∝ SA · I · [SA ≥ cutoff],        F(x) = Σ w F_expert(x).

    Parameters
    ----------
    panel : A `Panel`, its JSON as a dict, or what `read_study` takes as one source.
    settings : A `Settings`, or a dict of them.
    options : Settings as keywords, such as `test="chi2"`, `cutoff="optimize"` or `weighting="skill"`.

    Returns
    -------
    The result of POST /v1/score. `table(name)` gives experts, quantiles, settings and warnings as Polars frames, and
    with `detail=True` answers.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy. Cooke (1991), Experts in Uncertainty.

    Examples
    --------
    >>> result = score("examples/panel.json", test="chi2", cutoff="optimize")
    >>> round(sum(expert.weight for expert in result.experts), 12)
    1.0
    >>> result.table("experts").columns[:5]
    ['id', 'role', 'n_calibration', 'sa', 'information']
    """
    return scoring.score(_panel(panel), from_keywords(Settings, options, settings))


def join(panels: Iterable[Study]) -> Panel:
    """One panel of several studies' calibration items. Its scores are the experts' track records.

    An expert's id is one person. Two studies share an item if it has the same id, kind and realization in both, and
    their questions and units do not differ. It then counts once, with each expert's first answer, and is named in a
    `StudyWarning`. An event or a choice without its question is not shared by studies that use another id for two
    different items. Other items with one id are told apart by a number, as in `q1 (2)`.

    Parameters
    ----------
    panels : Each is a study as `score` takes it.

    Examples
    --------
    >>> first = {"items": [{"id": "q1", "realization": 4}], "experts": [{"id": "A", "assessments": {"q1": [1, 3, 9]}}]}
    >>> second = {"items": [{"id": "q1", "realization": 7}], "experts": [{"id": "A", "assessments": {"q1": [2, 5, 8]}}]}
    >>> join([first, second]).experts[0].assessments
    {'q1': [1.0, 3.0, 9.0], 'q1 (2)': [2.0, 5.0, 8.0]}
    """
    if isinstance(panels, Mapping | Panel | str | PathLike):
        raise InvalidInputError("Give a list of studies to join.")
    panel, notices = track_records.join(map(_panel, panels))
    for notice in notices:
        warnings.warn(notice.message, StudyWarning, stacklevel=2)
    return panel


def compare_weightings(panel: Study, settings: GivenSettings = None, **options: Any) -> WeightingComparison:
    """Which weighting should I use? Equal, global, item, optimised and skill weights side by side.

    Each has the Classical Model's scores of its decision maker, and its loss on items that it has not seen: each
    calibration item is forecast from the others, and judged by the mean over the levels p of the pinball loss

        (p - [y < q]) (y - q),

    over the span of the experts' quantiles. `verdict` says whether the study has enough items to tell them apart.
    The parameters are those of `score`.

    References
    ----------
    Cooke (1991), Experts in Uncertainty. Gneiting and Raftery (2007), Strictly Proper Scoring Rules, Prediction, and
    Estimation.

    Examples
    --------
    >>> found = compare_weightings("examples/panel.json")
    >>> found.weightings[0].name, found.weightings[0].loss_ratio
    ('equal', 1.0)
    """
    return weighting_comparison.compare_weightings(_panel(panel), from_keywords(Settings, options, settings))


@overload
def analyze(
    panel: Study, kind: Literal["item_robustness", "expert_robustness"], **options: Any
) -> RobustnessResult: ...
@overload
def analyze(panel: Study, kind: Literal["cross_validation"], **options: Any) -> CrossValidationResult: ...
@overload
def analyze(panel: Study, kind: Literal["random_expert"], **options: Any) -> RandomExpertResult: ...
def analyze(panel: Study, kind: str, **options: Any) -> AnalysisResult:
    """Ask whether a study's weights can be trusted.

    Parameters
    ----------
    panel : As for `score`.
    kind : `item_robustness` and `expert_robustness` score the study again without each set of up to `max_excluded`
        items or experts. `cross_validation` trains the weights on some calibration items, and scores them against
        equal weights on the rest. `random_expert` shuffles the answers among the experts; with k of m shuffles at
        least as extreme as the real panel, the p-value is (k + 1) / (m + 1).
    options : The fields of that kind's request (docs/analyses.md), and the settings of `score`.

    Raises
    ------
    LimitError : The analysis would take hours, or have millions of rows. The message gives the largest size that fits.

    References
    ----------
    Colson and Cooke (2017), Cross Validation for the Classical Model of Structured Expert Judgment.

    Examples
    --------
    >>> result = analyze("examples/panel.json", "item_robustness", max_excluded=2, test="chi2")
    >>> result.n_rows  # the whole study, 10 single items and 45 pairs
    56
    """
    if kind not in ANALYSES:
        raise InvalidInputError(f"The kind should be one of {', '.join(ANALYSES)}.")
    fields = request_fields(ANALYSES[kind].request, options | {"kind": kind})
    return analyses.analyze(_panel(panel), validated(ANALYSES[kind].request, plain(fields)), load_limits())


def report(
    panel: Study, output: str | PathLike[str] | None = None, *, settings: GivenSettings = None, **options: Any
) -> HtmlPage:
    """Score a study and report on it, as one HTML page that loads nothing and prints on A4.

    Parameters
    ----------
    panel, settings : As for `score`.
    output : A file to write the page to. Its name must end in .html.
    options : The settings of `score`, and the options of docs/reports.md, such as `anonymize=True`.

    Examples
    --------
    >>> "Expert 1" in report("examples/panel.json", weighting="skill", anonymize=True)
    True
    """
    if output is not None and Path(output).suffix.lower() not in (".html", ".htm"):
        raise InvalidInputError(f"A report's file name ends in .html, unlike {output}.")
    shown, rest = split_keywords(options, ReportOptions)
    chosen = from_keywords(Settings, rest, settings)
    page = HtmlPage(reports.panel_report(_panel(panel), chosen, options=from_keywords(ReportOptions, shown)))
    if output is not None:
        Path(output).write_bytes(page.encode())
    return page


def compare(studies: Mapping[str, Study] | str | PathLike[str], **options: Any) -> Comparison:
    """Compare the tests of statistical accuracy over the experts of many studies, as the paper does.

    Parameters
    ----------
    studies : Panels by name, or a folder of studies.
    options : The fields of `ComparisonSettings`, and for a folder the options of `read_study`.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy, sections 5 to 7.

    Examples
    --------
    >>> compare({"dike": "examples/panel.json"}, tests=["ks"]).counts.experts
    5
    """
    if isinstance(studies, Mapping):
        panels = [comparison.NamedPanel(name, _panel(study)) for name, study in studies.items()]
        return comparison.compare(panels, from_keywords(ComparisonSettings, options))
    reading, rest = split_keywords(options, ImportOptions)
    return compare_folder(Path(studies), from_keywords(ComparisonSettings, rest), from_keywords(ImportOptions, reading))


def compare_folder(folder: Path, settings: ComparisonSettings, options: ImportOptions) -> Comparison:
    studies = files.read_folder(folder, options)
    notices = [
        Notice(code=warning.code, message=f"Study {name}: {warning.message}")
        for name, study in studies.items()
        for warning in study.warnings
    ]
    panels = (comparison.NamedPanel(name, study.panel) for name, study in studies.items())
    return comparison.compare(panels, settings, warnings=notices)


def _read(sources: tuple[Any, ...], options: Mapping[str, Any], depth: int = 3) -> Panel:
    imported = files.import_study(*sources, **options)
    for notice in imported.warnings:
        warnings.warn(notice.message, StudyWarning, stacklevel=depth)
    return imported.panel


def _panel(study: Study) -> Panel:
    if isinstance(study, str | PathLike) or is_frame(study):
        return _read((study,), {}, depth=4)
    # A Panel is checked again, since its fields may have been changed since it was made.
    return validated(Panel, study.model_dump() if isinstance(study, Panel) else plain(study), "panel is")
