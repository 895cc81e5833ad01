"""Counts, lists, names and values in sentences, the same in messages, warnings and pages."""

from collections.abc import Iterable


def plural(count: int, noun: str, many: str | None = None) -> str:
    """A count with its noun: "1 expert", "1,200 experts"."""
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"


def listing(names: Iterable[object], most: int = 5, *, total: int = 0) -> str:
    """Each name once: "A, B and C", or the first `most` "and 5 more". With a `total`, the first few names suffice."""
    return _joined(list(dict.fromkeys(map(str, names))), most, " and ", total)


def shown(text: str, width: int = 60) -> str:
    """Text from a file as a message quotes it: short, on one line, with control characters escaped."""
    return repr(text if len(text) <= width else text[:width] + "...")


def quoted(texts: Iterable[str], most: int = 5, *, total: int = 0) -> str:
    """Cells or names from a file, as they stand there: "'a', 'b', 'b'"."""
    return _joined([shown(text, 100) for text in texts], most, ", ", total)


def _joined(parts: list[str], most: int, last: str, total: int) -> str:
    if total > len(parts) or len(parts) > most + 1:  # "and 1 more" would save nothing
        return f"{', '.join(parts[:most])} and {max(total, len(parts)) - len(parts[:most]):,} more"
    return f"{', '.join(parts[:-1])}{last}{parts[-1]}" if len(parts) > 1 else "".join(parts)


def named(noun: str, identifier: str) -> str:
    """The noun and the id, as in "Expert E02", or the id alone if it starts with the noun itself."""
    starts_with_it = identifier.lower().startswith(noun.lower()) and not "a" <= identifier[len(noun) :][:1] <= "z"
    return identifier if starts_with_it else f"{noun} {identifier}"


def all_named(noun: str, identifiers: list[str], most: int = 5) -> str:
    """As `named` for one id, and as in "items a and b" for more."""
    return named(noun, identifiers[0]) if len(identifiers) == 1 else f"{noun}s {listing(identifiers, most)}"


def number(value: float) -> str:
    """A value with all its digits and no trailing ".0"."""
    return repr(float(value)).removesuffix(".0")


def level_name(level: float) -> str:
    """The quantile level 0.05 as "5%"."""
    return f"{level * 100:.10g}%"


def level_names(levels: Iterable[float]) -> str:
    """Quantile levels in rising order: "5%, 50%, 95%"."""
    return _joined([level_name(level) for level in sorted(levels)], 12, ", ", 0)
