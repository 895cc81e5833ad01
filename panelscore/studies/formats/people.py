"""Who is who, where people type their own name on each form. Addresses serve to join them, and go no further."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from panelscore.studies.formats.draft import Draft
from panelscore.wording import quoted

_LONGEST_NAME = 500


@dataclass(eq=False)
class Person:
    id: str
    """The name as first given."""
    addresses: set[str] = field(default_factory=set)
    parts: set[Hashable] = field(default_factory=set)


class People:
    """Tells people apart by name, in which letter case and the order of words don't matter."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._people: dict[tuple[str, ...], Person] = {}

    def meet(self, name: str, address: str, part: Hashable) -> Person | None:
        """Who has filled in the form for a part of the questions, if they gave a name. `join` may change the id."""
        if not (words := [word for word in name[:_LONGEST_NAME].split() if "@" not in word]):
            return None
        person = self._people.setdefault(tuple(sorted(map(folded, words))), Person(" ".join(words)))
        self._draft.limit(len(self._people) // 2, "experts", "max_experts")
        person.addresses.update(word for word in address[:_LONGEST_NAME].casefold().split() if "@" in word.strip("@"))
        person.parts.add(part)
        return person

    def join(self) -> None:
        """Take names for one person if they fill in different parts, and share an address or all but their accents."""
        joined, shared = [], []
        for group in self._groups(lambda person: person.addresses):
            if _complement(group):
                joined += self._merge(group)
            elif len({person.id for person in group}) > 1:
                shared += [person.id for person in group]
        for group in self._groups(lambda person: [_without_accents(person.id)]):
            if _complement(group) and sum(bool(person.addresses) for person in group) < 2:
                joined += self._merge(group)
        if joined:
            message = (
                f"These names are taken for one expert, as their address or their letters agree: {quoted(joined)}."
            )
            self._draft.warn("joined_names", message)
        if shared:
            message = "These names share an email address but answer the same questions, so they stay apart"
            self._draft.warn("shared_addresses", f"{message}: {quoted(shared)}.")
        self._warn()

    def _groups(self, keys: Callable[[Person], Iterable[str]]) -> list[list[Person]]:
        groups = defaultdict(list)
        for person in self._people.values():
            for key in sorted(keys(person)):
                groups[key].append(person)
        return [group for group in groups.values() if len(group) > 1]

    def _merge(self, group: list[Person]) -> list[str]:
        first, names = group[0], [person.id for person in group]
        for person in self._people.values():
            if person.id in names:
                first.parts |= person.parts
                first.addresses |= person.addresses
                person.id, person.parts, person.addresses = first.id, first.parts, first.addresses
        return [" = ".join(names)]

    def _warn(self) -> None:
        people = {person.id: person for person in self._people.values()}.values()
        if doubtful := [person.id for person in people if len(person.addresses) > 1]:
            message = f"Each of these names has several email addresses and is taken as one expert: {quoted(doubtful)}."
            self._draft.warn("shared_names", message)
        n_parts = len(set().union(*(person.parts for person in people)))
        if halves := [person.id for person in people if len(person.parts) < n_parts]:
            message = f"These experts have filled in one form but not another: {quoted(halves)}."
            self._draft.warn("missing_parts", f"{message} Check that a name is spelled the same in both.")


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _complement(group: list[Person]) -> bool:
    return sum(len(person.parts) for person in group) == len(set().union(*(person.parts for person in group)))


def _without_accents(name: str) -> str:
    letters = (letter for letter in unicodedata.normalize("NFKD", folded(name)) if not unicodedata.combining(letter))
    return " ".join(sorted("".join(letters).split()))
