"""Quantile levels from their labels: 0.05, 5%, q05, P5, median; and the roles of labels such as lowest and best."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from panelscore.tables.numbers import CellError
from panelscore.tables.sheets import Percent
from panelscore.tables.text import percent_text
from panelscore.wording import quoted

# "digits" reads q025 as 0.025 but q25 as 25%. "mixed" reads a number below 1 as a probability and others as percent.
_Unit = Literal["percent", "digits", "mixed", "probability"]
Role = Literal["lower", "best", "upper", "confidence"]

_WORDS: dict[Role, str] = {
    "lower": "low lower lowest min minimum lo lwr lb lcl lci",
    "best": "best mid middle central likely likeliest",
    "upper": "high higher highest upper max maximum hi upr ub ucl uci",
    "confidence": "conf confidence confident certainty certain cert sure credibility cl",
}
ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
# What may stand beside such a word and adds nothing to it.
FILLERS = (
    "most plausible realistic reasonable possible credible guess estimate est value val bound limit end point three "
    "four step your how level interval ci pct percent"
)
_RUN_TOGETHER = re.compile(r"(lower|upper|best|conf|confidence)(bound|limit|guess|estimate|level)", re.IGNORECASE)

# These name a quantile but not its level.
_VAGUE = r"(?:low|lower|lowest|min|minimum|best|mid|middle|central|high|higher|upper|highest|max|maximum)"
_VAGUE_LABEL = re.compile(rf"{_VAGUE}(?:[ _](?:guess|estimate|value))?")
_WORD = r"(?:quantile|percentile|centile|perc|pctl|pct|level|value|estimate|q|p|x)"
# What may stand beside a level's number and adds nothing to it.
_GLOSS = rf"(?:{_VAGUE}|median|{_WORD})(?:[ _](?:guess|estimate|value|bound|limit))?"
_LABEL = re.compile(
    rf"(?:(?!{_WORD}){_GLOSS}[ _-]?)?(?:(?P<word>{_WORD})(?:[ _-]|\.(?=0\.))?)?"
    r"(?P<digits>[0-9]{1,6}(?:[.,][0-9]{1,25})?(?:e-[0-9]{1,2})?|[.,][0-9]{1,25})"
    r"(?P<percent>(?:st|nd|rd|th)?(?:\s?%(?:-?t?ile)?|[ _]?(?:pct|percent|percentile))|st|nd|rd|th)?"
    rf"\.?(?:[ _-]?{_GLOSS})?"
)
_MEDIAN = re.compile(r"med|median(?:[ _](?:estimate|value))?")
_BRACKETS = re.compile(r"([^(\[]*?)\s?[(\[]([^)\]]*)[)\]]")


class _Label(NamedTuple):
    digits: str
    is_percent: bool
    word: str = ""

    def level(self, unit: _Unit) -> Decimal:
        value = Decimal(self.digits)
        if not self.is_percent and unit == "digits" and _is_long(self.digits):
            return Decimal(f"0.{self.digits}")
        is_probability = unit == "probability" or (unit == "mixed" and value < 1)
        return value if is_probability and not self.is_percent else value.scaleb(-2)


def is_clear_level(label: str) -> bool:
    return _parse(label) is not None


def is_level(label: str) -> bool:
    """Whether a header names a quantile, be its level clear or not."""
    return is_clear_level(label) or bool(_VAGUE_LABEL.fullmatch(label.casefold()))


def role(label: str) -> Role | None:
    """Which of the values of a three-step or four-step answer a label names: "Lowest plausible", "three_point_best"."""
    if parsed := _parse(label):
        return "best" if parsed.level("mixed") == Decimal("0.5") else None
    text = _RUN_TOGETHER.sub(r"\1 \2", re.sub(r"[(\[][^)\]]*[)\]]", "", label[:100]))
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^\W_]", text)
    roles = {ROLES.get(word) for word in map(str.casefold, words) if word not in FILLERS.split()}
    roles -= {"confidence"} if len(roles) > 1 else set()  # as in "lower confidence limit"
    return roles.pop() if len(roles) == 1 else None


def is_confidence(header: str) -> bool:
    """Whether a header asks how sure an expert is, in whatever words."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header[:500])
    is_worded = any(ROLES.get(word.casefold()) == "confidence" for word in words)
    return role(header) == "confidence" or (role(header) is None and is_worded)


