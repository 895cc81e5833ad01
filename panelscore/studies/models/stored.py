"""Stored studies, the changes that are sent to them, and their answers, rounds, revisions and scorings."""

from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from panelscore.models.base import Id, Input, Name, Output, Text, refuse
from panelscore.studies.models.items import Answer, Item, Realization
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings, SettingsOrDefaults


def _example(body: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


def _repeats(keys: Iterable[Hashable]) -> Iterator[int]:
    first: dict[Hashable, int] = {}
    return (index for index, key in enumerate(keys) if first.setdefault(key, index) != index)


def _without_defaults(schema: dict[str, Any]) -> None:
    """A generated client would send them, and so undo what the item has."""
    for field in schema["properties"].values():
        field.pop("default", None)


class StudySummary(Output):
    """A study in a list."""

    id: str
    revision: int
    """Starts at 1 and rises with each change. It is also the ETag."""
    round: int
    """The round whose answers it has. The first is 1."""
    name: str | None
    n_experts: int
    n_items: int
    created_at: datetime
    updated_at: datetime
    """When this revision was made."""


class Study(StudySummary):
    """A stored panel at one revision."""

    settings: Settings | None = None
    """The study's own, if it has any."""
    panel: Panel


class StudyChange(Input):
    """What to change about a study. A field that is left out stays as it is, and null clears it."""

    model_config = _example({"name": "Dike failure, second panel (synthetic)", "settings": {"cutoff": "optimize"}})

    name: Name | None = None
    description: Text | None = None
    settings: Settings | None = None
    """The study's own, which replace any that it had. A scoring or an analysis that is sent none uses them."""


class AnswerChange(Input):
    """One expert's answer to one item. A field that is left out stays as it is."""

    expert: Id
    """An id that the study lacks adds an expert."""
    item: Id
    answer: Answer | None = None
    """As in a panel's `assessments`. Null withdraws the answer, and its rationale unless one is given."""
    rationale: Text | None = None


class AnswerChanges(Input):
    """Answers to set. They are stored all together, or not at all."""

    model_config = _example(
        {"answers": [{"expert": "A", "item": "peak_flow", "answer": [9, 12, 14], "rationale": "A wet winter."}]}
    )

    answers: list[AnswerChange]

    @model_validator(mode="after")
    def _clear(self) -> Self:
        empty = [i for i, each in enumerate(self.answers) if each.model_fields_set.isdisjoint({"answer", "rationale"})]
        causes = dict.fromkeys(empty, "give an answer, or null to withdraw one")
        causes |= dict.fromkeys(_repeats((each.expert, each.item) for each in self.answers), "this is given twice")
        named = ((index, self.answers[index], cause) for index, cause in causes.items())
        refuse(self, ((("answers", i), f"expert {a.expert}, item {a.item}: {cause}") for i, a, cause in named))
        return self


class StoredAnswer(Output):
    """An answer, and when it was given."""

    expert: str
    item: str
    answer: Answer | None
    """Null if it was withdrawn, or if only a rationale was given."""
    rationale: str | None
    round: int
    """The round in which it was given."""
    revision: int
    answered_at: datetime


class ItemChange(Item):
    """A new item, or the fields to change of the item with this id."""

    model_config = ConfigDict(json_schema_extra=_without_defaults)


class ItemChanges(Input):
    """Items to add or change, all together or not at all."""

    model_config = _example({"items": [{"id": "breach", "kind": "event", "closes_at": "2099-03-01T12:00:00Z"}]})

    items: list[ItemChange]

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        twice = _repeats(item.id for item in self.items)
        refuse(self, ((("items", index, "id"), f"item {self.items[index].id} is listed twice") for index in twice))
        return self


class NextRound(Input):
    """The request for the next round. It has no fields."""

    model_config = _example({})


class Round(Output):
    """A round of a study. The one that is under way has no end."""

    round: int
    started_at: datetime
    ended_at: datetime | None
    first_revision: int
    last_revision: int | None


class TrackRecordRequest(Input):
    """The studies on whose calibration items their experts are scored, and how."""

    model_config = _example({"studies": ["a study's id"], "settings": {"weighting": "skill"}})

    studies: Annotated[list[Id], Field(min_length=1)]
    """Their ids. Each is taken at its latest revision."""
    settings: SettingsOrDefaults = Field(default_factory=Settings)


class RevisionSummary(Output):
    """A revision in a list."""

    revision: int
    round: int
    name: str | None
    n_experts: int
    n_items: int
    created_at: datetime


class Realizations(Input):
    """True values to set."""

    model_config = _example({"realizations": {"breach_rate": 0.02}})

    realizations: dict[Id, Realization | None]
    """By item id: a number, true or false, or the name of a choice. Null makes the item a target again. Items that are
    not named stay as they are."""


class ErasureRequest(Input):
    """Whom to erase."""

    model_config = _example({"expert_id": "A"})

    expert_id: Id
    """The expert's `id`, in the latest revision or in any earlier one."""


class Erasure(Output):
    """The record that a participant was erased from a study. It does not say who."""

    id: str
    study_id: str
    revision: int
    """The revision that the erasure made."""
    erased_at: datetime
    n_revisions: int
    """The earlier revisions from which the participant was taken."""
    n_scorings: int
    """The scorings of those revisions, which were deleted."""
    n_analyses: int
    """The analyses of those revisions, which were deleted."""


class Erasures(Output):
    """What an erasure from a whole workspace did."""

    erasures: list[Erasure]
    """One for each study that knew the participant. There are none if no study did."""


class ScoringSummary(Output):
    """A scoring in a list."""

    id: str
    study_id: str
    revision: int
    """The revision of the study that was scored."""
    round: int
    """The round whose answers were scored."""
    created_at: datetime
    engine_version: str
    settings: Settings
