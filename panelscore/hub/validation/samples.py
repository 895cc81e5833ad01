"""The checks of samples. A sample is all the rows with one id, such as a trajectory over horizons."""

from collections.abc import Iterator, Sequence

import polars as pl

from panelscore.hub.columns import LEVEL, LINE
from panelscore.hub.formats.documents import spelled
from panelscore.hub.messages import printed
from panelscore.hub.tasks import Output
from panelscore.hub.validation.breaches import Breach, described
from panelscore.hub.validation.cells import FORECAST, hashed
from panelscore.wording import listing, plural

# A model task's output type; its rows, with `FORECAST`, `LEVEL` and `LINE`; and its tasks, one for each `FORECAST`.
Samples = tuple[Output, pl.DataFrame, pl.DataFrame]

_COVER, _ALIKE = "_cover", "_alike"


def sample_breaches(parts: Sequence[Samples], task_ids: Sequence[str]) -> Iterator[Breach]:
    if not parts:
        return
    ids = [rows.group_by(LEVEL).agg(pl.col(LINE).min(), _cover(pl.col(FORECAST))).sort(LINE) for _, rows, _ in parts]
    if len(shared := pl.concat(ids).sort(LINE).filter(~pl.col(LEVEL).is_first_distinct())):
        cause = f"{_named(shared)} is in more than one model task; give each model task sample ids of its own"
        yield Breach("spl_mt_unique", f"{cause} ({plural(len(shared), 'id')})", shared[LINE][0])
        return
    counted = []
    for (output, rows, tasks), own in zip(parts, ids, strict=True):
        # Samples that cover the same tasks are alike to every check, so the first stands for them all.
        kinds = own.group_by(_COVER).agg(pl.col(LINE).min(), pl.len().alias(_ALIKE)).join(own, LINE)
        first = rows.drop(LINE).join(kinds.select(LEVEL, LINE, _ALIKE), LEVEL, nulls_equal=True)
        first = first.join(tasks.select(FORECAST, *task_ids), FORECAST)
        if breach := _wrong_structure(first, [name for name in task_ids if tasks[name].n_unique() > 1], output):
            yield breach
            return
        counts = first.group_by(FORECAST).agg(pl.col(LINE).min(), pl.col(_ALIKE).sum(), pl.col(task_ids).first())
        counted.append((output, counts.sort(LINE, *task_ids)))
    yield from _wrong_counts(counted, task_ids)


def _cover(hashes: pl.Expr) -> pl.Expr:
    """One number for a set of hashes."""
    return (hashes // 2**24).sum().alias(_COVER)


def _named(samples: pl.DataFrame) -> str:
    return f"the sample {printed(spelled(samples[LEVEL][0]) or 'with no id')}"


def _wrong_structure(rows: pl.DataFrame, varying: list[str], output: Output) -> Breach | None:
    """The compound task ids of a sample are those in which it has one value. It must span the others."""
    samples = (
        rows.group_by(LEVEL).agg(pl.col(LINE).min(), *(pl.col(name).n_unique() == 1 for name in varying)).sort(LINE)
    )
    compound = [name for name in varying if samples[name][0]]
    for name in varying:
        single, spanning = samples.filter(name), samples.filter(~pl.col(name))
        if len(single) and output.compound_task_ids is not None and name not in output.compound_task_ids:
            may = listing(output.compound_task_ids, 10) or "nothing"
            cause = f"{_named(single)} has only one {name}, but must span them all: samples may be split only by {may}"
            return Breach("spl_compound_taskid_set", cause, single[LINE][0])
        if len(single) and len(spanning):
            cause = f"{_named(single)} has one {name} and {_named(spanning)} has several; all must have one structure"
            return Breach("spl_compound_taskid_set", cause, max(single[LINE][0], spanning[LINE][0]))
    if not (spanned := [name for name in varying if name not in compound]):
        return None
    covers = rows.group_by(LEVEL).agg(pl.col(LINE, _ALIKE).min(), _cover(hashed(*map(pl.col, spanned)))).sort(LINE)
    usual = covers.sort(pl.col(_ALIKE).sum().over(_COVER), descending=True, maintain_order=True)
    if len(odd := covers.filter(pl.col(_COVER) != usual[_COVER][0])):
        pair = (rows.filter(pl.col(LEVEL).eq_missing(each[LEVEL][0])).unique(spanned) for each in (odd, usual))
        differing = pl.concat(pair).filter(pl.struct(spanned).is_unique()).sort(spanned)
        cause = (
            f"{_named(odd)} and {_named(usual)} differ: only one has {described(differing.row(0, named=True), spanned)}"
        )
        return Breach("spl_non_compound_tid", f"{cause}. All must cover the same {listing(spanned)}", odd[LINE][0])
    return None


def _wrong_counts(counted: Sequence[tuple[Output, pl.DataFrame]], task_ids: Sequence[str]) -> Iterator[Breach]:
    """Counts are the same in all model tasks, unless their limits rule that out."""
    limits = [(output.min_samples or 1, output.max_samples or 2**31) for output, _ in counted]
    can_agree = max(low for low, _ in limits) <= min(high for _, high in limits)
    for (low, high), (_, counts) in zip(limits, counted, strict=True):
        first = (counted[0][1] if can_agree else counts).row(0, named=True)
        if len(bad := counts.filter(~pl.col(_ALIKE).is_between(low, high))):
            needs = f"there must be {low:,}" if low == high else f"there must be from {low:,} to {high:,}"
        elif len(bad := counts.filter(pl.col(_ALIKE) != first[_ALIKE])):
            needs = f"{described(first, task_ids)} has {first[_ALIKE]:,}, and all must have equally many"
        else:
            continue
        cause = f"{described(bad.row(0, named=True), task_ids)} has {plural(bad[_ALIKE][0], 'sample')}, but {needs}"
        yield Breach("spl_n", cause + f" ({plural(len(bad), 'task')})" * (len(bad) > 1), bad[LINE][0])
