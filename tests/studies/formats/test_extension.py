"""A new layout or file format needs its own code and a line in a table, and no more."""

from types import SimpleNamespace

import numpy as np
import pytest

from panelscore.studies import files as study_files
from panelscore.studies.formats.answers import Answers, Place
from panelscore.studies.formats.assembly import finish
from panelscore.studies.formats.spreadsheets import reader
from panelscore.studies.formats.spreadsheets.answer_cells import Asked, add_form
from panelscore.studies.formats.spreadsheets.layout import Layout
from panelscore.studies.models.imports import FORMATS, Format
from tests.support.files import ANSWERS, codes, fault, read, refusal

FORM = [["expert", "Rain?", "Snow?"], ["A", 7, 2], ["B", 4, None]]


class OneValue(Layout):
    def find(self):
        self.header, self.fields = self.sheet.head[0], {"expert": 0}
        self.values = [column for column, title in enumerate(self.header.cells) if title.endswith("?")]
        return self.header.cell(0) == "expert" and bool(self.values)

    def question_names(self):
        return [self.header.cell(column) for column in self.values]

    def read(self):
        self.draft.add_levels([0.5], self.place())
        add_form(self, self.column("expert"), [Asked(self.header.cell(at), [at], [0.5]) for at in self.values])


@pytest.fixture
def new_layout(monkeypatch):
    monkeypatch.setattr(reader, "LAYOUTS", (OneValue, *reader.LAYOUTS))


def test_a_new_layout_joins_the_others_and_heeds_the_options(new_layout):
    imported = read({"a.csv": FORM, "true.csv": [["Rain?", "Snow?"], [5, 1]]}, where="expert!=A")
    assert [(expert.id, expert.assessments) for expert in imported.panel.experts] == [("B", {"Rain?": [4]})]
    assert [item.realization for item in imported.panel.items] == [5, 1]
    assert "rows_left_out" in codes(imported)


def test_a_new_layout_gets_the_advice_of_the_others(new_layout):
    error = refusal({"a.csv": FORM, "true.csv": [["one", "two"], [5, 1]]})
    assert error.proposals[0].options == {"rename_columns": ["one=Rain?", "two=Snow?"]}


def test_an_answer_with_no_expert_is_refused_in_any_layout(new_layout):
    assert fault({"a.csv": [*FORM, [None, 3, 3]]}) == "a.csv, line 4, column 2: the answer has no expert"


def test_a_new_format_is_detected_and_named_by_its_label(monkeypatch):
    def read_one(draft, sources):
        place = Place(sources[0].name)
        draft.add_levels([0.5], place)
        at = (np.array([draft.add(owner, "x", place).position]) for owner in ("expert", "item"))
        draft.answers.append(Answers(*at, np.array([0.5]), np.array([[float(sources[0].data)]]), lambda *_: place))
        return finish(draft, "one", None)

    module = SimpleNamespace(claims=lambda _, sources: [s for s in sources if s.path.suffix == ".one"], read=read_one)
    monkeypatch.setattr(study_files, "READERS", {"one": module} | study_files.READERS)
    monkeypatch.setitem(FORMATS, "one", Format("One Number", "one", [".one"]))
    assert read({"a.one": "42"}).panel.experts[0].assessments == {"x": [42]}
    assert "the format is One Number here but CSV in a.csv" in fault({"a.csv": ANSWERS, "a.one": "42"})
    assert "One Number" in fault({"letter.txt": "Dear colleagues"})
