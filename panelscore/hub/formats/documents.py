"""A hub's JSON and YAML files as plain values, within limits of size and depth. No tag is ever run."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NoReturn, TypeVar

from panelscore.errors import Fault
from panelscore.limits import MIB
from panelscore.models.base import Location, json_pointer
from panelscore.tables.files import SourceFile
from panelscore.tables.text import decode, refusal, storable, unreadable
from panelscore.wording import shown

_T = TypeVar("_T")

_DEEPEST, _LONGEST, _LONGEST_YAML = 32, 8 * MIB, 100_000
_STRING = r'("(?:[^"\\\n]++|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|//[^\n]*+|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*+[\]}])")
_KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false", int: "a whole number"}
# YAML 1.1 as R reads it, which leaves dates and times as text.
_MEANINGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False, "null": None}
_WORDS = {spell(word): value for word, value in _MEANINGS.items() for spell in (str.lower, str.title, str.upper)}
_WHOLE = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,99})")
_FRACTION = re.compile(r"[-+]?(?:[0-9]++\.[0-9]*+|\.[0-9]++)(?:[eE][-+][0-9]++)?")


@dataclass(frozen=True)
class Node:
    """A value in a file, which is refused with its place if it is not what is asked for. Null is the same as absent."""

    file: str
    value: Any
    location: Location = ()
    lines: Mapping[Location, int] = field(default_factory=dict, repr=False)

    def __getitem__(self, key: str) -> "Node":
        return self.child(key, (self.get(dict) or {}).get(key))

    def __iter__(self) -> Iterator["Node"]:
        """The items of a list."""
        return (self.child(index, value) for index, value in enumerate(self.get(list) or ()))

    def child(self, key: str | int, value: Any) -> "Node":
        return Node(self.file, value, (*self.location, key), self.lines)

    def items(self) -> list[tuple[str, "Node"]]:
        return [(self.child(key, key).need(str), self[key]) for key in self.get(dict) or ()]

    def get(self, kind: type[_T]) -> _T | None:
        return None if self.value is None else self.need(kind)

    def need(self, kind: type[_T]) -> _T:
        value = self.value
        if type(value) in (int, float) and abs(value) < 1e300:  # JSON has one kind of number
            value = float(value) if kind is float or value % 1 else int(value)
        elif type(value) in (int, float):
            self.refuse("this number is too large")
        if type(value) is not kind:
            self.refuse(f"this {'is missing, and ' * (value is None)}must be {_KINDS.get(kind, 'a number')}")
        if isinstance(value, str) and storable(value) != value:
            self.refuse(f"{shown(value)} holds a control character")
        return value

    def ids(self) -> tuple[str | None, ...]:
        """A list of ids, or one, each once and as a file would spell it. None is null, NA or empty."""
        values = self.value if type(self.value) is list else [] if self.value is None else [self.value]
        for index, value in enumerate(values):
            if type(value) in (dict, list) or (type(value) is str and not value.isprintable()):
                self.child(index, value).need(str)
        return tuple(dict.fromkeys(map(spelled, values)))

    def names(self) -> tuple[str, ...]:
        return tuple(name for name in self.ids() if name is not None)

    @property
    def line(self) -> int | None:
        """In YAML, its line, or that of the nearest value around it."""
        return next(filter(None, (self.lines.get(self.location[:n]) for n in range(len(self.location), -1, -1))), None)

    def refuse(self, cause: str) -> NoReturn:
        raise refusal([Fault(f"{self.place}{cause}", file=self.file, line=self.line)])

    @property
    def place(self) -> str:
        """As in "at /rounds/0, ", to start a message with."""
        return f"at {storable(json_pointer(self.location))[:300]}, " if self.location else ""


def spelled(value: str | float | bool | None) -> str | None:
    """An id as text: a number has no exponent and no trailing zero."""
    if isinstance(value, str) or value is None:
        return None if value in ("NA", "") else value
    return f"{Decimal(repr(value)):f}".removesuffix(".0") if isinstance(value, float) else str(value).lower()


def text_of(file: SourceFile) -> str:
    if len(file.content) > (longest := _LONGEST if file.name.endswith((".json", ".csv")) else _LONGEST_YAML):
        raise unreadable(file.name, f"this is longer than the {longest:,} bytes that such a file may have")
    return decode(file).text


def read_json(name: str, text: str) -> Node:
    """Comments, and a comma before a closing bracket, are allowed."""
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError:
            text = _COMMENT.sub(lambda found: found[1] or re.sub(r".", " ", found[0]), text)
            content = json.loads(_LAST_COMMA.sub(lambda found: found[1] or " ", text))
    except json.JSONDecodeError as error:
        raise unreadable(name, f"this is not JSON: {error.msg}", error.lineno, error.colno) from None
    except (RecursionError, ValueError):
        raise unreadable(name, "this is nested too deeply, or has an endless number") from None
    level: list[Any] = [[content]]
    for _ in range(_DEEPEST + 1):
        inner = (node.values() if type(node) is dict else node for node in level)
        level = [value for values in inner for value in values if type(value) in (dict, list)]
    if level:
        raise unreadable(name, f"this is nested too deeply: more than {_DEEPEST} levels")
    return Node(name, content)


def read_yaml(name: str, text: str, *, keys_once: bool = True) -> Node:
    """The first document. Keys are text, and so is a value with a tag, such as R's `!expr`."""
    import yaml

    reader = _Yaml(name, yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), keys_once)
    try:
        first = next((event for event in reader.events if isinstance(event, yaml.NodeEvent)), None)
        return Node(name, first and reader.value(first, ()), (), reader.lines)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not YAML: {getattr(error, 'problem', 'it holds a control character')}"
        raise unreadable(name, cause, mark and mark.line + 1) from None


