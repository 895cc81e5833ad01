"""Which files hold a hub's truth, and reading them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import LABEL, TYPE
from panelscore.hub.formats import folder, legacy
from panelscore.hub.formats.open_tables import open_table
from panelscore.hub.formats.truth import (
    Truth,
    TruthReading,
    changes_only,
    dated,
    read_truth,
    require_observations,
    series_of,
    snapshot_days,
)
from panelscore.hub.models.flaws import Flaw, flaws_of, refuse_files
from panelscore.hub.output_types import OutputType
from panelscore.models.base import Notice
from panelscore.tables.text import storable
from panelscore.wording import listing, plural

STANDARD_NAMES = ("oracle-output", "time-series")
_NO_STANDARD = "There is no target-data/oracle-output or target-data/time-series"


@dataclass
class TruthFiles:
    """Finds and reads target data. A file that cannot be read is passed over as a flaw, if any other can be.

    Attributes:
        past_matters: Whether earlier versions are needed, or only the newest.
    """

    reading: TruthReading
    output_type: OutputType
    past_matters: bool
    flaws: list[Flaw] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def given(self, paths: Sequence[Path]) -> list[Truth]:
        """Files that the caller names must be readable. A folder is searched as a hub's own is."""
        names = [path.as_posix() for path in paths if not path.is_dir()]
        truths = self.read(Path(), names)
        refuse_files(self.flaws)
        for path in filter(Path.is_dir, paths):
            found = [(path / name).as_posix() for name in folder.files_under(path, ".") if folder.is_data_file(name)]
            named, lack = self._named_by_target(found), f"The truth in {storable(str(path))} is not clear"
            truths += self.read(Path(), named) if named else self._among(Path(), found, lack)
        return truths

    def of_hub(self, hub: Path) -> list[Truth]:
        """The oracle, unless the past matters and the time series has versions. Without either, what else there is."""
        oracle, series = (folder.target_data_paths(hub, kind) for kind in STANDARD_NAMES)
        if not (oracle or series):
            return self._under_own_names(hub)
        own_rows = self.output_type.name if self.output_type.has_labels else None
        needs_oracle = not self.past_matters or self.output_type.has_labels
        final = self.read(hub, oracle) if needs_oracle else []
        if not (self.output_type.has_categories or any(len(truth.of_type(own_rows).table) for truth in final)):
            truths = self.read(hub, series)
            if not any(truth.versions for truth in truths):
                final = final if needs_oracle else self.read(hub, oracle)
            plain = [truth for truth in final if len(truth.of_type(None).table)]
            # An oracle's one as_of says when it was made, which would hide it from every round before.
            if truths and (not plain or any(truth.versions for truth in [*truths, *plain])):
                final = truths
        if not final:
            refuse_files(self.flaws)
        return final

    def read(self, root: Path, names: Sequence[str]) -> list[Truth]:
        """Files that are named by date are versions of one another."""
        days = snapshot_days(names)
        truths = list(self._each(root, [name for name in names if name not in days], days))
        for _, own in groupby(sorted(days, key=lambda name: (series_of(name), days[name])), series_of):
            truths += changes_only(self._each(root, own, days))
        return truths

    def _each(self, root: Path, names: Iterable[str], days: dict[str, date]) -> Iterator[Truth]:
        for name in names:
            try:
                table = open_table(folder.load(root / name, name), self.reading.limits)
                yield dated(read_truth(table, self.reading), days.get(name))
            except LimitError:
                raise
            except InvalidInputError as error:
                self.flaws += flaws_of(error, "file_unreadable")

    def _under_own_names(self, hub: Path) -> list[Truth]:
        names = list(filter(folder.is_data_file, folder.files_under(hub, "target-data")))
        older = [] if names else list(filter(folder.is_data_file, folder.files_under(hub, legacy.TRUTH_FOLDER)))
        named = self._named_by_target(older)
        truths = self.read(hub, named) if named else self._among(hub, names or older, _NO_STANDARD)
        if not truths:
            refuse_files(self.flaws)
        days = {day for truth in truths for day in truth.versions}
        versions = f" It has {plural(len(days), 'version')}, from {min(days)} to {max(days)}." if days else ""
        message = f"{_NO_STANDARD}, so the truth was taken from {listing(truth.name for truth in truths)}.{versions}"
        self.warnings.append(Notice(code="truth_file_assumed", message=message))
        return truths

    def _named_by_target(self, names: list[str]) -> list[str]:
        """Files such as `truth-Incident Deaths.csv`. Which of two sources counts is for the user to say."""
        fitting = {name: legacy.fitting_targets(name, self.reading.targets) for name in legacy.truth_files(names)}
        for target in self.reading.targets:
            if len(rivals := [storable(name) for name, own in fitting.items() if target in own]) > 1:
                detail = (
                    f"{listing(rivals)} all observe {storable(target)}; name one file for each target with --truth."
                )
                raise InvalidInputError(detail, code="no_truth")
        return [name for name, own in fitting.items() if own]

    def _among(self, root: Path, names: list[str], lack: str) -> list[Truth]:
        """The files nearest the top, if they look like parts of one table, or else their snapshots."""
        top = min((name.count("/") for name in names), default=0)
        chosen, days = [name for name in names if name.count("/") == top], snapshot_days(names)
        snapshots = [name for name in days if series_of(name) in {series_of(each) for each in chosen}]
        if snapshots:
            # A file with no date is the newest version, but cannot say since when.
            undated = {series_of(name) for name in chosen if name not in days}
            versioned = {series_of(name) for name in snapshots} - (set() if self.past_matters else undated)
            wanted = snapshots if self.past_matters else [name for name in chosen if name in days]
            chosen = [name for name in chosen if series_of(name) not in versioned and name not in days]
            chosen += [name for name in wanted if series_of(name) in versioned]
        before = len(self.flaws)
        truths = self.read(root, chosen)
        if len({frozenset(truth.table.columns) - {TYPE, LABEL} for truth in truths if truth.name not in days}) > 1:
            truths = []
        if not truths:
            listed = f" The folder has {listing(map(storable, chosen))}." if chosen else ""
            faults = [flaw.fault() for flaw in self.flaws[before:]]
            advice = "say what the columns mean with rename_columns, or " if faults else ""
            detail = f"{lack}; {advice}name the target data with --truth.{listed}"
            raise InvalidInputError(detail, faults, code="no_truth")
        require_observations(truths)
        return truths
