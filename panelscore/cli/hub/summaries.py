"""A hub's results for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from panelscore.cli.terminal import WIDTH, printable, table
from panelscore.hub.messages import tally
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.results import CandidateScores, HubResultData, TargetSummary, coverage_column, grouped
from panelscore.hub.report.standings import Standing, group_title, sa_text, standings
from panelscore.hub.results import Backtest, Evaluation, HubCheck, Weights
from panelscore.pages.numbers import fixed, percent, shorten
from panelscore.tables.aligned import text_table
from panelscore.tables.writer import Value
from panelscore.wording import listing, plural

_LONGEST_NAME = 44
_LEAST_NAME = 16


def evaluation_sections(result: Evaluation) -> Iterator[str]:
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
    for score in group.scores():
        columns[score] = _cells((group.mean(row, score) for row in rows), _score)
    covered = []
    for size in options.intervals:
        shares = [getattr(row, coverage_column(size), None) for row in rows]
        if set(shares) != {None}:
            covered.append(f"in_{size:g}")
            columns[covered[-1]] = _cells(shares, percent)
    if hasattr(rows[0], "sa"):
        columns["sa_robust"] = _cells((row.sa_robust for row in rows), sa_text)

    def lines() -> list[str]:
        """Tighter than the other tables, which leaves room for two more columns."""
        return text_table(list(columns), zip(*columns.values(), strict=True), [0, *range(2, len(columns))], margin=0)

    for spare in [*covered[1:-1], "n", *covered[:-1][:1], "95% interval", "share", *covered[-1:]]:
        if len(lines()[0]) > WIDTH:
            columns.pop(spare, None)
    return "\n".join(lines())


def _cells(values: Iterable[Any], form: Callable[[Any], str]) -> list[str]:
    return ["-" if value is None else form(value) for value in values]


def _number(value: float, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if 0.01 <= value < 1000 else f"{value:.2g}"


def _score(value: float) -> str:
    return f"{value:.0f}" if 1000 <= value < 1e9 else f"{value:#.4g}"


def _distinct_names(names: list[str]) -> list[str]:
    """Very long names are shortened, unless two would then look the same."""
    short = [shorten(name, _LONGEST_NAME) for name in names]
    return short if len(set(short)) == len(names) else names


def weights_sections(result: Weights) -> Iterator[str]:
    _, header, rows = result.plain_table("track_records" if result.track_records else "weights")
    by = result.options.by
    groups: dict[str, list[list[Value]]] = {}
    for model, *rest in rows:
        groups.setdefault(_title(by, rest), []).append([model, *rest[len(by) :]])
    names = ["relative_skill" if name == "wis_relative_skill" else name for name in header if name not in by]
    for title, members in groups.items():
        yield title + _fitted(names, sorted(members, key=lambda row: -float(row[1] or 0)))


def backtest_sections(result: Backtest, by_round: bool) -> Iterator[str]:
    intervals = sorted(sorted(result.options.intervals, key=lambda percent: percent not in (50, 90))[:2])
    every: list[Any] = [*(result.rows if by_round else result.summary)]
    for target, rows in grouped(every, result.by).items():
        ranked = sorted(rows, key=lambda row: (by_round and row.round_id, row.wis))
        columns = {
            "name": [row.name for row in ranked],
            "n": [row.n for row in ranked],
            result.score: [row.wis for row in ranked],
            f"relative_{result.score}": [row.relative_wis for row in ranked],
            "round_id" if by_round else "95% interval": [
                row.round_id if by_round else _interval(row) if row is not rows[0] else None for row in ranked
            ],
            **{f"cover_{each:g}": [getattr(row, coverage_column(each)) for row in ranked] for each in intervals},
            "models": [row.effective_models for row in ranked],
        }
        yield _title(result.by, target) + _fitted(list(columns), list(zip(*columns.values(), strict=True)))
    if len(result.options.candidates) == 1 and not result.options.reference:
        yield "There is nothing to compare with: give a --reference, or another --scheme."


def _interval(row: CandidateScores) -> str | None:
    return None if row.relative_wis_low is None else f"{fixed(row.relative_wis_low)} to {fixed(row.relative_wis_high)}"


def _title(by: Sequence[str], values: Sequence[Value]) -> str:
    return printable(group_title(by, values)) + "\n" if by else ""


def _fitted(header: Sequence[str], rows: Sequence[Sequence[Value]]) -> str:
    """A table whose first column is cut as far as the terminal's width asks."""
    text = table(header, rows)
    excess = max(map(len, text.splitlines())) - WIDTH
    if excess <= 0:
        return text
    room = max(max(len(str(row[0])) for row in rows) - excess, _LEAST_NAME)
    return table(header, [[shorten(str(name), room), *rest] for name, *rest in rows])


def check_sections(result: HubCheck) -> list[str]:
    read = f"{plural(result.forecasts, 'forecast')} in {plural(result.files, 'file')}"
    if not result.flaws:
        return [f"No flaws: {read}."]
    kinds = tally(dict(Counter(flaw.code for flaw in result.flaws).most_common()))
    lines = "\n".join(printable(f"{flaw} [{flaw.code}]") for flaw in result.flaws)
    return [lines, f"{plural(len(result.flaws), 'flaw')} ({kinds}). Read: {read}."]


def counted(result: HubResultData) -> str:
    counts = result.counts
    skipped = [plural(n, noun) for n, noun in ((counts.files_skipped, "file"), (counts.rows_skipped, "row")) if n]
    return (
        f"{plural(counts.forecasts, 'forecast')} in {plural(counts.files, 'file')}: {counts.used:,} used, "
        f"{counts.filtered_out:,} filtered out, {counts.without_truth:,} without truth, {counts.refused:,} refused"
        + (f"; passed over: {listing(skipped)}" if skipped else "")
    )
