"""The comparisons of tests and of weightings, and their tables."""

from collections.abc import Mapping

from panelscore.studies.models.comparison import ComparisonData
from panelscore.studies.models.weighting_comparison import WeightingComparisonData
from panelscore.studies.results import record_tables
from panelscore.tables.tabular import TableMakers, Tabular


class Comparison(ComparisonData, Tabular):
    """The analysis of sections 5 to 7 of Nane and Cooke's paper. What is undefined is null, and a warning says why."""

    def table_makers(self) -> TableMakers:
        by_test: dict[str, Mapping[str, float | None]] = {
            "mean_log10_sa": self.accuracy.mean_log10_sa,
            "rejected": self.accuracy.rejected,
            "mean_log10_sa_without_location_bias": self.without_location_bias.mean_log10_sa,
            "spearman_with_mape": self.mape.spearman,
        }
        return record_tables(
            tests=({"test": test} | {name: of[test] for name, of in by_test.items()} for test in self.settings.tests),
            studies=({"study": s.name, "n_calibration": s.n_calibration} | dict(s.accuracy) for s in self.studies),
            experts=({"study": study.name} | dict(expert) for study in self.studies for expert in study.experts),
        )


class WeightingComparison(WeightingComparisonData, Tabular):
    """Which weighting should I use? Each is scored by the Classical Model, and on items that it has not seen."""

    def table_makers(self) -> TableMakers:
        rows = self.weightings
        return record_tables(
            weightings=(row.model_dump(exclude={"label", "settings", "weights"}) for row in rows),
            weights=({"expert": who} | {row.name: row.weights[who] for row in rows} for who in rows[0].weights),
            verdict=[dict(self.verdict)],
        )
