"""What a format cannot hold, and how an export says so."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from panelscore.errors import InvalidInputError
from panelscore.models.base import Notice
from panelscore.studies.models.panel import Panel
from panelscore.wording import shown

_SHAPE_SCORES = {"lower", "upper", "resolution", "user_weight"}
_RENAMES_SHOWN = 5


class Written(NamedTuple):
    suffix: str
    content: bytes
    warnings: list[Notice]


def need_items(panel: Panel, format: str) -> None:
    if not panel.items:
        raise InvalidInputError(f"{format} cannot hold a study with no items.", code="not_exportable")


def unwritten(panel: Panel, format: str, fields: Iterable[str]) -> list[Notice]:
    """A warning that names those of the fields that the panel uses, if any."""
    lost = [field for field in fields if _is_used(panel, field)]
    if not lost:
        return []
    effect = " Scores from the file may differ." if _SHAPE_SCORES.intersection(lost) else ""
    return [Notice(code="fields_lost", message=f"{format} has no place for: {', '.join(lost)}.{effect}")]


def fit_ids(ids: Sequence[str], fit: Callable[[str], str], width: int) -> dict[str, str]:
    """A different id of at most `width` characters for each. One that fits stays; a clash gets "~2" and so on."""
    fitted = {identifier: fit(identifier)[:width].rstrip() or "~" for identifier in ids}
    taken = {identifier for identifier in ids if fitted[identifier] == identifier}
    serial = 1
    for identifier in ids:
        if (base := fitted[identifier]) != identifier:
            while fitted[identifier] in taken:
                serial += 1
                fitted[identifier] = f"{base[: width - len(str(serial)) - 1]}~{serial}"
            taken.add(fitted[identifier])
    return fitted


def renamed(kind: str, fitted: dict[str, str], reason: str) -> list[Notice]:
    changes = [f"{shown(old)} is {shown(new)}" for old, new in fitted.items() if old != new]
    if not changes:
        return []
    more = len(changes) - _RENAMES_SHOWN
    listing = ", ".join(changes[:_RENAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
    return [Notice(code="ids_changed", message=f"{reason}, so {kind} {listing}. They stay apart and in order.")]


def _is_used(panel: Panel, field: str) -> bool:
    owners = [panel] if field == "description" else [*panel.items, *panel.experts]
    return any(getattr(owner, field, None) not in (None, "") for owner in owners)
