"""Read a report without a browser."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree


def svg_texts(svg):
    """The pieces of text in a figure. This fails if the figure is not well-formed XML."""
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


class Page(HTMLParser):
    """`text` is the words, `rows` the cells of each table row, and `figures` the pieces of text under each alt."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.rows, self.figures, self._pieces, self._cell = set(), [], {}, [], None
        self.feed(html[html.index("<body>") :])
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self._cell = len(self._pieces)
        elif tag == "sup":
            self._pieces.append("^")
        elif tag == "img":
            given = dict(attributes)
            self.figures[given["alt"]] = svg_texts(base64.b64decode(given["src"].partition(",")[2]))

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(" ".join("".join(self._pieces[self._cell :]).split()))
        if tag in ("td", "th", "dt", "dd"):
            self._pieces.append(" ")

    def handle_data(self, data):
        self._pieces.append(data)

    def rows_of(self, name):
        """The rest of each table row that starts with this name."""
        return [row[1:] for row in self.rows if row[0] == name]
