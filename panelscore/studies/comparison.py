"""Compare the tests of statistical accuracy over the experts of many studies."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from panelscore import __version__
from panelscore.errors import Fault, InvalidInputError
from panelscore.limits import Limits, check_cost
from panelscore.models.accuracy import WARNING_LEVEL
from panelscore.models.base import Notice
from panelscore.scoring.arrays import Floats, Ints, nullable, to_rows
from panelscore.scoring.comparison import least_squares, pearson, spearman
from panelscore.scoring.sa_tests import evidence_from_pit
from panelscore.scoring.scores import PanelScores
from panelscore.studies.limits import scoring_cost
from panelscore.studies.models.comparison import (
    MARKED_BIAS,
    BiasCounts,
    ComparedExpert,
    ComparedStudy,
    ComparisonCounts,
    ComparisonSettings,
    GroupAccuracy,
    MapeAnalysis,
    RatioCorrelations,
    RatioRegression,
    SampleSizeCount,
    TrendLine,
)
from panelscore.studies.models.panel import Panel
from panelscore.studies.results.record_tables import Comparison
from panelscore.studies.scoring import assess
from panelscore.wording import listing, plural

_PIT_EDGES = np.arange(1, 20) / 20
# In the units of max_request_cost: loading and scoring the smallest study, and loading one more quantile.
_STUDY_COST, _QUANTILE_COST = 1_000_000, 150
_ADVICE = "Compare fewer studies or tests, or use `panelscore compare`."
# What is kept of a study: its summary, the counts of its PITs, and how many experts were left out.
_Scored = tuple[ComparedStudy, Ints, int]


@dataclass(frozen=True)
class NamedPanel:
    """A study to compare. One from files has no id and no revision."""

    name: str
    panel: Panel
    id: str | None = None
    revision: int | None = None


def compare(
    studies: Iterable[NamedPanel],
    settings: ComparisonSettings,
    limits: Limits | None = None,
    warnings: Iterable[Notice] = (),
) -> Comparison:
    """Compare the tests on the studies' experts. A study that has nothing to give is left out with a warning.

    Studies are taken one at a time, so only one panel is in memory. With `limits`, the one that would take the
    total past the limit on work is refused before it is scored.
    """
    scored, left_out, notices, cost = list[_Scored](), [], list(warnings), 0.0
    for study in studies:
        if limits:
            cost += _cost(study.panel, settings)
            check_cost(cost, limits, _ADVICE)
        try:
            scored.append(_score(study, settings))
        except InvalidInputError as error:
            left_out.append(f"Study {study.name} is left out. {error.detail}")
            continue
        if annulled := [item.id for item in study.panel.items if item.annulled]:
            message = f"Study {study.name} is compared without what is annulled: {listing(annulled, 50)}."
            notices.append(Notice(code="item_annulled", message=message))
    if not scored:
        detail = "There is nothing to compare: no study has an expert who can be scored."
        raise InvalidInputError(detail, [Fault(message) for message in left_out], code="nothing_to_compare")
    return _summarise(scored, settings, [*notices, *(Notice(code="study_left_out", message=m) for m in left_out)])


def check_study_count(count: int, limits: Limits) -> None:
    """Refuse so many studies that they are past the limit on work however small they are."""
    check_cost(count * _STUDY_COST, limits, _ADVICE)


def _cost(panel: Panel, settings: ComparisonSettings) -> float:
    quantiles = len(panel.experts) * sum(len(panel.form_of(item)[1]) for item in panel.items)
    return _STUDY_COST + _QUANTILE_COST * quantiles + scoring_cost(panel, settings.for_scoring())


def _score(study: NamedPanel, settings: ComparisonSettings) -> _Scored:
    n_calibration = sum(item.realization is not None and not item.annulled for item in study.panel.items)
    if not n_calibration:
        raise InvalidInputError("No item has a realization.")
    scores = PanelScores(assess(study.panel, settings.for_scoring()))
    counts = scores.counts[:-1]  # the last is the decision maker's
    kept = np.flatnonzero(counts >= (n_calibration if settings.experts == "complete" else 1))
    if not len(kept):
        raise InvalidInputError(f"No expert answered {'every' if counts.any() else 'a'} calibration item.")

    log10_sa = {test: nullable(scores.tests[test].log_p / math.log(10)) for test in settings.tests}
    mape, bias = nullable(scores.mape), nullable(scores.location_bias)
    experts = [
        ComparedExpert(
            id=scores.assessed.options.expert_ids[column],
            n_calibration=counts[column],
            log10_sa={test: values[column] for test, values in log10_sa.items()},
            location_bias=bias[column],
            mape=mape[column],
        )
        for column in kept
    ]
    summary = ComparedStudy(
        id=study.id,
        revision=study.revision,
        name=study.name,
        n_calibration=n_calibration,
        accuracy=_group_accuracy(experts, settings.tests),
        experts=experts,
    )
    pit_counts = evidence_from_pit(scores.outcomes.pit[:, kept].ravel(), _PIT_EDGES).bin_counts
    return summary, pit_counts, len(counts) - len(kept)


def _summarise(scored: Sequence[_Scored], settings: ComparisonSettings, warnings: list[Notice]) -> Comparison:
    studies, pit_counts, left_out = zip(*scored, strict=True)
    experts = [expert for study in studies for expert in study.experts]
    bias = np.array([expert.location_bias for expert in experts], dtype=float)
    regression, correlations = _explain_ratio([expert for expert in experts if expert.has_every_score])
    comparison = Comparison(
        engine_version=__version__,
        settings=settings,
        counts=ComparisonCounts(
            studies=len(studies),
            calibration_items=sum(study.n_calibration for study in studies),
            experts=len(experts),
            experts_left_out=sum(left_out),
            forecasts=sum(expert.n_calibration for expert in experts),
        ),
        sample_sizes=_sample_sizes(studies),
        pit_histogram=np.sum(pit_counts, axis=0).tolist(),
        accuracy=_group_accuracy(experts, settings.tests),
        location_bias=BiasCounts(
            none=(bias == 0).sum(), marked=(bias >= MARKED_BIAS).sum(), one_sided=(bias == 0.5).sum()
        ),
        without_location_bias=_group_accuracy([e for e in experts if e.location_bias == 0], settings.tests),
        regression=regression,
        correlations=correlations,
        mape=_mape(experts, settings),
        studies=list(studies),
        warnings=warnings,
    )
    comparison.warnings += _undefined(comparison, experts)
    return comparison


def _group_accuracy(experts: Sequence[ComparedExpert], tests: Sequence[str]) -> GroupAccuracy:
    scores = {test: _log10_sa(experts, test) for test in tests}
    finite = {test: values[np.isfinite(values)] for test, values in scores.items()}
    return GroupAccuracy(
        experts=len(experts),
        mean_log10_sa={test: values.mean() if len(values) else None for test, values in finite.items()},
        rejected={test: (values < math.log10(WARNING_LEVEL)).sum() for test, values in scores.items()},
    )


def _sample_sizes(studies: Sequence[ComparedStudy]) -> list[SampleSizeCount]:
    sizes = [[expert.n_calibration for expert in study.experts] for study in studies]
    experts, sources = Counter(n for study in sizes for n in study), Counter(n for study in sizes for n in set(study))
    return [SampleSizeCount(n_calibration=n, experts=experts[n], studies=sources[n]) for n in sorted(experts)]


def _explain_ratio(experts: Sequence[ComparedExpert]) -> tuple[RatioRegression | None, RatioCorrelations]:
    ratio = _log10_sa(experts, "crps") - _log10_sa(experts, "chi2")
    bias, count = np.array([(expert.location_bias, expert.n_calibration) for expert in experts]).reshape(-1, 2).T
    correlations = RatioCorrelations(
        ratio_with_bias=pearson(ratio, bias),
        ratio_with_n=pearson(ratio, count),
        bias_with_n=pearson(bias, count),
    )
    fit = least_squares(ratio, bias, count)
    if fit is None:
        return None, correlations
    terms = to_rows({"estimate": fit.estimates, "standard_error": fit.standard_errors, "p_value": fit.p_values})
    fields = dict(zip(RatioRegression.model_fields, [*terms, fit.r_squared, fit.adjusted_r_squared], strict=True))
    return RatioRegression.model_validate(fields), correlations


def _mape(experts: Sequence[ComparedExpert], settings: ComparisonSettings) -> MapeAnalysis:
    kept = [expert for expert in experts if expert.has_every_score]
    kept = [expert for expert in kept if expert.mape is not None and expert.mape < settings.mape_limit]
    mape = np.array([expert.mape for expert in kept], dtype=float)
    return MapeAnalysis(
        experts=len(kept),
        largest=max((expert.mape for expert in experts if expert.mape is not None), default=None),
        spearman={test: spearman(mape, _log10_sa(kept, test)) for test in settings.tests},
        trend={test: _trend(mape, _log10_sa(kept, test)) for test in settings.tests},
    )


def _trend(mape: Floats, log10_sa: Floats) -> TrendLine | None:
    fit = least_squares(log10_sa, mape)
    return TrendLine(intercept=fit.estimates[0], slope=fit.estimates[1]) if fit else None


def _undefined(comparison: Comparison, experts: Sequence[ComparedExpert]) -> Iterator[Notice]:
    """A warning for each kind of null."""
    if others := comparison.counts.forecasts - sum(comparison.pit_histogram):
        message = (
            f"Only the crps test sees the {plural(others, 'forecast')} of events and choices. The other tests, the "
            "PITs, the bias and MAPE are of the quantities, and null for an expert who answered none."
        )
        yield Notice(code="quantities_only", message=message)
    if impossible := sum(expert.log10_sa["crps"] is None for expert in experts):
        message = (
            f"The crps SA is 0 for {impossible:,} of the experts, who gave no chance to something that happened. "
            "They count as rejected, and the means of logs leave them out."
        )
        yield Notice(code="impossible_outcome", message=message)
    if not comparison.without_location_bias.experts:
        yield Notice(code="empty_group", message="No expert is free of location bias, so that group has no means.")
    if comparison.regression is None or None in dict(comparison.correlations).values():
        message = (
            "Part of the regression or its correlations is undefined: they need several experts who differ in location "
            "bias, in SA and in their number of calibration items."
        )
        yield Notice(code="regression_undefined", message=message)
    if missing := sum(expert.mape is None and expert.location_bias is not None for expert in experts):
        message = (
            f"MAPE is undefined for {missing:,} of the experts, since a realization is 0 or too near it. "
            "The MAPE analysis leaves them out."
        )
        yield Notice(code="mape_undefined", message=message)
    if None in (*comparison.mape.spearman.values(), *comparison.mape.trend.values()):
        message = (
            "Part of the MAPE analysis is undefined: it needs three experts below the limit who differ in MAPE and SA."
        )
        yield Notice(code="mape_analysis_undefined", message=message)


def _log10_sa(experts: Sequence[ComparedExpert], test: str) -> Floats:
    """The crps test sees every expert, so there null is an SA of 0."""
    logs = np.array([expert.log10_sa[test] for expert in experts], dtype=float)
    return np.fmax(logs, -np.inf) if test == "crps" else logs
