"""What all figures share: their widths, their colours, and their place in a page. `plots` draws them."""

import base64
from dataclasses import dataclass

from markupsafe import Markup

# In inches. At these widths the text of a figure is as large as that of a table.
FULL_WIDTH, HALF_WIDTH = 7.2, 3.5

# The colours stay apart for colour-blind readers. report.css has the same.
INK, MUTED, GREY, RULE = "#1c2733", "#5b6876", "#a3aeba", "#e2e7ec"
BLUE, LIGHT_BLUE, ORANGE, GREEN = "#1f5fa8", "#a9c6e8", "#d2600a", "#128a6b"
DARK_ORANGE = "#a84a05"  # for text
PALETTE = (BLUE, ORANGE, GREEN, "#9a4fa3", "#b89500", MUTED)
MARKERS = ("o", "s", "^", "D", "v", "P")


def series_style(number: int) -> tuple[str, str]:
    """The colour and the marker of a series. No two of the first 36 have both alike."""
    return PALETTE[number % len(PALETTE)], MARKERS[(number + number // len(PALETTE)) % len(MARKERS)]


@dataclass(frozen=True)
class Image:
    """A drawn figure. In a template, `{{ image }}` is its <img> tag."""

    svg: str
    alt: str
    is_wide: bool = False

    def __html__(self) -> Markup:
        data = base64.b64encode(self.svg.encode()).decode()
        return Markup('<img alt="{}" src="data:image/svg+xml;base64,{}">').format(self.alt, data)
