"""Study files made in memory, and what reading them gives."""

import csv
import io
import zipfile

import openpyxl
import pytest

from app.config import Config
from panelscore.client import ApiError
from panelscore.errors import InvalidInputError
from panelscore.studies.files import export_panel, read_panel
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.panel import Panel
from panelscore.tables.files import SourceFile

CONFIG = Config()

# One synthetic study: as a panel, and as the rows that an analyst would type.
PANEL = Panel.model_validate(
    {
        "quantile_levels": [0.05, 0.5, 0.95],
        "items": [
            {"id": "flow", "realization": 1240.5},
            {"id": "débit", "realization": 0.25, "scale": "log"},
            {"id": "01"},
        ],
        "experts": [
            {"id": "A", "assessments": {"flow": [900, 1250, 1700.5], "débit": [0.1, 0.2, 0.9], "01": [-3, 0, 2.5]}},
            {"id": "Zoë", "assessments": {"flow": [-10.5, 1100, 2e6], "01": [1, 2, 3]}},
        ],
    }
)
ANSWERS = [
    ["expert", "item", "5%", "50%", "95%"],
    ["A", "flow", 900, 1250, 1700.5],
    ["A", "débit", 0.1, 0.2, 0.9],
    ["A", "01", -3, 0, 2.5],
    ["Zoë", "flow", -10.5, 1100, 2000000],
    ["Zoë", "débit", None, None, None],
    ["Zoë", "01", 1, 2, 3],
]
ITEMS = [["item", "realization", "scale"], ["flow", 1240.5, "uniform"], ["débit", 0.25, "log"], ["01", None, "uniform"]]
LONG = [["expert", "item", "level", "value"]] + [
    [*row[:2], level, value] for row in ANSWERS[1:] for level, value in zip((0.05, 0.5, 0.95), row[2:], strict=True)
]


def with_item_columns(rows):
    """Answers with the realization and scale as extra columns."""
    fields = {row[0]: row[1:] for row in ITEMS}
    return [[*row, *fields[row[1]]] for row in rows]


def with_header(rows, *header):
    return [list(header), *rows[1:]]


