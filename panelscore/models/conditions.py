"""The conditions of the option `where`."""

import csv
import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from panelscore.models.base import Text

_CONDITION = re.compile(r"([^=!<>]+)(!=|<=|>=|==?|<|>)([^\r\n]+)")
_CONDITION_HELP = "a condition is a column, one of = != < <= > >=, and a value; = and != take a list, as in horizon=0,1"


class Condition(NamedTuple):
    """One `where` condition, taken apart."""

    column: str
    operator: str
    values: list[str]


def parse_condition(text: str) -> Condition:
    found = _CONDITION.fullmatch(text.strip())
    if not found:
        raise ValueError(_CONDITION_HELP)
    operator = found[2].replace("==", "=")
    values = [value.strip() for value in next(csv.reader([found[3]], skipinitialspace=True))]
    if len(values) > 1 and operator not in {"=", "!="}:
        raise ValueError(_CONDITION_HELP)
    return Condition(found[1].strip(), operator, values)


def condition(header: str, operator: str, *values: str) -> str:
    """The text of a condition. Headers match without their punctuation, so what would confuse is left out."""
    texts = [" ".join(value.split()) or "NA" for value in values]
    quoted = ('"' + text.replace('"', '""') + '"' if re.search(r'[,"]|^=', text) else text for text in texts)
    return " ".join(re.sub(r"[=!<>]", " ", header).split()) + operator + ",".join(quoted)


def _checked(text: str) -> str:
    parse_condition(text)
    return text


Conditions = Annotated[list[Annotated[Text, AfterValidator(_checked)]], Field(max_length=50)]