class _Yaml:
    """Builds values from the parser's events. An alias counts for all that it stands for, so it cannot blow up."""

    def __init__(self, name: str, events: Iterator[Any], keys_once: bool) -> None:
        self._name, self.events, self._keys_once = name, events, keys_once
        self.lines: dict[Location, int] = {}
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._size = self._depth = 0

    def value(self, event: Any, location: Location) -> Any:
        kind, line = type(event).__name__, event.start_mark.line + 1
        self.lines.setdefault(location, line)
        if kind == "AliasEvent" and event.anchor not in self._anchors:
            raise unreadable(self._name, f"the alias {shown(event.anchor)} has no anchor before it", line)
        value, size, depth = self._anchors[event.anchor] if kind == "AliasEvent" else (None, 1, 0)
        before, deepest = self._size, self._depth
        self._size, self._depth = before + size + len(getattr(event, "value", "")), len(location) + depth
        if self._depth > _DEEPEST:
            raise unreadable(self._name, f"this is nested too deeply: more than {_DEEPEST} levels", line)
        if self._size > 2 * _LONGEST_YAML:
            raise unreadable(self._name, "with its aliases written out, this is too long", line)
        if kind == "ScalarEvent":
            value = _plain(event.value) if event.implicit[0] else event.value
        elif kind == "SequenceStartEvent":
            value = [self.value(item, (*location, index)) for index, item in enumerate(self._until_end())]
        elif kind == "MappingStartEvent":
            value = self._mapping(location)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before, self._depth - len(location)
        self._depth = max(self._depth, deepest)
        return value

    def _mapping(self, location: Location) -> dict[str, Any]:
        made: dict[str, Any] = {}
        for event in self._until_end():
            key, line = getattr(event, "value", None), event.start_mark.line + 1
            if key is None or (self._keys_once and key in made):
                cause = "a key must be plain text" if key is None else f"the key {shown(key)} is given twice"
                raise unreadable(self._name, cause, line)
            self.lines[*location, key] = line
            self._size += len(key)
            made[key] = self.value(next(self.events), (*location, key))
        merged = made.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            made = other | made if isinstance(other, dict) else made
        return made

    def _until_end(self) -> Iterator[Any]:
        while not type(event := next(self.events)).__name__.endswith("EndEvent"):
            yield event


def _plain(text: str) -> Any:
    if text in _WORDS or text in ("", "~"):
        return _WORDS.get(text)
    return int(text) if _WHOLE.fullmatch(text) else float(text) if _FRACTION.fullmatch(text) else text
