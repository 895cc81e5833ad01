"""The files of an upload, with archives unpacked. Of a whole hub, those are taken that would be read in its folder."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.data.flaws import stray_notices
from panelscore.hub.data.truth_files import TARGET_DATA, nearest_top, standard_files
from panelscore.hub.formats import legacy
from panelscore.hub.formats.documents import text_of
from panelscore.hub.formats.folder import FOLDERS, is_data_file, stray_files
from panelscore.hub.formats.hub_config import HubConfig, is_config_file, read_hub_config
from panelscore.hub.validation.added_checks import population_files
from panelscore.hub.validation.metadata import METADATA
from panelscore.limits import Limits
from panelscore.models.base import Notice
from panelscore.tables.archive import Unpacker, is_clutter, is_zip
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable, unreadable
from panelscore.wording import listing

_LONGEST_NAME = 500
_SUBMISSION = re.compile(rf"(?:^|/)(?:{'|'.join(FOLDERS)})/([^/]+)/[^/]+-\1\.[^/]+$")

# From the names of an archive's files: the folder that is taken from it, and the files.
_Choice = Callable[[list[str]], tuple[str, list[str]]]


class Upload:
    """Its config is read at once, and has the `flaws`."""

    def __init__(
        self,
        uploads: Sequence[SourceFile],
        limits: Limits,
        said: HubConfig | None = None,
        leave_out: Sequence[str] = (),
    ) -> None:
        self._limits, self._unpacker = limits, Unpacker(limits, "max_hub_unpacked_bytes")
        self.warnings: list[Notice] = []
        self._unwanted = set(leave_out)
        self._uploads = [SourceFile(name, file.content) for file in uploads if self._keeps(name := storable(file.name))]
        for file in self._uploads:
            if file.name.lower().endswith(".zip") and not is_zip(file.content):
                raise unreadable(file.name, "this is no zip archive, or its start is damaged")
        self.taken: set[str] = set()  # from the archives so far
        # An archive may hold earlier seasons further down, so the config nearest the top is read last.
        files = sorted(self._counted(self._config_files()), key=lambda file: -file.name.count("/"))
        self.metadata = [file for file in files if f"{METADATA}/" in file.name]
        self.config, self.flaws = read_hub_config(files)
        self._populations = population_files((said or HubConfig()).updated(self.config))
        texts = {self._population_path(file.name): text_of(file) for file in self._population_files()}
        self.config.texts.update(texts)
        self._has_config = bool(files or texts)

    def _keeps(self, name: str, archive: str = "") -> bool:
        """Whether a file is not one to leave out. Those are known by their paths, or by the last parts of these."""
        parts = f"{archive or METADATA}/{name}".split("/")  # validation puts a metadata file in its folder
        if self._unwanted.isdisjoint("/".join(parts[start:]) for start in range(len(parts))):
            return True
        self.warnings.append(Notice(code="file_left_out", message=f"Left out, as was asked: {name}."))
        return False

    def model_output(self, folders: Sequence[str]) -> Iterator[SourceFile]:
        """An archive gives only the first of the `folders` that it has."""
        return self._files(partial(_model_output, folders))

    def target_data(self) -> Iterator[SourceFile]:
        return self._files(_target_data)

    def _files(self, choose: _Choice) -> Iterator[SourceFile]:
        """The data files, one at a time. An archive of a whole hub gives only those that are chosen."""
        found = self._has_config
        data = (
            upload for upload in self._uploads if not (_config_name(upload.name) or self._population_path(upload.name))
        )
        unpacked = (self._unpack(each, choose) if is_zip(each.content) else [each] for each in data)
        for file in self._counted(chain.from_iterable(unpacked)):
            found = True
            yield SourceFile(file.name[-_LONGEST_NAME:], file.content)
        if not found:
            raise InvalidInputError("The upload holds no CSV, Parquet or Arrow file.", code="invalid_file")

    def _config_files(self) -> Iterator[SourceFile]:
        for upload in self._uploads:
            if name := _config_name(upload.name):
                yield SourceFile(name, upload.content)
            elif is_zip(upload.content):
                names = (name for name in self._unpacker.names(upload) if is_config_file(name) and not is_clutter(name))
                wanted = {name for name in names if self._keeps(name, upload.name)}
                yield from self._unpacker.unpack(upload, wanted.__contains__)

    def _population_path(self, name: str) -> str:
        """The path in the hub, if this is a file that a check of validations.yml reads."""
        return next((path for path in self._populations if name.endswith(path) or path.endswith(f"/{name}")), "")

    def _population_files(self) -> Iterator[SourceFile]:
        for upload in self._uploads if self._populations else ():
            if is_zip(upload.content):
                yield from self._unpacker.unpack(upload, lambda name: bool(self._population_path(name)))
            elif self._population_path(upload.name):
                yield upload

    def _counted(self, files: Iterable[SourceFile]) -> Iterator[SourceFile]:
        for number, file in enumerate(files):
            if number == self._limits.max_files:
                raise LimitError("The upload has too many files", "max_files", self._limits.max_files)
            yield file

    def _unpack(self, archive: SourceFile, choose: _Choice) -> Iterator[SourceFile]:
        names = [
            name for name in self._unpacker.names(archive) if not (is_clutter(name) or self._population_path(name))
        ]
        folder, inside = choose(names)
        self.warnings += stray_notices(stray_files(sorted(name for name in inside if not is_config_file(name))))
        self.taken |= (wanted := set(filter(is_data_file, inside)))
        if others := [name for name in names if name not in wanted and is_data_file(name)]:
            message = f"Only what a hub reads in {folder} was taken from {archive.name}, and not {listing(others)}."
            self.warnings.append(Notice(code="file_ignored", message=message))
        kept = {name for name in sorted(wanted) if self._keeps(name, archive.name)}
        return self._unpacker.unpack(archive, kept.__contains__)


def _config_name(name: str) -> str | None:
    """The path that a file of config or metadata has in a hub. One that is sent by itself has no folder."""
    return next(filter(is_config_file, (name, f"hub-config/{name}", f"model-metadata/{name}")), None)


def _model_output(folders: Sequence[str], names: list[str]) -> tuple[str, list[str]]:
    """As `_first_folder`, but a hub's target data is never taken for model output."""
    folder, inside = _first_folder(folders, names)
    if folder or not _first_folder([TARGET_DATA], names)[0]:
        return folder, inside
    others = [name for name in names if f"{TARGET_DATA}/" not in name]
    if not any(is_config_file(name) or is_data_file(name) for name in others):
        raise InvalidInputError(f"The archive has {TARGET_DATA}, but no {folders[0]}.", code="no_forecasts")
    return folders[0], others


def _target_data(names: list[str]) -> tuple[str, list[str]]:
    """Of an archive's files, those that would be read in a folder, and what they are called together."""
    homes = (name[: found.end() - 1] for name in names if (found := re.search(rf"(?:^|/){TARGET_DATA}/", name)))
    if not (home := min(homes, key=len, default=None)):
        folder, inside = _first_folder([legacy.TRUTH_FOLDER], names)
        if not folder and any(map(_SUBMISSION.search, names)):
            raise InvalidInputError(f"The archive has model output, but no {TARGET_DATA}.", code="no_truth")
        return folder, (folder and legacy.truth_files(inside)) or inside
    inside = [name for name in names if name.startswith(f"{home}/")]
    data = list(filter(is_data_file, inside))
    return TARGET_DATA, list(chain(*standard_files(data, home))) or [*nearest_top(data), *(set(inside) - set(data))]


def _first_folder(folders: Sequence[str], names: list[str]) -> tuple[str, list[str]]:
    """The first of the folders that an archive has, and its files. With none, all the files."""
    for folder in folders:
        if inside := [name for name in names if f"{folder}/" in name]:
            return folder, inside
    return "", names
