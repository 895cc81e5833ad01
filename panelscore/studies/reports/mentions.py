"""Find people's names in a text, however they are written.

A text is cut into tokens: words, numbers, and single characters of scripts without spaces. Their keys have no case and
no accents, and what stands between tokens does not count. A name is found where the keys of some tokens spell its own.
"""

import re
import tomllib
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from importlib.resources import files
from itertools import combinations
from typing import NamedTuple

_WORDS = {
    name: frozenset(words.split())
    for name, words in tomllib.loads(files(__package__).joinpath("ordinary_words.toml").read_text("utf-8")).items()
}
_UNSPACED = ("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "HALFWIDTH", "HANGUL", "THAI", "LAO", "KHMER", "MYANMAR")
# On the kinds of characters. A capital starts a token, as in "OkaforFlow".
_TOKEN = re.compile(r"cm*|d+|U[Um]*[lm]*|l[lm]*")
# Soft hyphens, and the accents and vowel points that writers leave out.
_OPTIONAL = re.compile("[\xad\u0300-\u036f\u0591-\u05c7\u064b-\u065f\ufe00-\ufe0f]")
_STROKES = str.maketrans("łøđ\N{LATIN SMALL LETTER DOTLESS I}", "lodi")
_SPACE = re.compile(r"(?<![-\xad\s])\s+")  # after a hyphen, a line break splits no word
_MOST_PARTS, _MOST_TOKENS = 8, 40


class _Token(NamedTuple):
    key: str
    start: int
    end: int


class Mentions:
    """The ids and names of some people, whole or in part. The time that a text takes hardly grows with their number."""

    def __init__(self, spellings: Mapping[str, Iterable[str]], stand_ins: Mapping[str, str]) -> None:
        """Both are by person. One who has no stand-in may be named."""
        self._stand_ins = stand_ins
        self._owners: dict[str, set[str]] = defaultdict(set)
        self._widths: dict[str, int] = {}
        self._spellings: set[str] = set()
        for who, wholes in spellings.items():
            for spelling in (one for whole in wholes for one in _variants(unicodedata.normalize("NFC", whole))):
                tokens = _tokens(spelling)
                key = "".join(token.key for token in tokens)
                self._owners[key].add(who)
                self._widths[key] = max(self._widths.get(key, 0), len(tokens))
                self._spellings.add(spelling)
        self._keys = sorted(self._owners)

    def replaced(self, given: str) -> str:
        """The text with a stand-in for each name, or "an expert" for one that several people share."""
        text, pieces, end = unicodedata.normalize("NFC", given), [], 0
        for start, stop, owners in self._found(text):
            if words := {self._stand_ins[who] for who in owners if who in self._stand_ins}:
                pieces += [text[end:start], words.pop() if len(words) == 1 else "an expert"]
                end = stop
        return "".join(pieces) + text[end:] if pieces else given

    def _found(self, text: str) -> list[tuple[int, int, set[str]]]:
        """The longest names. Parts of one that stand together, as in "Okafor, Ada", count as one."""
        tokens, first, previous = _tokens(text), 0, -1
        found: list[tuple[int, int, set[str]]] = []
        while first < len(tokens):
            key, start, longest = "", tokens[first].start, None
            for last in range(first, min(first + _MOST_TOKENS, len(tokens))):
                key += tokens[last].key
                place = bisect_left(self._keys, key)
                if place == len(self._keys) or not self._keys[place].startswith(key):
                    break
                before = tokens[first - 1] if first else None
                if key in self._owners and self._is_name(text, _Token(key, start, tokens[last].end), before):
                    longest = last, self._owners[key]
            if longest:
                last, owners = longest
                if previous == first and (common := owners & found[-1][2]):
                    start, owners = found.pop()[0], common
                found.append((start, tokens[last].end, owners))
                previous = last + 1
            first = max(first + 1, previous)
        return found

    def _is_name(self, text: str, run: _Token, before: _Token | None) -> bool:
        """Whether tokens that spell a name are not rather the text's own words."""
        key, written, after = run.key, text[run.start : run.end], text[run.end : run.end + 2]
        is_whole = not (text[run.start - 1 : run.start].isalnum() or after[:1].isalnum())
        if _kind(written[0]) == "c":
            return is_whole or len(written) > 1
        if sum(not letter.isdigit() for letter in key) < 3 and not key.isalpha():  # a code, such as E10
            return is_whole and written in self._spellings
        if spaces := len(_SPACE.findall(written)):
            return spaces < self._widths[key]  # "as a" is not Asa
        if before and before.key in _WORDS["titles"] and not written.islower():
            return True
        if key in _WORDS["never"] or key in _WORDS["titles"]:
            return False
        if key in _WORDS["opening"] and (len(key) < 3 or re.match(r"[\s.,/-]", after)):
            opens = not before or re.search(r'[.:;?!\n("\u201c]', text[before.end : run.start])
            return not opens and not written.islower()
        return not written.islower() or not (len(key) < 3 or key in _WORDS["opening"] or key in _WORDS["ordinary"])


@lru_cache(maxsize=20_000)
def _kind(character: str) -> str:
    """Upper case, another letter, a digit, a mark, an apostrophe, a character of a script without spaces, or a gap."""
    category = unicodedata.category(character)
    if category[0] == "M" or character == "\xad":
        return "m"
    if category == "Nd":
        return "d"
    if character in "'`\xb4\u2018\u2019" or "\u02b9" <= character <= "\u02bf":
        return "'"
    if category[0] != "L":
        return " "
    return "c" if unicodedata.name(character, "").startswith(_UNSPACED) else "U" if character.isupper() else "l"


def _tokens(text: str) -> list[_Token]:
    spans = (found.span() for found in _TOKEN.finditer("".join(map(_kind, text))))
    return [_Token(_key(text[start:end]), start, end) for start, end in spans]


def _key(word: str) -> str:
    return _OPTIONAL.sub("", unicodedata.normalize("NFKD", word).casefold()).translate(_STROKES)


def _variants(whole: str) -> Iterator[str]:
    """An id or a name, its parts, and any two of those. Numbers and initials are left, as texts are full of them."""
    name = whole.partition("@")[0] or whole
    kinds = "".join(map(_kind, name))
    words = [name[slice(*found.span())] for found in re.finditer(r"[Ulm]+(?:'[Ulm]+)*|[cm]+", kinds)]
    parts = [word for word in words if len(word) > 1 or _kind(word) == "c"][:_MOST_PARTS]
    found = [whole.strip(), *parts, *(name[start:end] for _, start, end in _tokens(name) if end - start > 3)]
    found += map(" ".join, combinations((part for part in parts if _key(part) not in _WORDS["never"]), 2))
    for part in parts:
        if _kind(part[0]) == "c" and len(part) <= 5:  # no space shows where a surname of one or two characters ends
            found += [part[:2], part[-2:], *(part[0] + title for title in _WORDS["titles_after"])]
    for spelling in found:
        is_short = len(spelling) < 3 and spelling.isascii() and not re.fullmatch("[A-Z][a-z]", spelling)
        if any(map(str.isalpha, spelling)) and not is_short and (len(spelling) > 1 or _kind(spelling) == "c"):
            yield spelling
