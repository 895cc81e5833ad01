"""A panel as Excalibur's .dtt and .rls files, in a zip archive."""

import re
from collections import Counter
from collections.abc import Iterator

from panelscore.errors import MAX_FAULTS, Fault, InvalidInputError
from panelscore.models.base import Notice
from panelscore.studies.formats.excalibur.reader import MISSING
from panelscore.studies.formats.losses import FittedIds, Written, only_quantiles, unwritten, values_or_blanks
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Panel
from panelscore.tables.archive import pack
from panelscore.tables.files import SourceFile
from panelscore.tables.text import percent_text, storable
from panelscore.wording import listing, number

_ENCODING = "windows-1252"
_ID_WIDTHS, _QUESTION_WIDTH = (8, 14), 173
_NO_PLACE = ["description", "unit", "lower", "upper", "resolution", "name", "user_weight", "closes_at", "rationales"]
_VALUE_WARNINGS = {
    "values_rounded": "Excalibur holds 6 digits, so values are rounded and scores may differ",
    "near_missing_marker": "Anduryl reads Excalibur values from -1000 to -990 as missing",
}


def write(panel: Panel, stem: str) -> Written:
    panel, left_out = only_quantiles(panel, "Excalibur", has_own_levels=False)
    ids = FittedIds(panel, _plain, _ID_WIDTHS, "Excalibur's {kind} ids hold {width} Windows-1252 characters")
    lost = unwritten(panel, "Excalibur", _NO_PLACE)
    warnings = [*left_out, *_value_warnings(panel), *ids.warnings, *lost, *_other_warnings(panel)]
    files = [
        _text_file(f"{stem}.dtt", _answer_lines(panel, ids), _ENCODING),
        _text_file(f"{stem}.rls", _realization_lines(panel, ids), _ENCODING),
    ]
    if warnings:
        files.append(_text_file("README.txt", _readme(warnings, ids), "utf-8"))
    return pack(files), warnings


def _text_file(name: str, lines: Iterator[str], encoding: str) -> SourceFile:
    return SourceFile(name, "".join(f"{line}\r\n" for line in lines).encode(encoding))


def _readme(warnings: list[Notice], ids: FittedIds) -> Iterator[str]:
    """The losses travel with the files, and with them every id that changed."""
    yield "What Excalibur's files could not hold"
    yield from (f"- {notice.message}" for notice in warnings)
    for kind, fitted in (("Expert", ids.experts), ("Item", ids.items)):
        yield from (f"{kind} {new!r} stands for {old!r}" for old, new in fitted.items() if old != new)


def _answer_lines(panel: Panel, ids: FittedIds) -> Iterator[str]:
    levels = "".join(f" {percent_text(level):>3}" for level in panel.quantile_levels)
    yield f"* CLASS ASCII OUTPUT FILE. NQ={len(panel.quantile_levels):4d}   QU={levels}"
    for expert_number, expert in enumerate(panel.experts, 1):
        for item_number, item in enumerate(panel.items, 1):
            values = "".join(map(_value, values_or_blanks(panel, expert, item)))
            labels = f"{expert_number:5d} {ids.experts[expert.id]:>8}{item_number:5d} {ids.items[item.id]:>14}"
            yield f"{labels} {_scale(item)}{values} "


def _realization_lines(panel: Panel, ids: FittedIds) -> Iterator[str]:
    for item_number, item in enumerate(panel.items, 1):
        yield f"{item_number:5d} {ids.items[item.id]:>14}{_value(item.true_value)} {_scale(item)} {_question(item)}"


def _plain(text: str) -> str:
    return storable(text).replace("\u00a0", " ").strip().encode(_ENCODING, "replace").decode(_ENCODING).strip()


def _question(item: Item) -> str:
    return _plain(re.sub(r"\s", " ", item.question or ""))[:_QUESTION_WIDTH]


def _scale(item: Item) -> str:
    return "LOG" if item.scale == "log" else "UNI"


def _value(value: float | None) -> str:
    digits, exponent = f"{MISSING[0] if value is None else value:.5E}".split("E")
    return f" {digits:>8}E{int(exponent):+05d}"


def _values(panel: Panel) -> Iterator[tuple[str, float]]:
    for item in panel.items:
        if item.true_value is not None:
            yield f"the realization of item {item.id}", item.true_value
    for expert in panel.experts:
        for item in panel.items:
            values = values_or_blanks(panel, expert, item)
            yield from ((f"expert {expert.id}, item {item.id}", value) for value in values if value is not None)


def _value_warnings(panel: Panel) -> Iterator[Notice]:
    counts, firsts, faults = Counter[str](), dict[str, str](), list[Fault]()
    for owner, value in _values(panel):
        written = float(f"{value:.5E}")
        if written in MISSING and len(faults) < MAX_FAULTS:
            faults.append(Fault(f"{owner}: {number(value)} would be read as no answer"))
        if written != value:
            counts["values_rounded"] += 1
            firsts.setdefault("values_rounded", f"{owner}: {number(value)} to {number(written)}")
        if -1000 <= written <= -990:
            counts["near_missing_marker"] += 1
            firsts.setdefault("near_missing_marker", f"{owner}: {number(written)}")
    if faults:
        detail = "Excalibur takes -999.5 and -999.6 for missing values. Change the unit, or export another format."
        raise InvalidInputError(detail, faults, code="not_exportable")
    for code, cause in _VALUE_WARNINGS.items():
        if counts[code]:
            yield Notice(code=code, message=f"{cause}: {listing([firsts[code]], total=counts[code])}.")


def _other_warnings(panel: Panel) -> Iterator[Notice]:
    if n_changed := sum(_question(item).split() != (item.question or "").split() for item in panel.items):
        limit = f"Excalibur's questions hold {_QUESTION_WIDTH} Windows-1252 characters"
        yield Notice(code="text_changed", message=f"{limit}; changed to fit: {n_changed:,}.")
    if any("." in percent_text(level) for level in panel.quantile_levels):
        message = "Some levels are not whole percentages. They are written in full, which Excalibur may not accept."
        yield Notice(code="fractional_levels", message=message)
