"""Pages and parts of pages from the templates. Every value is escaped."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, TypeVar

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from panelscore import __version__
from panelscore.pages import numbers
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.wording import listing, named, plural

# Longer tables are cut, with a note, so that a report stays small enough to open.
MAX_TABLE_ROWS = 500
Drawing = TypeVar("Drawing", bound=Callable[..., Any])


def _in_html(formatter: Callable[..., str]) -> Callable[..., Markup]:
    return lambda *arguments, **options: numbers.raised(formatter(*arguments, **options))


def _source(name: str) -> str:
    """`hub:leaderboard.html` is in panelscore/hub/templates, and a bare name is in those that all pages share."""
    subject, _, path = name.rpartition(":")
    return files("panelscore").joinpath(subject or "pages", "templates", path).read_text("utf-8")


_ENVIRONMENT = Environment(
    loader=FunctionLoader(_source),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_ENVIRONMENT.globals.update(
    version=__version__,
    max_rows=MAX_TABLE_ROWS,
    sa_level=numbers.SA_LEVEL,
    named=named,
    sa_tests=SA_TESTS,
    distinct=numbers.distinct,
    zip=zip,
)
_ENVIRONMENT.filters.update(
    num=_in_html(numbers.num),
    fixed=_in_html(numbers.fixed),
    probability=_in_html(numbers.probability),
    percent=_in_html(numbers.percent),
    raised=numbers.raised,
    plural=plural,
    commas="{:,.0f}".format,
    listing=listing,
    shorten=numbers.shorten,
)


@dataclass(frozen=True)
class Section:
    """A rendered part that another report takes in. That report gives it its <h2> and its line in the contents."""

    title: str
    body: Markup


def figure(draw: Drawing) -> Drawing:
    """Let templates call a function that draws, by its name."""
    if _ENVIRONMENT.globals.setdefault(draw.__name__, draw) is not draw:
        raise ValueError(f"two figures are called {draw.__name__}")
    return draw


def render_page(template: str, /, **context: Any) -> str:
    """A whole page, from a template that extends base.html."""
    return _ENVIRONMENT.get_template(template).render(context)


def render_section(template: str, /, *, title: str, **context: Any) -> Section:
    """A section, from a template that holds only its body."""
    return Section(title, Markup(render_page(template, **context)))