def are_roles(labels: Sequence[str]) -> bool:
    """Whether these are a lower and an upper bound, perhaps with a best guess, in any order."""
    return sorted(map(str, map(role, labels))) in (["lower", "upper"], ["best", "lower", "upper"])


def read_levels(labels: Sequence[str], given: Sequence[float] | None) -> list[float]:
    """The level of each label. `given` is the option `levels`, which overrules the labels.

    It follows their order, except that a lower bound always gets the lowest level and an upper bound the highest.
    """
    if given is not None:
        if len(given) != len(labels):
            raise CellError(
                f"the option levels has {len(given)} levels, but the file has {len(labels)}: {quoted(labels)}"
            )
        if are_roles(labels):
            rising = sorted(labels, key=lambda label: list(_WORDS).index(role(label) or "best"))
            return [sorted(given)[rising.index(label)] for label in labels]
        return list(given)
    parsed = [label for label in map(_parse, labels) if label]
    unit = _unit(parsed) if len(parsed) == len(labels) else None
    if unit is None:
        cause = f"the levels {quoted(labels, 9)} are not clear"
        raise CellError(f"{cause}; write them like 5%, or give them in this order in the option levels")
    return [float(label.level(unit)) for label in parsed]


def _parse(label: str) -> _Label | None:
    if isinstance(label, Percent):
        return _Label(percent_text(float(label)), is_percent=True)
    text = " ".join(label[:100].casefold().split())
    if brackets := _BRACKETS.fullmatch(text):  # "low (5%)" or "q05 [m]"
        text = brackets[2] if _is_level_in_brackets(brackets[1], brackets[2]) else brackets[1]
    if _MEDIAN.fullmatch(text):
        return _Label("50", is_percent=True)
    found = _LABEL.fullmatch(text)
    return _Label(found["digits"].replace(",", "."), bool(found["percent"]), found["word"] or "") if found else None


def _is_level_in_brackets(before: str, inside: str) -> bool:
    """So it is in "Q(0.05)" and "upper bound (95%)", but "value (1000)" has a unit there."""
    if _VAGUE_LABEL.fullmatch(before):
        return True
    found = _LABEL.fullmatch(inside) if re.fullmatch(_GLOSS, before) else None
    return bool(found and (found["percent"] or found["digits"].lstrip("0").startswith((".", ","))))


def _unit(labels: list[_Label]) -> _Unit | None:
    """How to read the numbers that have no % sign, if there is one sensible way."""
    # 0.5 beside 99.5 is in percent, q025 beside q975 is 0.025, and q005 beside q095 is 5%: symmetry tells which.
    bare = [label for label in labels if not label.is_percent and label.digits not in ("0", "100")]
    if bare and max(Decimal(label.digits) for label in bare) == 1 and len(bare) > 1 and len(bare) >= len(labels) - 1:
        return "probability" if all(label.digits != "100" for label in labels) else None
    for unit in ("percent", "mixed", "digits"):
        levels = {label.level(unit) for label in labels}
        if levels == {1 - level for level in levels}:
            return unit
    if all(Decimal(label.digits) < 1 for label in bare):
        return "mixed"
    # Q1, Q2 and Q3 may be quartiles, and X1 beside q05 is no level at all.
    if all(len(label.digits) == 1 for label in bare) or len({label.word for label in bare}) > 1:
        return None
    return "percent" if all(Decimal(label.digits) >= 1 and not _is_long(label.digits) for label in bare) else None


def _is_long(digits: str) -> bool:
    return digits.isdigit() and len(digits) > 2
