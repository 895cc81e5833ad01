"""The few SVG elements that figures are made of. Lengths are in points, from the top left."""

import re
from collections.abc import Iterable, Mapping

from markupsafe import escape

from panelscore.pages.figures import HALF_WIDTH, MUTED, Image

TEXT_SIZE = 7.5
# Outlines around a centre, about 4 points across.
_MARKERS = {
    "o": "m-1.9 0a1.9 1.9 0 1 0 3.8 0a1.9 1.9 0 1 0-3.8 0",
    "s": "m-1.8-1.8h3.6v3.6h-3.6z",
    "D": "m0-2.4 2.4 2.4-2.4 2.4-2.4-2.4z",
    "^": "m0-2.3 2.3 4.1h-4.6z",
    "v": "m0 2.3 2.3-4.1h-4.6z",
    "<": "m-2 0 3.4-1.8v3.6z",
    ">": "m2 0-3.4-1.8v3.6z",
    "P": "m-.7-2.3h1.4v1.6h1.6v1.4h-1.6v1.6h-1.4v-1.6h-1.6v-1.4h1.6z",
    "x": "m-1.8-1.8 3.6 3.6m0-3.6-3.6 3.6",
    "|": "m0-3.5v7",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def image(elements: Iterable[str], width: float, height: float, alt: str) -> Image:
    """A whole figure. The browser draws the text, so any script shows."""
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}pt" height="{height:.0f}pt" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="\'Segoe UI\',Roboto,Helvetica,Arial,sans-serif" '
        f'font-size="{TEXT_SIZE}" fill="{MUTED}">{"".join(elements)}</svg>'
    )
    return Image(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", svg), alt, is_wide=width > 72 * HALF_WIDTH)


def window(elements: Iterable[str], left: float, top: float, width: float, height: float) -> str:
    """The elements, cut off at the edges of a rectangle."""
    x, y, w, h = (f"{length:.1f}" for length in (left, top, width, height))
    return f'<svg x="{x}" y="{y}" width="{w}" height="{h}" viewBox="{x} {y} {w} {h}">{"".join(elements)}</svg>'


def text(x: float, y: float, words: str, anchor: str = "start", **style: str | float) -> str:
    """Text whose small letters are centred on `y`. In `style`, `font_size` stands for `font-size`."""
    baseline = y + 0.34 * float(style.get("font_size", TEXT_SIZE))
    anchored = f' text-anchor="{anchor}"' if anchor != "start" else ""
    return f'<text x="{x:.1f}" y="{baseline:.1f}"{anchored}{_attributes(style)}>{escape(words)}</text>'


def text_width(words: str, size: float = TEXT_SIZE) -> float:
    """A generous guess, since the reader's font is not known."""
    return size * sum(1 if c in "MWmw%" or c >= "\u2e80" else 0.72 if c.isupper() else 0.55 for c in words)


def stroke(outline: str, colour: str, width: float = 0.6, *, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="3 2"' if dashed else ""
    return f'<path d="{outline}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes} stroke-linejoin="round"/>'


def fill(outline: str, colour: str, opacity: float = 1) -> str:
    return f'<path d="{outline}" fill="{colour}" fill-opacity="{opacity}"/>'


def markers(points: Iterable[tuple[float, float]], shape: str, colour: str, inside: str, opacity: float = 1) -> str:
    """Each is a path of its own, so that faint ones add up where they overlap."""
    paths = "".join(f'<path d="M{x:.1f} {y:.1f}{_MARKERS[shape]}"/>' for x, y in points)
    style = {"fill": inside, "stroke": colour, "stroke_width": 0.9, "fill_opacity": opacity, "stroke_opacity": opacity}
    return f"<g{_attributes(style)}>{paths}</g>"


def _attributes(style: Mapping[str, object]) -> str:
    return "".join(f' {name.replace("_", "-")}="{value}"' for name, value in style.items())
