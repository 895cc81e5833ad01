"""Flags that follow from the fields of a model: their names, types, help and defaults."""

import csv
import functools
import re
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import click
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import labelled_choices
from panelscore.models.keywords import validated

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]
M = TypeVar("M", bound=BaseModel)

# These flags also have a shorter name, which comes first in messages.
_SHORT_NAMES = {
    "user_weights": "--user-weight",
    "exclude_experts": "--exclude-expert",
    "exclude_items": "--exclude-item",
    "round_id": "--round",
}
# A list is given with commas, or by repeating its flag. The texts of these lists may hold commas, so they only repeat.
_UNSPLIT = {"where", "missing", "ignore_columns", "rename_columns", "sheets", "exclude_experts", "exclude_items"}
# These are off by default, but a preset can turn them on, so they have a flag that turns them off.
_IN_PRESETS = {"recalibrate"}
_LISTED_CHOICES = 8


class SectionOption(click.Option):
    """An option under a heading of the help."""

    def __init__(self, *arguments: Any, section: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section = section


class Command(click.Command):
    """A command whose help has its flags in sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def stacked(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda done, add: add(done), reversed(decorators), command)


def flags_of(*models: type[BaseModel], section: str = "Options", skip: Collection[str] = ()) -> Decorator:
    """Give a command a flag for each field. It gets them as keywords: see `given` and `from_flags`."""
    fields = {name: field for model in models for name, field in model.model_fields.items() if name not in skip}
    return stacked(*(_flag(name, field, section) for name, field in fields.items()))


def model_flags(model: type[BaseModel], keyword: str, section: str = "Options") -> Decorator:
    """Give a command a flag for each field, and call it with the validated model under `keyword`."""

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_model(**arguments: Any) -> Any:
            flags = {name: arguments.pop(name) for name in model.model_fields}
            return command(**arguments, **{keyword: from_flags(model, flags)})

        return flags_of(model, section=section)(with_model)

    return decorate


def given(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were on the command line."""
    return {name: value for name, value in flags.items() if value not in (None, (), [], {})}


def from_flags(model: type[M], flags: Mapping[str, Any]) -> M:
    """The model of the given flags. A refusal names the flags."""
    with naming_flags():
        return validated(model, given(flags))


@contextmanager
def naming_flags() -> Iterator[None]:
    """A refusal that points at an option names its flag."""
    try:
        yield
    except InvalidInputError as error:
        error.faults = tuple(map(on_flag, error.faults))
        raise


def on_flag(fault: Fault) -> Fault:
    """A fault that points at an option, as one that names the running command's flag."""
    field, *inner = [step for step in (fault.pointer or "").split("/")[1:] if not step.isdigit()] or [""]
    for parameter in click.get_current_context().command.params:
        if parameter.name == field and isinstance(parameter, click.Option) and not fault.file:
            return replace(fault, pointer=None, parameter=" ".join([parameter.opts[0], *inner]))
    return fault


def as_flags(options: Mapping[str, Any]) -> str:
    """Options as flags to paste into a shell."""
    return shlex.join(word for name, value in options.items() for word in _words(name, value))


def scalar(text: str) -> object:
    """A number or a truth value. Other text goes on to validation, which knows what is allowed."""
    for parse in (int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text, text)


def _names(field: str) -> list[str]:
    return [*([_SHORT_NAMES[field]] if field in _SHORT_NAMES else []), "--" + field.replace("_", "-")]


def _words(name: str, value: Any) -> Iterator[str]:
    flag = _names(name)[0]
    if isinstance(value, bool):
        yield from [flag] * value
    elif isinstance(value, list) and name in _UNSPLIT:
        yield from (word for part in value for word in (flag, part))
    elif value not in (None, []):
        yield from (flag, _joined(value) if isinstance(value, list) else str(value))


def _joined(values: list[Any]) -> str:
    texts = (f"{value:.15g}" if isinstance(value, float) else str(value) for value in values)
    return ",".join('"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text for text in texts)


def _members(annotation: Any) -> list[Any]:
    """The types that an annotation allows besides None, without their constraints."""
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for part in get_args(annotation) for member in _members(part)]
    return [] if annotation is NoneType else [annotation]


def _choices(members: list[Any]) -> list[str]:
    return [choice for member in members if get_origin(member) is Literal for choice in get_args(member)]


def _parser(annotation: Any) -> Callable[[str], Any]:
    """What turns a flag's text into a value of this type."""
    members = _members(annotation)
    if get_origin(members[0]) is list:
        parse = _parser(get_args(members[0])[0])
        return lambda text: [parse(part.strip()) for part in next(csv.reader([text], skipinitialspace=True), [])]
    return scalar if int in members or float in members else str


def _flag(name: str, field: FieldInfo, section: str) -> Decorator:
    members, names, about = _members(field.annotation), _names(name), _help(field)
    kind, choices = get_origin(members[0]) or members[0], _choices(members)
    options: dict[str, Any]
    if kind is bool:
        names = names if field.default is False and name not in _IN_PRESETS else [f"{names[0]}/--no-{names[0][2:]}"]
        options = {"is_flag": True}
    elif kind is list and name in _UNSPLIT:
        options = {"multiple": True, "metavar": "TEXT", "callback": lambda _context, _flag, texts: list(texts)}
        about += " Repeats."
    elif kind is list:
        options = {"multiple": True, "metavar": "A,B,...", "callback": functools.partial(_list, _parser(members[0]))}
        about += f" Of {', '.join(allowed)}." if (allowed := _choices(_members(get_args(members[0])[0]))) else ""
    elif kind is dict:
        parse = _parser(get_args(members[0])[1])
        options = {"multiple": True, "metavar": "NAME=VALUE", "callback": functools.partial(_pairs, parse)}
        about += " Repeats."
    elif all(get_origin(member) is Literal for member in members):
        metavar = "NAME" if len(choices) > _LISTED_CHOICES else None
        options = {"type": click.Choice(choices, case_sensitive=False), "metavar": metavar}
    else:
        word = {int: "N", float: "NUMBER", str: "TEXT"}.get(kind, getattr(kind, "__name__", "value").upper())
        options = {"type": _parser(field.annotation), "metavar": "|".join([word, *choices])}
    if field.default not in (None, [], {}) and field.default is not False and not field.is_required():
        about += f"  [default: {_joined(field.default if kind is list else [field.default])}]"
    return click.option(*names, name, cls=SectionOption, section=section, help=about.strip(), default=None, **options)


def _help(field: FieldInfo) -> str:
    """The first sentence of the field's docstring, any that gives its default, and what each of its choices is."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z`])", " ".join((field.description or "").split()))
    defaults = [sentence for sentence in rest if sentence.startswith("By default")]
    choices = [f"{name}: {of['description']}." for name, of in labelled_choices(field).items() if "description" in of]
    return " ".join([first, *defaults, *choices]).replace("`", "")


def _list(parse: Callable[[str], Any], _context: click.Context, _flag: click.Parameter, texts: list[str]) -> list[Any]:
    return [value for text in texts for value in parse(text)]


def _pairs(
    parse: Callable[[str], Any], _context: click.Context, _flag: click.Parameter, texts: list[str]
) -> dict[str, Any]:
    pairs = {name: parse(value) for name, _, value in (text.rpartition("=") for text in texts)}
    if "" in pairs or len(pairs) < len(texts):
        raise click.BadParameter("give NAME=VALUE, once for each name")
    return pairs
