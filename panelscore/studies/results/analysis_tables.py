"""The results of a study's analyses, and their tables. Columns have the names of the JSON fields."""

from collections.abc import Iterator

from panelscore.models.analysis import AnalysisResult
from panelscore.studies.models.analysis_results import (
    CrossValidationData,
    MeanScores,
    RandomExpertData,
    RobustnessData,
    TargetMovement,
    TrainingSizeSummary,
)
from panelscore.studies.results import record_tables
from panelscore.tables.records import JsonRow
from panelscore.tables.tabular import TableMakers, Tabular


class RobustnessResult(RobustnessData, Tabular):
    """Whether the decision maker hangs on a few items or experts."""

    def table_makers(self) -> TableMakers:
        return _with_rows(self, by_size=(size.model_dump() for size in self.by_size), targets=self._targets())

    def by_level(self, target: TargetMovement) -> dict[float, list[float | None]]:
        """A target's baseline, lowest and highest quantile at each of its levels."""
        lists, levels = (target.baseline, target.lowest, target.highest), enumerate(self.levels_of(target.id))
        return {level: [each[place] if each else None for each in lists] for place, level in levels}

    def _targets(self) -> Iterator[JsonRow]:
        """A row for each target and level."""
        for target in self.targets:
            for level, (baseline, lowest, highest) in self.by_level(target).items():
                values = {"baseline": baseline, "lowest": lowest, "highest": highest}
                yield {"id": target.id, "level": level} | target.model_dump() | values


class CrossValidationResult(CrossValidationData, Tabular):
    """Whether the weights beat equal weights on items that they were not trained on."""

    def table_makers(self) -> TableMakers:
        return _with_rows(self, by_size=self._training_sizes())

    def _training_sizes(self) -> Iterator[JsonRow]:
        """The last row, with no training size, is `overall`."""
        empty = dict.fromkeys(["training_size", "n_splits", *TrainingSizeSummary.model_fields])
        for summary in (*self.by_size, self.overall):
            row = empty | summary.model_dump()
            yield row | {side: row[side] or dict.fromkeys(MeanScores.model_fields) for side in ("trained", "equal")}


class RandomExpertResult(RandomExpertData, Tabular):
    """Whether the differences between the experts are more than chance."""

    def table_makers(self) -> TableMakers:
        statistics = ({"statistic": name} | test.model_dump() for name, test in self.statistics.items())
        return _with_rows(self, statistics=statistics)


def _with_rows(result: AnalysisResult, **summaries: Iterator[JsonRow]) -> TableMakers:
    """The rows come first. If a server has sent only some of them, their table is named `first_rows`."""
    rows = {"first_rows" if result.next_cursor else "rows": (row.model_dump() for row in result.rows)}
    return record_tables(**rows, **summaries)
