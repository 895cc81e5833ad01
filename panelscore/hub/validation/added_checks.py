"""The checks that a hub adds in validations.yml. Four come ready; R code of the hub's own is named, and never run."""

import ast
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from panelscore.errors import InvalidInputError
from panelscore.hub.columns import HORIZON, VALUE, as_dates, numbers
from panelscore.hub.formats.documents import Node, read_yaml
from panelscore.hub.formats.hub_config import CHECKS, HubConfig
from panelscore.hub.formats.open_tables import open_table, read_text
from panelscore.hub.messages import printed
from panelscore.hub.validation.breaches import Breach, breaches
from panelscore.hub.validation.cells import KEY, NUMBER, Cells
from panelscore.limits import Limits
from panelscore.tables.files import SourceFile
from panelscore.wording import listing, number, plural, shown

_Ready = Callable[[str, Node, Any], Iterator[Breach]]

_PERIOD = re.compile(r"(?:\w+::)?d?(day|week|month|year)s\(\s*(?:x\s*=\s*)?(-?\d{1,4})?L?\s*\)")
_UNITS = {"day": "d", "week": "w", "month": "mo", "year": "y"}
_POPULATION_CHECK = "opt_check_tbl_counts_lt_popn"


class _CannotRunError(Exception):
    """A ready check lacks something, or has an argument that only R could work out."""


class AddedChecks:
    """Those under `default`, with what is said under a round's id on top."""

    def __init__(self, config: HubConfig) -> None:
        self._config, self._file = config, read_yaml(CHECKS, config.texts.get(CHECKS, ""))

    def of_file(self, round_id: str) -> Iterator[Breach]:
        return self._run("validate_model_file", round_id, {}, None)

    def of_rows(self, cells: Cells, round_id: str) -> Iterator[Breach]:
        ready: dict[str, _Ready] = {
            "opt_check_tbl_col_timediff": _dates_apart,
            "opt_check_tbl_horizon_timediff": partial(_dates_apart, by_horizon=True),
            _POPULATION_CHECK: self._below_population,
        }
        return self._run("validate_model_data", round_id, ready, cells)

    def of_metadata(self, model: str) -> Iterator[Breach]:
        ready: dict[str, _Ready] = {"opt_check_metadata_team_max_model_n": self._few_models}
        return self._run("validate_model_metadata", "default", ready, model)

    def _checks(self, stage: str, round_id: str) -> list[tuple[str, Node]]:
        default, own = self._file["default"][stage], self._file[round_id][stage]
        return replace(own if own.value else default, value=_merged(default.value, own.value)).items()

    def _run(self, stage: str, round_id: str, ready: dict[str, _Ready], subject: object) -> Iterator[Breach]:
        for name, check in self._checks(stage, round_id):
            try:
                if (function := check["fn"].need(str)) not in ready or check["source"].value:
                    raise _CannotRunError(f"{printed(function)} is the hub's own R code")
                yield from ready[function](name, check["args"], subject)
            except _CannotRunError as error:
                yield Breach(name, f"this check was not run: {error}", severity="warning")

    def _few_models(self, name: str, args: Node, model: str) -> Iterator[Breach]:
        team, most = model.partition("-")[0], args["n_max"].get(int) or 2
        models = sorted(each for each in {*self._config.described, model} if each.partition("-")[0] == team)
        if len(models) > most:
            yield Breach(name, f"the team may have {plural(most, 'model')}, but has {listing(map(printed, models))}")

    def _below_population(self, name: str, args: Node, cells: Cells) -> Iterator[Breach]:
        location, size = _column(args["location_col"], cells, "location"), args["popn_col"].get(str) or "population"
        if (text := self._config.texts.get(path := _population_file(args))) is None:
            raise _CannotRunError(f"the hub has no file {printed(path)}")
        table = open_table(SourceFile(path, text.encode()), limits := Limits())
        table.require(location, size)
        sizes = read_text(table, limits).unique(location, keep="first")
        sizes = pl.DataFrame({location: sizes[location], "_size": numbers(sizes[size])})
        own = cells.distinct.filter(_of_targets(args["targets"], cells)).join(sizes, location, "left")
        bad = (
            cells.rows.drop(location)
            .join(own.select(KEY, location, "_size"), KEY)
            .filter(pl.col(NUMBER) >= pl.col("_size"))
        )

        def explain(row: dict[str, Any]) -> str:
            return f"the {VALUE} must be below {number(row['_size'])}, the population of {printed(row[location])}"

        yield from breaches(name, bad, explain)
        if len(unknown := own.filter(pl.col("_size").is_null())[location].drop_nulls()):
            cause = f"{printed(path)} has no population for {listing(map(printed, unknown.unique().sort()))}"
            yield Breach(name, cause, severity="warning")


