"""The forecasts that an analysis works on, and an account of all the others."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import polars as pl
from pydantic import BaseModel

from panelscore import __version__
from panelscore.errors import Fault, InvalidInputError, LimitError, Proposal
from panelscore.hub.columns import FAULT, LEVELS, MODEL, ROUND, TASK, TYPE, VALUES
from panelscore.hub.data import flaws, labels, probabilities
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.probabilities import Places
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.spelling import harmonise
from panelscore.hub.formats.forecasts import rows_by_type
from panelscore.hub.formats.truth import Truth
from panelscore.hub.messages import bad_option, tally
from panelscore.hub.models.flaws import Flaw
from panelscore.hub.models.options import ScoringOptions, WeightsOptions
from panelscore.hub.models.results import Counts
from panelscore.hub.output_types import CDF, NORMAL, QUANTILE, SAMPLE, OutputType
from panelscore.hub.rounds import earlier_rounds, ordered_rounds
from panelscore.hub.tasks import Tasks
from panelscore.models.base import Notice
from panelscore.models.conditions import Condition, parse_condition
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.kinds.base import NO_LEVELS
from panelscore.tables.numbers import CellError
from panelscore.tables.where import Match, match
from panelscore.wording import listing, plural, quoted, shown

_Result = TypeVar("_Result", bound=BaseModel)


@dataclass(frozen=True)
class Selection:
    """The forecasts of one output type that passed `where` and `members`.

    Attributes:
        forecasts: The usable ones, with `MODEL`, `ROUND`, the task ids, `LEVELS`, `VALUES` and `TASK`. Samples may
            have `SAMPLE_IDS`. The pmfs of one task have the same `LEVELS`, and have `ORDERED`.
        tasks: `ROUND` and the task ids. `TASK` numbers its rows.
        truths: Only the rows that observe this output type.
        targets: The targets of the hub's forecasts of this type, whether they passed or not.
        models: Those that were not left out by name or as members, whether they have a usable forecast or not.
        places: For a pmf or a cdf, the number that stands for each label in an observation.
        skipped: The flaws of the files and rows that were passed over.
        warnings: Grows as the analysis goes on.
    """

    hub: HubData
    options: ScoringOptions
    output_type: OutputType
    task_ids: list[str]
    forecasts: pl.DataFrame
    refused: pl.DataFrame
    tasks: pl.DataFrame
    truths: list[Truth]
    targets: list[str]
    models: set[str]
    places: Places
    skipped: list[Flaw]
    warnings: list[Notice]

    @property
    def groupings(self) -> list[str]:
        return self.tasks.columns

    @cached_property
    def round_of_task(self) -> Ints:
        """Each task's place among the hub's rounds."""
        return self.tasks[ROUND].cast(pl.Enum(self.hub.rounds)).to_physical().to_numpy().astype(np.int64)

    def split_by(self, forecasts: pl.DataFrame | None = None) -> list[str]:
        """The task ids that keep targets apart. There are none if one target remains, or if targets are pooled."""
        tasks = self.tasks if forecasts is None else self.tasks[forecasts[TASK].unique()]
        return [] if self.options.pool_targets else [c for c in self.hub.target_columns if tasks[c].n_unique() > 1]

    def levels(self, text: str) -> Floats:
        """The numbers that the values of forecasts with these `LEVELS` stand for."""
        if self.output_type.has_labels:
            return self.places.levels(text)
        return np.array(text.split(), dtype=float) if self.output_type.has_levels else NO_LEVELS

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message))

    def account(self, rounds: Collection[str], used: int, dropped: int = 0) -> Counts:
        """Count the forecasts, and warn of those in `rounds` that were not used. `dropped` is a part of `used`."""
        within = pl.col(ROUND).is_in(list(rounds))
        usable, refused = self.forecasts.select(within.sum()).item(), self.refused.filter(within)
        total = int((self.hub.forecasts.table[TYPE] == self.output_type.name).sum())
        self.warnings.extend(
            flaws.flaw_notices(flaws.refusal_flaws(refused, self.hub.forecasts.submissions), len(refused))
        )
        self.warn_of_other_types()
        return Counts(
            files=self.hub.forecasts.n_files,
            forecasts=total,
            filtered_out=total - usable - len(refused),
            refused=len(refused) + dropped,
            without_truth=usable - used,
            used=used - dropped,
            other_output_types=self._other_types(),
            files_skipped=len({flaw.file for flaw in self.skipped if flaw.code in flaws.SKIPPED_FILES}),
            rows_skipped=sum(flaw.rows or 0 for flaw in self.skipped),
        )

    def result(self, model: type[_Result], options: ScoringOptions, rows: Sequence[object], **fields: Any) -> _Result:
        """With the warnings so far, and the output type among its options."""
        options = options.model_copy(update={"output_type": self.output_type.name})
        fields |= {"engine_version": __version__, "revision": self.hub.revision, "warnings": self.warnings}
        return model(options=options, rows=rows, n_rows=len(rows), **fields)

    def warn_of_other_types(self) -> None:
        if rows := self._other_types():
            used = f"Only the output_type {self.output_type.name} is used."
            self.warn("other_output_types", f"{used} Rows of other output types: {tally(rows)}.")

    def warn_of_unlike_levels(self) -> None:
        if not self.output_type.kind.rising or (self.forecasts[LEVELS] == self.forecasts[LEVELS][0]).all():
            return
        sets = self.forecasts.select(TASK, LEVELS, MODEL).with_columns(pl.len().over(TASK, LEVELS))
        mixed = sets.filter(pl.col(LEVELS).n_unique().over(TASK) > 1)
        if len(rarest := mixed.filter(pl.col("len") == pl.col("len").min().over(TASK))):
            what, score = f"{self.output_type.id_label}s", next(iter(self.output_type.kind.labels.values()))
            message = (
                f"On {plural(mixed[TASK].n_unique(), 'task')} the models give different {what}; see "
                f"{listing(rarest[MODEL])}. Each is scored on its own, so their {score} is not strictly comparable."
            )
            self.warn("levels_differ", message)

    def warn_of_absent_models(self, scored: pl.DataFrame) -> None:
        """Name each model that has none of the `scored` forecasts, with the reason."""
        reasons: dict[str, list[str]] = {}
        if absent := self.models - set(scored[MODEL].unique()):
            usable, refused = (set(table[MODEL].unique()) for table in (self.forecasts, self.refused))
        for model in sorted(absent):
            own = [each for each in self.hub.forecasts.submissions if each.model_id == model]
            types = rows_by_type(own)
            if model in usable:
                reason = "none of the forecasts has an observation"
            elif model in refused:
                reason = "every forecast was refused"
            elif self.output_type is not QUANTILE and not all(each.whole for each in own):
                reason = "only the quantiles were stored"
            elif self.output_type.name in types and (self.options.where or self.options.members != "all"):
                reason = "no forecast meets the conditions" if self.options.where else "no target is a designated one"
            elif types and self.output_type.name not in types:
                reason = f"the output is only of the type{'s' * (len(types) > 1)} {listing(types, 10)}"
            else:
                reason = "no file has a row that can be used"
            reasons.setdefault(reason, []).append(model)
        for reason, models in reasons.items():
            self.warn("model_without_row", f"There is no row for {listing(models, 200)}: {reason}.")

    def nothing_left(self, detail: str, code: str, proposals: Sequence[Proposal] = ()) -> InvalidInputError:
        """The refusal of an analysis with nothing to work on. The warnings so far hold the likely causes."""
        refusals = [flaw.fault() for flaw in flaws.refusal_flaws(self.refused, self.hub.forecasts.submissions)]
        causes = [Fault(notice.message) for notice in self.warnings]
        faults = causes if code == "no_truth" else [*refusals, *causes]
        return InvalidInputError(detail, faults, code=code, proposals=proposals)

    def _other_types(self) -> dict[str, int]:
        rows = rows_by_type(self.hub.forecasts.submissions)
        return {kind: count for kind, count in rows.items() if kind != self.output_type.name}


def select(
    hub: HubData, options: ScoringOptions, keep: Collection[str | None] = (), reference: str | None = None
) -> Selection:
    """`keep` names models that stay whether they are members or not, such as a baseline.

    The model `reference` stays even if a condition on `model_id` rules it out.
    """
    submissions, warnings = hub.forecasts.submissions, list(hub.warnings)
    if not submissions:
        detail = "The hub has no model output in the rounds that were asked for, or none that can be read."
        raise InvalidInputError(detail, [flaw.fault() for flaw in hub.all_flaws], code="no_forecasts")
    output_type, task_ids = hub.output_type(options.output_type), hub.forecasts.task_ids
    _check_options(options, output_type)
    hub = hub.observing(output_type)
    models, keys = _models(hub, options, [*keep, reference], warnings), list(dict.fromkeys([ROUND, *task_ids]))
    models |= {reference} if reference else set()
    table = hub.forecasts.named(output_type.name)
    table = labels.with_ordered_thresholds(table, hub) if output_type is CDF else table
    skipped = [flaw for flaw in hub.all_flaws if flaw.model_id is None or flaw.model_id in models]
    warnings += [*flaws.flaw_notices(skipped), *_file_notices(hub, table, output_type)]

    truths = probabilities.truths_for(hub.truths, output_type, table[LEVELS])
    table, truths = harmonise(table, truths, keys[1:], warnings)
    targets = [name for column in hub.target_columns[:1] for name in table[column].unique().drop_nulls().sort()]
    table = _matching(table, options.where, [MODEL, *keys], hub.rounds, warnings, reference)
    if options.members == "designated":
        table = table.filter(pl.col(MODEL).is_in(list(models)) & _for_designated_targets(hub, [*keep, reference]))
    if output_type is SAMPLE and (cause := _why_no_normals(options)):
        table = table.with_columns(pl.col(FAULT).fill_null(pl.when(pl.col(LEVELS) == NORMAL).then(pl.lit(cause))))
    if options.scale == "log":
        table = table.with_columns(pl.col(FAULT).fill_null(_off_log_scale(options.log_offset)))
    if output_type.has_categories:
        table = labels.with_common_categories(table, hub, options.categories)
    elif output_type.has_labels:
        table = probabilities.with_observable_thresholds(table, truths)
    refused = table.filter(pl.col(FAULT).is_not_null())
    table = table.filter(pl.col(FAULT).is_null()) if len(refused) else table
    tasks, task_of = distinct_ids(table, keys)
    column = hub.date_column(options)
    misdated = flaws.date_flaws(table, submissions, column, hub.target_columns, hub.horizon_days, tasks)
    if options.strict:
        unknown = flaws.unknown_type_flaws([each for each in submissions if each.model_id in models])
        flaws.refuse_flaws([*skipped, *unknown, *flaws.refusal_flaws(refused, submissions), *misdated])
    warnings += flaws.flaw_notices(misdated)

    places = probabilities.places_of(table[LEVELS], truths, output_type) if output_type.has_labels else Places()
    truths = [probabilities.as_places(truth, output_type, places, warnings) for truth in truths]
    table = table.with_columns(pl.Series(TASK, task_of))
    selection = Selection(
        hub, options, output_type, task_ids, table, refused, tasks, truths, targets, models, places, skipped, warnings
    )
    if table.is_empty():
        selection.warn_of_other_types()
        reason = "meets the conditions" if options.where and refused.is_empty() else "can be used"
        raise selection.nothing_left(f"No {output_type.name} forecast {reason}.", "no_forecasts")
    return selection


def _check_options(options: ScoringOptions, output_type: OutputType) -> None:
    if options.scale == "log" and output_type.has_labels:
        raise bad_option("scale", f"a {output_type.name} holds probabilities, which have no log scale")
    if options.categories and not output_type.has_categories:
        raise bad_option("categories", f"only a pmf has categories, and the output_type is {output_type.name}")


def _models(hub: HubData, options: ScoringOptions, keep: Collection[str | None], warnings: list[Notice]) -> set[str]:
    """The models that are left out neither by a condition on their name nor as members."""
    models = set(hub.forecasts.models)
    if len(models) > hub.limits.max_experts:
        raise LimitError(f"The hub has {len(models):,} models", "max_experts", hub.limits.max_experts)
    models |= {flaw.model_id for flaw in hub.all_flaws if flaw.model_id and flaw.code in flaws.SKIPPED_FILES}
    models = _matching_values(MODEL, sorted(models), options.where)
    if options.members == "all":
        return models
    designated = hub.config.designated
    if not any(designated.values()):
        lack = "marks no model as designated" if designated else "is missing, or does not say who is designated"
        raise bad_option("members", f"the hub's model-metadata {lack}")
    if unknown := sorted(models - set(designated) - set(keep)):
        message = f"Left out, since no model-metadata says whether they are designated: {listing(unknown, 20)}."
        warnings.append(Notice(code="no_metadata", message=message))
    return {model for model in models if designated.get(model) or model in keep}


def _for_designated_targets(hub: HubData, keep: Collection[str | None]) -> pl.Expr:
    """Whether a forecast is for a target that its model is designated for, where the metadata lists any."""
    listed = {model: own for model, own in hub.config.designated_targets.items() if own and model not in keep}
    tests = (
        (pl.col(MODEL) != model) | pl.col(column).is_in(own)
        for model, own in listed.items()
        for column in hub.target_columns[:1]
    )
    return pl.all_horizontal(True, *tests)


def _file_notices(hub: HubData, table: pl.DataFrame, output_type: OutputType) -> Iterator[Notice]:
    submissions, name = hub.forecasts.submissions, output_type.name
    yield from flaws.stray_notices(hub.strays)
    yield from flaws.column_notices(submissions)
    yield from flaws.file_notices(table, submissions, hub.config.tasks)
    lost = [each.name for each in submissions if name in each.rows and not each.whole]
    if lost and output_type is not QUANTILE:
        message = (
            f"Release 1.0.0 stored only the quantiles of {plural(len(lost), 'file')}, so the {name} rows are "
            f"missing{', as are those of an oracle' * output_type.has_labels}. Upload again: {listing(lost)}."
        )
        yield Notice(code="output_type_not_stored", message=message)


def _why_no_normals(options: ScoringOptions) -> str | None:
    if options.scale == "log":
        return "a normal reaches below 0, which the log scale does not take"
    is_pooled = options.combines and not isinstance(options, WeightsOptions)
    return "a normal has no samples to give to a pool" if is_pooled else None


def _off_log_scale(offset: float) -> pl.Expr:
    """A negative count is a mistake whatever the offset, and scoringutils does not take its log either."""
    lowest = pl.col(VALUES).list.min()
    return (
        pl.when(lowest < 0)
        .then(pl.format("its lowest value {} is negative, which the log scale does not take", lowest))
        .when(lowest + offset == 0)
        .then(pl.lit("its lowest value is 0, which has no logarithm; give a log_offset above 0"))
    )


def check_columns(option: str, wanted: Sequence[str], known: Sequence[str]) -> None:
    for index, column in enumerate(wanted):
        if column not in known:
            raise bad_option(f"{option}/{index}", f"the hub has no column {shown(column)}; it has {listing(known, 50)}")


def _matching_values(column: str, values: list[str], where: list[str]) -> set[str]:
    """Those that meet the conditions on one column. The files of other rounds, for one, need not be read."""
    kept = set(values)
    for index, condition in enumerate(map(parse_condition, where)):
        if condition.column == column:
            kept = _match(index, condition, kept).kept
    return kept


def _matching(
    table: pl.DataFrame,
    where: list[str],
    columns: list[str],
    rounds: list[str],
    warnings: list[Notice],
    exempt: str | None = None,
) -> pl.DataFrame:
    """The rows that meet the conditions. Those on `MODEL` do not hold for the model `exempt`."""
    conditions = [parse_condition(text) for text in where]
    check_columns("where", [condition.column for condition in conditions], columns)
    tests = []
    for index, condition in enumerate(conditions):
        column = condition.column
        values = rounds if column == ROUND else table[column].unique().fill_null("")
        kept, absent = _match(index, condition, set(values))
        if absent:
            message = f"No forecast has the {column} {quoted(absent)}, which a condition names."
            warnings.append(Notice(code="unknown_value", message=message))
        kept |= {exempt} if exempt and column == MODEL else set()
        allowed = pl.Series([value or None for value in kept], dtype=pl.String)
        tests.append(pl.col(column).is_in(allowed.implode(), nulls_equal=True))
    return table.filter(*tests) if tests else table


def _match(index: int, condition: Condition, values: Collection[str]) -> Match:
    try:
        return match(condition, values, is_typed=False)
    except CellError as error:
        raise bad_option(f"where/{index}", str(error)) from None


def without_strays(
    files: Collection[tuple[str, str]], tasks: Tasks, options: ScoringOptions
) -> tuple[list[str], list[Notice]]:
    """The rounds that count, from each file's round and model. Weights and ensembles pass over those that tasks.json
    lacks, unless an option names them or they come before all that it has, as an earlier season does."""
    rounds = ordered_rounds(round_id for round_id, _ in files)
    first = next((place for place, round_id in enumerate(rounds) if round_id in tasks.by_id), None)
    if not (options.combines and tasks.by_id):
        return rounds, []
    asked = {dict(options).get(name) for name in ("round_id", "first_round", "last_round")}
    strays = set() if first is None else set(rounds[first:]) - tasks.by_id.keys() - asked
    kept = [round_id for round_id in rounds if round_id not in strays]
    reach, notices = set(options.rounds_in_reach(kept)) if strays else set(), []
    for stray in ordered_rounds(strays):
        place = len(earlier_rounds(kept, stray))
        if reach.intersection(kept[place - 1 : place + 1]):
            models = listing(sorted(model for round_id, model in files if round_id == stray))
            message = f"The round {stray} is not in tasks.json, so it is passed over, with the forecasts of {models}."
            notices.append(Notice(code="stray_round", message=message))
    return kept, notices


def needed_rounds(rounds: list[str], options: ScoringOptions) -> set[str]:
    """Only these are read, so a round's weights cannot depend on later files, nor be stopped by a fault in one."""
    if not rounds:
        raise InvalidInputError("The hub has no model output yet.", code="no_forecasts")
    return _matching_values(ROUND, rounds, options.where).intersection(options.rounds_in_reach(rounds))
