"""Submissions held to a hub's config."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Input, Notice, Output
from panelscore.tables.tabular import TableMakers, Tabular
from panelscore.tables.writer import Table

Severity = Literal["error", "warning"]


def _moment(given: object) -> object:
    try:
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(str(given))
        if 1900 < moment.year < 3000:
            return moment
    except ValueError:
        pass
    raise ValueError("this should be a time such as 2025-01-08T23:00:00-05:00")


class ValidationOptions(Input):
    """How submissions are validated."""

    submitted_at: Annotated[datetime, BeforeValidator(_moment)] | None = None
    """Also check that this time is within the round's window, as in `2025-01-08T23:00:00-05:00`. With no zone, it is
    in the hub's."""


class ValidationFinding(Output):
    """What one check found in one file."""

    file: str
    check: str
    """Its name in hubValidations, such as `req_vals`, or the name that the hub's validations.yml gives it."""
    severity: Severity
    """Only an error makes a file invalid. A warning is, for one, a check that could not be run."""
    message: str
    """Where it is, what is wrong, and what would be allowed."""
    line: int | None = None
    """The first line of a text file, or row of another, that has it."""


class Validation(Tabular, Output):
    """The verdict on some files."""

    valid: bool
    """Whether no finding is an error."""
    files: int
    """How many files of model output and metadata were checked."""
    findings: list[ValidationFinding]
    """By file, in the order of the checks."""
    warnings: list[Notice] = []
    """What was passed over, since it is no submission."""

    def accepted(self) -> list[Notice]:
        """Its warnings, or else a refusal with its errors."""
        if errors := [each for each in self.findings if each.severity == "error"]:
            causes = (f"[{each.check}] {each.message.removeprefix(f'line {each.line}: ')}" for each in errors)
            faults = [Fault(cause, file=it.file, line=it.line) for cause, it in zip(causes, errors, strict=True)]
            raise InvalidInputError("The files do not fit the hub's config.", faults, code="invalid_submission")
        return [Notice(code="not_validated", message=f"{it.file}: [{it.check}] {it.message}") for it in self.findings]

    def table_makers(self) -> TableMakers:
        header = ["file", "check", "severity", "message"]
        rows = [[getattr(finding, name) for name in header] for finding in self.findings]
        return {"findings": lambda: Table("findings", header, rows)}
