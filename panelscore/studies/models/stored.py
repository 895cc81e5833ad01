"""Stored studies, their revisions and their scorings."""

from datetime import datetime

from pydantic import ConfigDict

from panelscore.models.base import Id, Input, Number, Output
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings


class StudySummary(Output):
    """A study in a list."""

    id: str
    revision: int
    """Starts at 1 and rises with each change. It is also the ETag."""
    name: str | None
    n_experts: int
    n_items: int
    created_at: datetime
    updated_at: datetime
    """When this revision was made."""


class Study(StudySummary):
    """A stored panel at one revision."""

    panel: Panel


class RevisionSummary(Output):
    """A revision in a list."""

    revision: int
    name: str | None
    n_experts: int
    n_items: int
    created_at: datetime


class Realizations(Input):
    """True values to set."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"realizations": {"breach_rate": 0.02}}]})

    realizations: dict[Id, Number | None]
    """By item id. Null makes the item a target again. Items that are not named stay as they are."""


class ErasureRequest(Input):
    """Whom to erase."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"expert_id": "A"}]})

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


class ScoringSummary(Output):
    """A scoring in a list."""

    id: str
    study_id: str
    revision: int
    """The revision of the study that was scored."""
    created_at: datetime
    engine_version: str
    settings: Settings
