"""What is wrong with a hub's files."""

from collections.abc import Sequence

from panelscore.errors import Fault, InvalidInputError
from panelscore.models.base import Output


class Flaw(Output):
    """One thing that is wrong, and where."""

    code: str
    """A stable name for the kind of flaw, such as `file_misnamed` or `truth_conflict`."""
    file: str | None = None
    line: int | None = None
    """The line of a CSV file, or the row of another file or a frame. The first, if several have the flaw."""
    model_id: str | None = None
    rows: int | None = None
    """How many rows were passed over, if the rest of the file is used."""
    message: str

    def fault(self) -> Fault:
        return Fault(self.message, file=self.file, line=self.line)

    def __str__(self) -> str:
        return f"{self.fault()} ({self.rows:,} rows)" if self.rows and self.rows > 1 else str(self.fault())


def flaws_of(error: InvalidInputError, code: str, model_id: str | None = None) -> list[Flaw]:
    """The faults of a refusal, for going on without what was refused."""
    return [
        Flaw(code=code, file=fault.file, line=fault.line, model_id=model_id, message=fault.message)
        for fault in error.faults or [Fault(error.detail)]
    ]


def refuse_files(flaws: Sequence[Flaw]) -> None:
    """Refuse them all, if any has a flaw."""
    if files := len({flaw.file for flaw in flaws}):
        detail = "A file cannot be read." if files == 1 else f"{files:,} files cannot be read."
        raise InvalidInputError(detail, [flaw.fault() for flaw in flaws], code="invalid_file")