def population_files(config: HubConfig) -> list[str]:
    """The paths in the hub that the checks read. If validations.yml is bad, it is validation that says so."""
    with suppress(InvalidInputError):
        rounds = read_yaml(CHECKS, config.texts[CHECKS]).items() if CHECKS in config.texts else []
        checks = (check for _, each in rounds for _, check in each["validate_model_data"].items())
        named = (
            each for each in checks if each["fn"].value == _POPULATION_CHECK or each["args"]["popn_file_path"].value
        )
        paths = {_population_file(check["args"]) for check in named}
        return sorted(path for path in paths if re.fullmatch(r"(?:[^/.][^/]*/)*[^/]+\.csv", path))
    return []


def _merged(default: Any, own: Any) -> Any:
    if isinstance(default, dict) and isinstance(own, dict):
        return default | {key: _merged(default.get(key), value) for key, value in own.items()}
    return default if own is None else own


def _population_file(args: Node) -> str:
    return (args["popn_file_path"].get(str) or "auxiliary-data/locations.csv").removeprefix("./")


def _column(argument: Node, cells: Cells, default: str | None = None) -> str:
    if (name := default if default and argument.value is None else argument.need(str)) not in cells.columns:
        raise _CannotRunError(f"the round has no column {shown(name)}")
    if name == VALUE:
        argument.refuse("this must be a task id")
    return name


def _dates_apart(name: str, args: Node, cells: Cells, by_horizon: bool = False) -> Iterator[Breach]:
    """Rows in which a date or the horizon is missing are passed over."""
    start, end = _column(args["t0_colname"], cells), _column(args["t1_colname"], cells)
    written = str(args["timediff"].value or ("weeks(1)" if by_horizon else "weeks(2)")).strip()
    if not (period := _PERIOD.fullmatch(written)):
        raise _CannotRunError(f"its timediff {shown(written)} is not as plain as lubridate::weeks(2)")
    steps = pl.lit(int(period[2] or 1), pl.Int64)
    if by_horizon:
        horizon = pl.col(_column(args["horizon_colname"], cells, HORIZON)).cast(pl.Int16, strict=False)
        steps = (steps * horizon).clip(-99_999, 99_999)  # within the calendar
    due = as_dates(pl.col(start)).dt.offset_by(steps.cast(pl.String) + _UNITS[period[1]]).cast(pl.String)
    bad = cells.distinct.with_columns(_due=due, _steps=steps).filter(pl.col("_due") != pl.col(end))

    def explain(row: dict[str, Any]) -> str:
        rule = f"{plural(row['_steps'], period[1])} from the {start}"
        return f"the {end} is {printed(row[end])}, but must be {row['_due']}, which is {rule}"

    yield from breaches(name, bad, explain)


def _of_targets(argument: Node, cells: Cells) -> pl.Expr:
    """`targets` has task ids with their values, or is a list of such. By default all rows count."""
    given = _r_literal(argument.value) if isinstance(argument.value, str) else argument.value or {}
    fits = []
    for target in replace(argument, value=given if isinstance(given, list) else [given]):
        pairs = ((_column(target.child(key, key), cells), values.names()) for key, values in target.items())
        fits.append(pl.all_horizontal(pl.lit(True), *(pl.col(key).is_in(list(names)) for key, names in pairs)))
    return pl.any_horizontal(pl.lit(False), *fits)


def _r_literal(text: str) -> Any:
    """Texts and numbers in R's `list` and `c`, which happen to parse as Python. Nothing is evaluated."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(str() | int() | float() as constant):
                return constant
            case ast.Call(ast.Name("list" | "c"), items, []):
                return [value(item) for item in items]
            case ast.Call(ast.Name("list" | "c"), [], pairs):
                return {str(pair.arg): value(pair.value) for pair in pairs}
        raise ValueError

    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        return value(ast.parse(text.strip()[:2000], mode="eval").body)
    raise _CannotRunError(f"its targets {shown(text)} are not as plain as list(target = 'a')")
