"""panelscore hub evaluate."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from panelscore.cli.flags import Command, flags_of
from panelscore.cli.hub.common import hub_source, run, show_counts
from panelscore.cli.output import Output, output_options
from panelscore.cli.terminal import WIDTH, printable
from panelscore.hub.evaluation.standings import Standing, sa_text, shown_warnings, standings
from panelscore.hub.models.evaluation import Evaluation, EvaluationOptions, TargetSummary
from panelscore.hub.models.results import coverage_column
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.pages.numbers import percent, shorten
from panelscore.wording import plural

_LONGEST_NAME = 44


@click.command(cls=Command)
@hub_source
@output_options("table", "json", "csv", "xlsx", "html")
@flags_of(EvaluationOptions, section="Scoring")
def evaluate(folder: Path, output: Output, **flags: Any) -> None:
    """Score and rank every model: relative skill, coverage and statistical accuracy.

    The table shows the main columns, CSV and JSON have them all, and html is a leaderboard.
    """
    result: Evaluation = run(EvaluationOptions, folder, **flags)
    output.emit(result, lambda: _sections(result), lambda: result.leaderboard(folder.resolve().name))
    if output.format in ("table", "html") and not output.table:
        result = result.model_copy(update={"warnings": shown_warnings(result)})
    show_counts(result, output)


def _sections(result: Evaluation) -> Iterator[str]:
    for target, groups in standings(result):
        assert target
        yield _wrapped(_heading(target))
        for group in groups:
            yield (f"{_wrapped(group.title)}\n" if group.title else "") + _table(group, result.options)
    yield "\n".join(map(_wrapped, _key(result)))


def _key(result: Evaluation) -> Iterator[str]:
    scale = f"{result.options.baseline}, where it has a score, is 1" if result.options.baseline else "1 is typical"
    yield f"skill: the score relative to other models on the same tasks. Lower is better, and {scale}."
    yield "n, share: the tasks that the model forecast, and their share of all tasks."
    if hasattr(result.rows[0], "sa"):
        yield "in_50 and the like: coverage, the share of observations in that central interval."
        yield "sa_robust: statistical accuracy. Below 0.05, the observations fell too far out."
    if any(row.rank is None for row in result.rows):
        least = percent(result.options.min_share)
        yield f"No rank: the model has under {least} of the tasks (--min-share), or cannot be compared."


def _heading(target: TargetSummary) -> str:
    rounds = " to ".join(dict.fromkeys([target.first_round, target.last_round]))
    text = f"{plural(target.n_tasks, 'task')} in {plural(target.n_rounds, 'round')}, {rounds}"
    text += f", truth as of {target.truth_as_of}" if target.truth_as_of else ""
    return f"{target.name}: {text}" if target.name else text


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), WIDTH, break_on_hyphens=False)


def _table(group: Standing, options: EvaluationOptions) -> str:
    """As many columns as fit."""
    rows, intervals = group.rows, list(map(group.interval, group.rows))
    columns = {
        "#": _cells((row.rank for row in rows), str),
        "model_id": _distinct_names([printable(row.model_id) for row in rows]),
        "skill": _cells(map(group.skill, rows), lambda skill: _number(skill, 3)),
    }
    if any(intervals):
        columns["95% interval"] = _cells(intervals, lambda ends: "-".join(map(_number, ends)))
    columns |= {"n": [str(row.n) for row in rows], "share": [percent(row.task_share) for row in rows]}
    for score in group.scores(OUTPUT_TYPES[options.output_type or "quantile"].kind.labels):
        columns[score] = _cells((group.mean(row, score) for row in rows), _score)
    covered = []
    for size in options.intervals:
        shares = [getattr(row, coverage_column(size), None) for row in rows]
        if set(shares) != {None}:
            covered.append(f"in_{size:g}")
            columns[covered[-1]] = _cells(shares, percent)
    if hasattr(rows[0], "sa"):
        columns["sa_robust"] = _cells((row.sa_robust for row in rows), sa_text)
    for spare in [*covered[1:-1], "n", *covered[:-1][:1], "95% interval", "share", *covered[-1:]]:
        if len(_lines(columns)[0]) > WIDTH:
            columns.pop(spare, None)
    return "\n".join(_lines(columns))


def _cells(values: Iterable[Any], form: Callable[[Any], str]) -> list[str]:
    return ["-" if value is None else form(value) for value in values]


def _lines(columns: dict[str, list[str]]) -> list[str]:
    """Numbers to the right. This is tighter than the other tables, which leaves room for two more columns."""
    aligned = []
    for title, cells in columns.items():
        width, align = max(map(len, [title, *cells])), str.ljust if title == "model_id" else str.rjust
        aligned.append([align(cell, width) for cell in [title, "-" * width, *cells]])
    return ["  ".join(line) for line in zip(*aligned, strict=True)]


def _number(value: float, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if 0.01 <= value < 1000 else f"{value:.2g}"


def _score(value: float) -> str:
    return f"{value:.0f}" if 1000 <= value < 1e9 else f"{value:#.4g}"


def _distinct_names(names: list[str]) -> list[str]:
    """Very long names are shortened, unless two would then look the same."""
    short = [shorten(name, _LONGEST_NAME) for name in names]
    return short if len(set(short)) == len(names) else names
