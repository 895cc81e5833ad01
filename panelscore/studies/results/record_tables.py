"""The results of analyses and comparisons, whose tables are their records. Columns have the JSON fields' names."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from panelscore.models.base import AnalysisResult
from panelscore.studies.models.analysis_results import (
    CrossValidationData,
    MeanScores,
    RandomExpertData,
    RobustnessData,
    TargetMovement,
    TrainingSizeSummary,
)
from panelscore.studies.models.comparison import ComparisonData
from panelscore.studies.models.weighting_comparison import WeightingComparisonData
from panelscore.tables.records import JsonRow, records_table
from panelscore.tables.tabular import TableMakers, Tabular
from panelscore.tables.writer import Table


class RobustnessResult(Tabular, RobustnessData):
    """Whether the decision maker hangs on a few items or experts."""

    def table_makers(self) -> TableMakers:
        return _with_rows(self, by_size=(size.model_dump() for size in self.by_size), targets=self._targets())

    def _printed(self) -> Iterator[Table]:
        yield self._part("by_size", "n_excluded", "sa.baseline", "sa.*est", "information.*est", "largest_shift")
        yield self._part("targets", "id", "level", "outcome", "baseline", "*est", "largest_shift")

    def by_level(self, target: TargetMovement) -> dict[float | str, list[float | None]]:
        """A target's baseline, lowest and highest value at each of its levels, or for each of its outcomes."""
        lists = target.baseline, target.lowest, target.highest
        levels: Sequence[float | str] = self.outcomes.get(target.id) or self.levels_of(target.id)
        return {level: [each[place] if each else None for each in lists] for place, level in enumerate(levels)}

    def _targets(self) -> Iterator[JsonRow]:
        """A row for each target and level or outcome."""
        places = dict.fromkeys(("level", "outcome") if self.outcomes else ("level",))
        for target in self.targets:
            for level, (baseline, lowest, highest) in self.by_level(target).items():
                place = places | {"outcome" if isinstance(level, str) else "level": level}
                values = {"baseline": baseline, "lowest": lowest, "highest": highest}
                yield {"id": target.id} | place | target.model_dump() | values


class CrossValidationResult(Tabular, CrossValidationData):
    """Whether the weights beat equal weights on items that they were not trained on."""

    def table_makers(self) -> TableMakers:
        return _with_rows(self, by_size=self._training_sizes())

    def _printed(self) -> Iterator[Table]:
        yield self._part("by_size", "training_size", "*.sa", "*.information", "win_share")

    def _training_sizes(self) -> Iterator[JsonRow]:
        """The last row, with no training size, is `overall`."""
        empty = dict.fromkeys(["training_size", "n_splits", *TrainingSizeSummary.model_fields])
        for summary in (*self.by_size, self.overall):
            row = empty | summary.model_dump()
            yield row | {side: row[side] or dict.fromkeys(MeanScores.model_fields) for side in ("trained", "equal")}


class RandomExpertResult(Tabular, RandomExpertData):
    """Whether the differences between the experts are more than chance."""

    def table_makers(self) -> TableMakers:
        statistics = ({"statistic": name} | test.model_dump() for name, test in self.statistics.items())
        return _with_rows(self, statistics=statistics)

    def _printed(self) -> Iterator[Table]:
        yield self.plain_table("statistics")


class Comparison(Tabular, ComparisonData):
    """The analysis of sections 5 to 7 of Nane and Cooke's paper. What is undefined is null, and a warning says why."""

    def table_makers(self) -> TableMakers:
        by_test: dict[str, Mapping[str, float | None]] = {
            "mean_log10_sa": self.accuracy.mean_log10_sa,
            "rejected": self.accuracy.rejected,
            "mean_log10_sa_without_location_bias": self.without_location_bias.mean_log10_sa,
            "spearman_with_mape": self.mape.spearman,
        }
        return _tables(
            tests=({"test": test} | {name: of[test] for name, of in by_test.items()} for test in self.settings.tests),
            studies=({"study": s.name, "n_calibration": s.n_calibration} | dict(s.accuracy) for s in self.studies),
            experts=({"study": study.name} | dict(expert) for study in self.studies for expert in study.experts),
        )


class WeightingComparison(Tabular, WeightingComparisonData):
    """Which weighting should I use? Each is scored by the Classical Model, and on items that it has not seen."""

    def table_makers(self) -> TableMakers:
        rows = self.weightings
        return _tables(
            weightings=(row.model_dump(exclude={"label", "settings", "weights"}) for row in rows),
            weights=({"expert": who} | {row.name: row.weights[who] for row in rows} for who in rows[0].weights),
            verdict=[dict(self.verdict)],
            pools=(
                {"kind": contest.kind} | row.model_dump(exclude={"label", "settings"})
                for contest in self.contests
                for row in contest.pools
            ),
            advice=[{"kind": contest.kind} | dict(contest.verdict) for contest in self.contests],
        )

    def _printed(self) -> Iterator[Table]:
        yield self._part("pools", "kind", "name", "loss_ratio*", "coverage")
        yield self._part("advice", "kind", "code", "best")


def _with_rows(result: AnalysisResult, **summaries: Iterator[JsonRow]) -> TableMakers:
    """The rows come first. If a server has sent only some of them, their table is named `first_rows`."""
    rows = {"first_rows" if result.next_cursor else "rows": (row.model_dump() for row in result.rows)}
    return _tables(**rows, **summaries)


def _tables(**records: Iterable[JsonRow]) -> TableMakers:
    """A table for each keyword, with a column for each value in its records."""
    return {name: partial(records_table, rows, name) for name, rows in records.items()}
