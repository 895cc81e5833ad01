"""The list of settings in a report, which follows from their model."""

from collections.abc import Iterator

from pydantic import BaseModel

from panelscore.models.base import labelled_choices, presentation_fields
from panelscore.wording import listing, number

# Other settings are called as their fields are.
_NAMES = {
    "test": "Test of accuracy",
    "mape_limit": "MAPE limit",
    "exclude_experts": "Experts left out",
    "exclude_items": "Items left out",
}
# These have no effect on events and choices.
OF_QUANTITIES = ("interpolation", "overshoot", "point_mass", "calibration_power", "chi2_count")


def settings_list(settings: BaseModel, **shown: object) -> Iterator[tuple[str, str, str]]:
    """The name, value and meaning of each setting that bears on the numbers. `shown` has other values; None hides."""
    model = type(settings)
    for name, field in model.model_fields.items():
        value = shown.get(name, getattr(settings, name))
        if value in (None, [], {}) or name in presentation_fields(model):
            continue
        meaning = field.description or ""
        if choice := labelled_choices(field).get(str(value)):
            value, meaning = f"{choice['label']}: {choice['description']}", ""
        yield _NAMES.get(name, name.replace("_", " ").capitalize()), _in_words(value), meaning.replace("`", "")


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{name} ({_in_words(part)})" for name, part in value.items()]
    if isinstance(value, list):
        return listing(map(_in_words, value), 100)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else str(value)
