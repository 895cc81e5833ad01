"""From a validated panel and its settings to what the mathematics takes."""

import hashlib
import math
import struct
from collections.abc import Collection, Sequence
from dataclasses import fields
from operator import attrgetter, itemgetter

import numpy as np

from panelscore.errors import Fault, InvalidInputError
from panelscore.scoring.arrays import Floats
from panelscore.scoring.panel import Options, PanelArrays
from panelscore.studies.models.panel import Expert, Item, Panel
from panelscore.studies.models.settings import Settings
from panelscore.wording import named

# Read from `vars(item)`, which is several times as fast as the attributes of a model.
_ITEM_FIELDS = itemgetter("id", "scale", "realization", "lower", "upper", "resolution")
_OPTIONS = attrgetter(*(field.name for field in fields(Options)))


def to_options(settings: Settings) -> Options:
    return Options(*_OPTIONS(settings))


def to_arrays(panel: Panel, settings: Settings) -> PanelArrays:
    """The panel without the experts and items that the settings leave out. A partly filled answer is skipped."""
    _check_ids(panel, settings)
    excluded_items, excluded_experts = set(settings.exclude_items), set(settings.exclude_experts)
    items = [item for item in map(_ITEM_FIELDS, map(vars, panel.items)) if item[0] not in excluded_items]
    experts = [expert for expert in panel.experts if expert.id not in excluded_experts]
    item_ids, scales, *marks = zip(*items, strict=True) if items else ((), ())

    skipped, shape = [math.nan] * len(panel.quantile_levels), (len(experts), len(items), len(panel.quantile_levels))
    values: list[float | None] = []
    for expert in experts:
        for answer in map(expert.assessments.get, item_ids):
            values += answer or skipped
    quantiles = _floats(values).reshape(shape).T.copy().transpose(1, 2, 0)  # laid out in memory as `with_ends` says
    if np.count_nonzero(missing := np.isnan(quantiles)) or not values:
        incomplete = missing.any(axis=-1)
        if incomplete.all():
            left = " that the settings do not leave out" if excluded_items or excluded_experts else ""
            detail = f"There is nothing to score: the panel has no complete answer{left}."
            raise InvalidInputError(detail, code="no_answers")
        quantiles[incomplete] = np.nan

    flat = [math.nan if mark is None else mark for column in marks for mark in column]
    realizations, lower, upper, resolution = _floats(flat).reshape(len(marks), -1)
    random = settings.point_mass == "random"
    return PanelArrays(
        item_ids=item_ids,
        expert_ids=tuple([expert.id for expert in experts]),
        levels=np.array(panel.quantile_levels),
        quantiles=quantiles,
        realizations=realizations,
        log_scale=np.array([scale == "log" for scale in scales]),
        lower=lower,
        upper=upper,
        resolution=resolution,
        jump_position=_floats([_uniform(settings.seed, name) for name in item_ids] if random else [0.5] * len(items)),
        user_weights=np.array(_user_weights(experts, settings)),
    )


def _floats(values: Sequence[float | None]) -> Floats:
    """With NaN for None. Packing is three times as fast as numpy's own conversion."""
    try:
        return np.frombuffer(struct.pack(f"{len(values)}d", *values))
    except struct.error:
        return np.array(values, dtype=float)


def _uniform(seed: int, item_id: str) -> float:
    """A draw from (0, 1) that depends on the seed and the item alone, not on its position or on numpy's version."""
    bits = int.from_bytes(hashlib.sha256(f"{seed}:{item_id}".encode()).digest()[:6])
    return (bits + 0.5) / 2**48


def _check_ids(panel: Panel, settings: Settings) -> None:
    given: tuple[tuple[str, Collection[str], str, Sequence[Item | Expert]], ...] = (
        ("exclude_items", settings.exclude_items, "item", panel.items),
        ("exclude_experts", settings.exclude_experts, "expert", panel.experts),
        ("user_weights", settings.user_weights or (), "expert", panel.experts),
        ("thresholds", settings.thresholds, "item", panel.items),
        ("groups", [name for names in settings.groups.values() for name in names], "expert", panel.experts),
    )
    faults = []
    for setting, ids, kind, present in given:
        if ids:
            known = {each.id for each in present}
            unknown = (name for name in dict.fromkeys(ids) if name not in known)
            faults += [Fault(f"the panel has no {named(kind, name)}", parameter=setting) for name in unknown]
    if faults:
        raise InvalidInputError("The settings name something that is not in the panel.", faults, code="unknown_id")


def _user_weights(experts: list[Expert], settings: Settings) -> list[float]:
    if settings.weighting != "user":
        return [1.0] * len(experts)
    given = settings.user_weights
    weights = {expert.id: expert.user_weight if given is None else given.get(expert.id) for expert in experts}
    faults = [
        Fault(f"{named('expert', name)} has no weight", parameter="user_weights")
        for name, w in weights.items()
        if w is None
    ]
    if faults:
        detail = "User weighting needs a weight for every expert; give 0 to those who should not count."
        raise InvalidInputError(detail, faults, code="missing_user_weight")
    return [weight or 0.0 for weight in weights.values()]