def text(rows, delimiter=",", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return buffer.getvalue()


def workbook(sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for file in sources(files):
            archive.writestr(zipfile.ZipInfo(file.name), file.content, method)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def sources(files):
    """`files` maps names to bytes, text or rows."""
    texts = {name: text(content) if isinstance(content, list) else content for name, content in files.items()}
    return [SourceFile(name, each.encode() if isinstance(each, str) else each) for name, each in texts.items()]


def read(files, config=CONFIG, **options):
    return read_panel(sources(files), ImportOptions(**options), config)


def refusal(files, config=CONFIG, **options):
    with pytest.raises(InvalidInputError) as caught:
        read(files, config, **options)
    return caught.value


def fault(files, **options):
    """The first fault of the refusal, with its place."""
    return str(refusal(files, **options).faults[0])


def follow(attempt, choices=()):
    """Import as a user who follows the advice: `attempt` takes the options, and returns or raises.

    A safe proposal is always applied. Of the others, the first that has one of `choices` as a value is.
    What comes back is the import, or the refusal whose question is left open; and the options at that point.
    """
    options, choices = {}, list(choices)
    for _ in range(12):
        try:
            outcome = attempt(options)
            proposals = [proposal for notice in outcome.warnings for proposal in notice.proposals]
        except (InvalidInputError, ApiError) as error:
            outcome, proposals = error, error.proposals
        chosen = next((one for one in proposals if one.safe or any(_has(one, choice) for choice in choices)), None)
        if chosen is None:
            return outcome, options
        choices = [choice for choice in choices if not _has(chosen, choice)]
        options = options | chosen.options
    raise AssertionError(f"the proposals lead nowhere: {options}")


def follow_first(attempt, options=None):
    """Import as a user who takes the first proposal of every refusal and warning. Also count the steps that matter."""
    options, n_steps, panel = options or {}, 0, None
    for _ in range(12):
        try:
            imported = attempt(options)
            proposals = [proposal for notice in imported.warnings for proposal in notice.proposals]
            n_steps += panel not in (None, imported.panel)
            panel = imported.panel
        except InvalidInputError as error:
            if not (proposals := error.proposals):
                raise
            n_steps += 1
        if not proposals:
            return imported, n_steps
        options = options | proposals[0].options
    raise AssertionError(f"the proposals lead nowhere: {options}")


def _has(proposal, choice):
    return any(choice == value or (isinstance(value, list) and choice in value) for value in proposal.options.values())


def round_trip(panel, format):
    """The export, and what importing it gives."""
    export = export_panel(panel, format)
    return export, read({export.name: export.content})


def substance(panel):
    """All that scores depend on, in order."""
    items = [(item.id, item.realization, item.scale, item.lower, item.upper, item.resolution) for item in panel.items]
    experts = [(expert.id, expert.user_weight, expert.assessments) for expert in panel.experts]
    return panel.quantile_levels, items, experts


def is_the_panel(imported):
    assert substance(imported.panel) == substance(PANEL)
    return True


def codes(made):
    return [notice.code for notice in made.warnings]


def elicipy_files():
    """A synthetic elicitation: two seeds, one target and two experts."""
    person = ["First Name", "Last Name", "Email address", "Group(s)"]

    def form(titles, *row):
        return [[*person, *(f"{title} - {p}%ile (0;inf) [m]" for title in titles for p in (5, 50, 95))], list(row)]

    return {
        "questionnaire.csv": [
            ["IDX", "SHORT Q", "LONG Q_ENG", "UNITS", "SCALE", "MINVAL", "MAXVAL", "REALIZATION", "QUEST_TYPE"],
            [1, "Height", "How high, at the crête?", "m", "uni", 0, "inf", 12.5, "seed"],
            [2, "Width", "How wide?", "m", "log", 0, 100, 3, "seed"],
            [1, "Depth", "How deep?", "m", "uni", "-inf", "inf", None, "target"],
        ],
        "seed/q_2024_01_01_10_00_00.csv": form(
            ["Height", "Width"], "Expert", "Á", "a@example.org", 1, 9, 11.5, 14, 1, 2, 4
        ),
        "seed/q_2024_01_01_11_00_00.csv": form(
            ["Height", "Width"], "Expert", "B", "b@example.org", 1, 5, 8, 13, 2, 5, 9
        ),
        "target/q_2024_01_02_10_00_00.csv": form(["Depth"], "Expert", "B", "b@example.org", 1, -1, 0, 1.5),
        "target/q_2024_01_02_11_00_00.csv": form(["Depth"], "Expert", "Á", "a@example.org", 1, 1, 2, 3),
    }


def layouts():
    """Synthetic studies as forms, the IDEA protocol, SHELF and R keep them."""
    answers = [("Ada", "Quill", 1.5, 2, 3.25, 10, 20, 45.5), ("Zoë", "Tarn", 1, 2.5, 4, 15, 18, 30)]
    headers = [f"{question} - {level}th percentile" for question in ("Depth [m]", "Débit") for level in (5, 50, 95)]
    steps = [f"{item}_{step}" for item in ("Depth", "Débit") for step in ("min", "best", "max", "conf")]
    four = [[row[0], *row[2:5], 60, *row[5:], 90] for row in answers]
    items = {"items.csv": [["item", "Correct answer"], ["Depth", 2.25], ["Débit", None]]}
    ids = ["ResponseId", "Q1", *(f"Q{question}_{part}" for question in (2, 3) for part in (1, 2, 3))]
    qualtrics = [ids, ["Response ID", "Your name", *headers], [f'{{"ImportId":"{code}"}}' for code in ids]]
    rows = [[row[0], item, *row[at : at + 4]] for row in four for item, at in (("Depth", 1), ("Débit", 5))]
    return {
        "form": {
            "responses.csv": [["Name", "Surname", *headers], *answers],
            "truth.csv": [["Depth", "Débit"], [2.25, 19.5]],
        },
        "qualtrics": {"export.csv": [*qualtrics, *([f"R_{row[1]}", row[0], *row[2:]] for row in answers)], **items},
        "four steps wide": {"round.csv": [["name", *steps], *four], **items},
        "four steps in rows": {
            "round.csv": [["Name", "Question", "Low", "Best", "High", "Confidence"], *rows],
            **items,
        },
        "shelf": {
            "Depth.csv": [["", "A", "Zoë"], ["L", 0, 0], [0.25, 1.5, 1], [0.5, 2, 2.5], [0.75, 3, 4], ["U", 9, 9]],
            "items.csv": [["item", "Realization"], ["Depth", 2.25]],
        },
    }


def layout_samples():
    return {name: {file.name: file.content for file in sources(files)} for name, files in layouts().items()}


def samples():
    """The files of a small study in each format, as bytes."""
    studies = {
        "wide": {"answers.csv": ANSWERS, "items.csv": ITEMS},
        "long": {"study.csv": with_item_columns(LONG)},
        "xlsx": {"study.xlsx": workbook({"answers": ANSWERS, "items": ITEMS})},
        "json": {"study.json": export_panel(PANEL, "json").content},
        "anduryl": {"study.json": export_panel(PANEL, "anduryl_json").content},
        "excalibur": unzipped(export_panel(PANEL, "excalibur").content),
        "elicipy": elicipy_files(),
        "zip": {"study.zip": zipped(elicipy_files())},
    }
    return {name: {file.name: file.content for file in sources(files)} for name, files in studies.items()}
