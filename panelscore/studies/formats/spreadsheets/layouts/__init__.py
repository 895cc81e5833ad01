"""The layouts of tables. Each finds itself in a sheet, and turns its cells into answers or items."""

from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.formats.spreadsheets.layouts.answer_rows import AnswerRows
from panelscore.studies.formats.spreadsheets.layouts.lists import EntryRows
from panelscore.studies.formats.spreadsheets.layouts.probability_rows import ProbabilityRows
from panelscore.studies.formats.spreadsheets.layouts.shelf import Shelf
from panelscore.studies.formats.spreadsheets.layouts.survey import Survey
from panelscore.studies.formats.spreadsheets.layouts.true_row import TrueRow

# In the order in which they are read.
LAYOUTS: tuple[type[Layout], ...] = (EntryRows, ProbabilityRows, AnswerRows, Shelf, Survey, TrueRow)
