"""An evaluation as a table, with the column names of hubEvals."""

from collections.abc import Iterable

from panelscore.hub.formats.columns import MODEL
from panelscore.hub.models.evaluation import Evaluation, EvaluationOptions
from panelscore.hub.models.results import coverage_column
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.hub.result_tables import Row, table_of
from panelscore.scoring.kinds.quantiles import Distributional
from panelscore.tables.writer import Table


def scores_table(result: Evaluation, rows: Iterable[Row]) -> Table:
    """Rows that release 1.0.0 stored lack the later columns, which are left empty."""
    header = [MODEL, *result.options.by, *_score_columns(result.options, scaled=bool(result.options.baseline))]
    return table_of("scores", header, (dict.fromkeys(header) | _flat(row) for row in rows))


def own_columns(options: EvaluationOptions) -> set[str]:
    """The names that a task id would collide with, in a row or in the table."""
    return {"tests", "pit_histogram", "sa_robust", *_score_columns(options, scaled=True)}


def _score_columns(options: EvaluationOptions, *, scaled: bool) -> list[str]:
    kind = OUTPUT_TYPES[options.output_type or "quantile"].kind
    skills = ["relative_skill", "scaled_relative_skill"][: 1 + scaled]
    coverage, accuracy = [], []
    if issubclass(kind, Distributional):
        coverage = list(map(coverage_column, options.intervals))
        accuracy = [
            "sa",
            *(f"{test}_{part}" for test in options.tests for part in ("statistic", "p_value", "log10_p_value")),
            *("bias_p_value", "underconfidence_p_value"),
            *(f"pit_bin_{number}" for number in range(1, options.pit_bins + 1)),
            *("sa_robust", "too_wide_p_value", "off_center_p_value"),
        ]
    return [
        *("n", *kind.scores, *coverage),
        *(f"{score}_{skill}" for score in kind.relative for skill in skills),
        *(*accuracy, "rank", "task_share", "n_rounds"),
        *(f"{skill}_{end}" for skill in skills for end in ("lower", "upper")),
    ]


def _flat(row: Row) -> Row:
    tests = {f"{name}_{part}": value for name, test in row.get("tests", {}).items() for part, value in test.items()}
    return tests | {f"pit_bin_{number}": count for number, count in enumerate(row.get("pit_histogram", []), 1)} | row
