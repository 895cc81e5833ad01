"""Which files hold a hub's truth, in a folder or an archive, and reading them from a folder."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import LABEL, TYPE
from panelscore.hub.data.truth_roles import needs_series
from panelscore.hub.formats import folder, legacy
from panelscore.hub.formats.open_tables import open_table
from panelscore.hub.formats.truth import (
    Truth,
    TruthReading,
    changes_only,
    read_truth,
    require_observations,
    series_of,
    snapshot_days,
    with_snapshots,
)
from panelscore.hub.models.flaws import Flaw, flaws_of, refuse_files
from panelscore.hub.output_types import OutputType
from panelscore.models.base import Notice
from panelscore.tables.text import storable
from panelscore.wording import listing, plural

TARGET_DATA = "target-data"

_NO_STANDARD = "There is no target-data/oracle-output or target-data/time-series"


def standard_files(names: Sequence[str], home: str) -> tuple[list[str], list[str]]:
    """Those of the oracle and those of the time series in the folder `home`. Each is one file, or else a folder."""

    def named(kind: str) -> list[str]:
        single = [name for name in names if re.fullmatch(rf"{re.escape(home)}/{kind}\.\w+", name)]
        return single or [name for name in names if name.startswith(f"{home}/{kind}/")]

    return named("oracle-output"), named("time-series")


def nearest_top(names: Sequence[str]) -> list[str]:
    """Of files with a hub's own names, those nearest the top, and their snapshots wherever they lie."""
    top, days = min((name.count("/") for name in names), default=0), snapshot_days(names)
    series = {series_of(name) for name in names if name.count("/") == top}
    return [name for name in names if name.count("/") == top or (name in days and series_of(name) in series)]


@dataclass
class TruthFiles:
    """Finds and reads target data. A file that cannot be read is passed over as a flaw, if any other can be.

    What the `output_type` cannot use is not read, nor are earlier versions unless the `past_matters`.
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
            found = [f"{path.as_posix()}/{name}" for name in _data_files(path, ".")]
            if any(standard := standard_files(found, path.as_posix())):
                truths += self._standard(Path(), *standard)
            elif named := self._named_by_target(found):
                truths += self.read(Path(), named)
            else:
                truths += self._among(Path(), found, f"The truth in {storable(str(path))} is not clear")
        return truths

    def of_hub(self, hub: Path) -> list[Truth]:
        """The oracle and the time series, or without either what else there is."""
        names = _data_files(hub, TARGET_DATA)
        standard = standard_files(names, TARGET_DATA)
        return self._standard(hub, *standard) if any(standard) else self._under_own_names(hub, names)

    def read(self, root: Path, names: Sequence[str]) -> list[Truth]:
        """Files that are named by date are versions of one another."""
        days = snapshot_days(names)
        truths = list(self._each(root, [name for name in names if name not in days], days))
        if not self.past_matters:
            newest = {series_of(truth.name) for truth in truths if truth.role == "latest"}
            days = {name: day for name, day in days.items() if series_of(name) not in newest}
        for _, own in groupby(sorted(days, key=lambda name: (series_of(name), days[name])), series_of):
            truths += changes_only(self._each(root, own, days))
        return truths

    def _each(self, root: Path, names: Iterable[str], days: dict[str, date]) -> Iterator[Truth]:
        for name in names:
            try:
                table = open_table(folder.load(root / name, name), self.reading.limits)
                yield with_snapshots(read_truth(table, self.reading), days)
            except LimitError:
                raise
            except InvalidInputError as error:
                self.flaws += flaws_of(error, "file_unreadable")

    def _standard(self, root: Path, oracle: list[str], series: list[str]) -> list[Truth]:
        truths = self.read(root, oracle)
        if not truths or needs_series(truths, self.output_type, self.past_matters):
            truths += self.read(root, series)
        if not truths:
            refuse_files(self.flaws)
        return truths

    def _under_own_names(self, hub: Path, names: list[str]) -> list[Truth]:
        older = [] if names else _data_files(hub, legacy.TRUTH_FOLDER)
        named = self._named_by_target(older)
        truths = self.read(hub, named) if named else self._among(hub, names or older, _NO_STANDARD)
        if not truths:
            refuse_files(self.flaws)
        days = {day for truth in truths for day in truth.versions}
        versions = f" It has {plural(len(days), 'version')}, from {min(days)} to {max(days)}." if days else ""
        used = (truth.name for truth in truths if not (self.past_matters and truth.role == "latest"))
        message = f"{_NO_STANDARD}, so the truth was taken from {listing(used)}.{versions}"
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
        """Those `nearest_top`, if they look like parts of one table."""
        chosen, before = nearest_top(names), len(self.flaws)
        truths = self.read(root, chosen)
        parts = (each for each in truths if not (each.day or (self.past_matters and each.role == "latest")))
        if len({frozenset(truth.table.columns) - {TYPE, LABEL} for truth in parts}) > 1:
            truths = []
        if not truths:
            listed = f" The folder has {listing(map(storable, chosen))}." if chosen else ""
            faults = [flaw.fault() for flaw in self.flaws[before:]]
            advice = "say what the columns mean with rename_columns, or " if faults else ""
            detail = f"{lack}; {advice}name the target data with --truth.{listed}"
            raise InvalidInputError(detail, faults, code="no_truth")
        require_observations(truths)
        return truths


def _data_files(root: Path, inner: str) -> list[str]:
    return list(filter(folder.is_data_file, folder.files_under(root, inner)))
