"""Files in and out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from panelscore.models.base import Input, Level, Name, Notice, Output, one_of
from panelscore.models.conditions import Conditions
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.stored import Study
from panelscore.tables.files import Encoding


class Format(NamedTuple):
    """A format of study files. Its code in `studies.formats` is only named here, so that models load without it."""

    label: str
    reader: str
    """The module with the functions of a `files.Reader`."""
    suffixes: Sequence[str] = ()
    """The endings of its files, the usual one first."""
    writer: str = ""
    """The function that exports a panel, if there is one."""
    export_suffix: str = ""
    is_split: bool = False
    """Whether files of one name make one study between them."""


_TABLES = "spreadsheets.reader"
# Files are offered to the readers from the last to the first, so a special case stands below the general one.
FORMATS = {
    "csv": Format("CSV", _TABLES, [".csv", ".tsv", ".tab", ".txt"], "spreadsheets.writer:write_csv", "csv", True),
    "xlsx": Format("XLSX", _TABLES, [".xlsx", ".xlsm"], "spreadsheets.writer:write_xlsx", "xlsx"),
    "xls": Format("XLS", _TABLES, [".xls"]),
    "ods": Format("ODS", _TABLES, [".ods"]),
    "frames": Format("data frames", _TABLES),
    "anduryl_csv": Format("Anduryl's CSV", _TABLES),
    "excalibur": Format("Excalibur", "excalibur.reader", [".dtt", ".rls"], "excalibur.writer:write", "zip", True),
    "elicipy": Format("elicipy", "elicipy"),
    "json": Format("JSON", "json_files", [".json"], "json_files:write", "json"),
    "anduryl_json": Format("Anduryl's JSON", "anduryl", [], "anduryl:write", "json"),
}
EXPORTS = {name: format for name, format in FORMATS.items() if format.writer}
# What is taken from a folder or an archive.
STUDY_SUFFIXES = (*(suffix for format in FORMATS.values() for suffix in format.suffixes), ".zip")

if TYPE_CHECKING:
    ImportFormat = str
    StudyFormat = str
else:
    ImportFormat, StudyFormat = one_of(FORMATS, "suffixes", "export_suffix"), Literal[tuple(EXPORTS)]
ProbabilityScale = Literal["fraction", "percent", "chips"]
ResultTable = Literal[
    "experts", "quantiles", "answers", "exceedance", "samples", "groups", "group_quantiles", "settings", "warnings"
]


def with_realizations(paths: list[Path]) -> list[Path]:
    """A lone `.dtt` brings the `.rls` of its name, in any letter case. One in the same case is preferred."""
    if len(paths) != 1 or paths[0].suffix.lower() != ".dtt" or not paths[0].is_file():
        return paths
    name = f"{paths[0].stem}.rls".casefold()
    beside = sorted(path for path in paths[0].parent.iterdir() if path.name.casefold() == name)
    return [*paths, *sorted(beside, key=lambda path: path.stem != paths[0].stem)[:1]]


def _distinct(levels: list[float]) -> list[float]:
    if len(set(levels)) < len(levels):
        raise ValueError("a level is there twice")
    return levels


def _pair(text: str) -> str:
    old, _, new = text.rpartition("=")
    if not (old.strip() and new.strip()):
        raise ValueError("give HEADER=MEANING, such as Vraag=item")
    return text


class ImportOptions(Input):
    """What to do where files can be read in more than one way. A message names the option that it needs."""

    name: Name | None = None
    """The study's name. By default the name in the files, or else the name of the main file."""
    encoding: Encoding | None = None
    """The encoding of text with no byte-order mark. By default UTF-8 if it fits, or else Windows-1252."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe"] | None = None
    """What separates the cells of a text table. By default the one that gives a known header."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. By default the one that the other numbers of the table show."""
    duplicates: Literal["refuse", "first", "last"] = "refuse"
    """Which counts if an expert answered an item twice."""
    levels: Annotated[list[Level], Field(min_length=1, max_length=1000), AfterValidator(_distinct)] | None = None
    """The level of each quantile column from left to right, for headers such as `low`, `best` and `high`.
    With a row for each quantile, the level of each label in the order of first appearance.
    For Anduryl's JSON, the levels to keep."""
    missing: Annotated[list[Name], Field(max_length=100)] = []
    """More cell values that mean "no answer", such as `-999`."""
    ignore_columns: Annotated[list[Name], Field(max_length=1000)] = []
    """Headers of columns to leave unread."""
    rename_columns: Annotated[list[Annotated[Name, AfterValidator(_pair)]], Field(max_length=1000)] = []
    """What headers mean, each as `HEADER=MEANING`: such as `Vraag=item` or `Low=5%`.
    Also the id of an item that is named after a form's question or a file, as in `How long is it?=length`."""
    fill_down: bool = False
    """In a table of answers, an empty expert or item cell repeats the one above it."""
    expert_per_sheet: bool = False
    """A sheet or file of answers with no expert column is one expert's, and its name is their id."""
    sheets: Annotated[list[Name], Field(max_length=1000)] = []
    """The sheets of a workbook to read. By default every visible one."""
    where: Conditions = []
    """Conditions that a row must meet to be read, such as `round=2` or `type!=Summary`.
    Each holds for every table that has its column. `NA` is an empty cell.
    Answers also have the columns `expert`, `item` and `file`, the name of their file or sheet."""
    item_columns: Annotated[list[Name], Field(max_length=20)] = []
    """The columns that together name an item, such as `question,site`. Its id is their cells, joined by `_`."""
    match_items: Literal["exact", "loose"] = "exact"
    """With `loose`, a list of items may be wider than the study, as a time series of true values is. Its ids match in
    any letter case, its rows for items that nobody was asked are passed over, and items that it lacks are targets."""
    keep_levels: Annotated[list[Level], Field(min_length=1, max_length=1000), AfterValidator(_distinct)] | None = None
    """The levels to keep, such as 0.05,0.5,0.95. The others are left out."""
    unordered: Literal["refuse", "sort", "skip"] = "refuse"
    """What to do with an answer whose values fall as the level rises."""
    interval: Annotated[float, Field(ge=0.01, le=0.999998)] | None = None
    """The central interval to which answers with their own confidence are stretched.
    By default that of the outer pair of `levels`, or else 0.8."""
    probabilities: ProbabilityScale | None = None
    """Whether probabilities run from 0 to 1 or from 0 to 100, or are counts of chips for options and bins.
    It also says that an answer of one number is the probability of an event."""

    @field_validator("encoding", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @field_validator("missing", "ignore_columns", "rename_columns", "sheets", "where", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        """In Python one value may stand for its list, and a dict for its pairs."""
        if isinstance(value, Mapping):
            return [f"{name}={meaning}" for name, meaning in value.items()]
        return [value] if isinstance(value, str) else value

    @field_validator("item_columns", "levels", "keep_levels", mode="before")
    @classmethod
    def _from_text(cls, value: object, info: ValidationInfo) -> object:
        """A form or a command line gives "question,site" and "0.05,0.5,0.95", or their parts one by one."""
        texts = [value] if isinstance(value, str) else value
        if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
            return value
        if info.field_name == "item_columns":
            return [name.strip() for name in ",".join(texts).split(",") if name.strip()]
        try:
            return [float(word) for word in ",".join(texts).replace(",", " ").split()] or None
        except ValueError:
            raise ValueError("give probabilities, such as 0.05,0.5,0.95") from None


class Imported(Output):
    """What was understood from a set of files."""

    format: ImportFormat
    """The format that was detected."""
    panel: Panel
    warnings: list[Notice]
    """What was assumed, or left unread."""


class ImportedStudy(Study, Imported):
    """A study that was stored from files."""


class ImportPreview(Imported):
    """What an import would store."""

    n_experts: int
    n_items: int
    n_calibration_items: int
    """Items that have a realization."""
    n_answers: int
    """Answers that lack no value."""
    n_partial_answers: int
    """Answers that lack some values. They are scored as skipped."""
    n_skipped_answers: int
    n_events: int = 0
    n_choices: int = 0
    """Items that are choices. Those that are neither events nor choices are quantities."""
    n_distributions: int = 0
    """Answers that are a histogram or another distribution."""
