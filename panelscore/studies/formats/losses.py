"""What the writers share: above all what a format cannot hold, and how an export says so."""

from collections.abc import Callable, Iterable, Sequence

from panelscore.errors import InvalidInputError
from panelscore.models.base import Input, Notice
from panelscore.studies.models.items import Item, Values
from panelscore.studies.models.panel import Expert, Panel
from panelscore.wording import listing, shown

_SHAPE_SCORES = {"lower", "upper", "resolution", "user_weight"}

# A file's content, and the warnings of what it lacks.
Written = tuple[bytes, list[Notice]]


def values_or_blanks(panel: Panel, expert: Expert | None, item: Item) -> Values:
    """A value or a blank for each level, since files write skipped answers too."""
    answer = expert.assessments.get(item.id) if expert and item.kind == "quantity" else None
    return answer if isinstance(answer, list) else [None] * len(panel.levels_of(item))


def only_quantiles(panel: Panel, format: str, *, has_own_levels: bool) -> tuple[Panel, list[Notice]]:
    """The panel without the items that a format of quantiles cannot hold, and a warning that names each of them."""
    curves = {item for expert in panel.experts for item, one in expert.assessments.items() if isinstance(one, Input)}
    reasons: dict[str, str] = {}
    for item in panel.items:
        if item.kind != "quantity" or item.annulled:
            reasons[item.id] = "annulled" if item.annulled else item.kind
        elif item.id in curves:
            reasons[item.id] = "answered with a histogram or distribution"
        elif not has_own_levels and panel.levels_of(item) != panel.quantile_levels:
            reasons[item.id] = "levels of its own"
    named = ", ".join(f"{item!r} ({reason})" for item, reason in reasons.items())
    if not (items := [item for item in panel.items if item.id not in reasons]):
        detail = (
            f"{format} cannot hold any of the items: {listing(f'{item} ({why})' for item, why in reasons.items())}."
        )
        raise InvalidInputError(f"{detail} Export JSON, CSV or XLSX.", code="not_exportable")
    message = f"{format} cannot hold {len(reasons):,} of {len(panel.items):,} items, which are left out: {named}."
    return panel.model_copy(update={"items": items}), [Notice(code="items_lost", message=message)] if reasons else []


def unwritten(panel: Panel, format: str, fields: Iterable[str]) -> list[Notice]:
    """A warning that names those of the fields that the panel uses, if any."""
    lost = [field for field in fields if _is_used(panel, field)]
    if not lost:
        return []
    effect = " Scores from the file may differ." if _SHAPE_SCORES.intersection(lost) else ""
    return [Notice(code="fields_lost", message=f"{format} has no place for: {', '.join(lost)}.{effect}")]


class FittedIds:
    """The ids of a panel's experts and items in a format that holds only some text, and the warnings of changes.

    `fit` gives what is left of a text. `reason` says why, and may name the `kind` of id and its `width`.
    """

    def __init__(self, panel: Panel, fit: Callable[[str], str], widths: tuple[int, int], reason: str) -> None:
        self.experts = fitted_ids([expert.id for expert in panel.experts], fit, widths[0])
        self.items = fitted_ids([item.id for item in panel.items], fit, widths[1])
        self.warnings = []
        for kind, fitted, width in zip(("expert", "item"), (self.experts, self.items), widths, strict=True):
            if changes := [f"{shown(old)} is {shown(new)}" for old, new in fitted.items() if old != new]:
                message = f"{reason.format(kind=kind, width=width)}, so {kind} {listing(changes)}."
                self.warnings.append(Notice(code="ids_changed", message=f"{message} They stay apart and in order."))


def fitted_ids(ids: Sequence[str], fit: Callable[[str], str], width: int) -> dict[str, str]:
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


def _is_used(panel: Panel, field: str) -> bool:
    owners = [panel] if field == "description" else [*panel.items, *panel.experts]
    return any(getattr(owner, field, None) not in (None, "", {}) for owner in owners)
