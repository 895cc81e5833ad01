"""Files of model output, `<round_id>-<model_id>.csv`, `.parquet` or `.arrow`. An unusable one is passed over."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import polars as pl

from panelscore.errors import InvalidInputError, LimitError
from panelscore.hub.columns import FILE, LEVEL, LINE, MODEL, OUTPUT_TYPE, ROUND, VALUE
from panelscore.hub.formats import legacy
from panelscore.hub.formats.folder import FOLDERS
from panelscore.hub.formats.forecasts import Forecasts, Reading, Submission, from_rows, joined
from panelscore.hub.formats.open_tables import OpenTable, check_size, open_table, read_rows
from panelscore.hub.models.flaws import Flaw, flaws_of
from panelscore.limits import MIB
from panelscore.models.base import Notice
from panelscore.tables.files import SourceFile
from panelscore.tables.text import unreadable
from panelscore.wording import listing, shown

# Large enough to spread the cost of a call, and small enough for the allocator to reuse its memory. The size of a
# CSV file is that of its text, and that of a typed file is an upper bound on its memory.
_CSV_BATCH, _TYPED_BATCH = 12 * MIB, 96 * MIB
_MOST_THREADS = 4
_FILE_NAME = re.compile(
    r"(\d{4}-\d\d-\d\d|(?!\d{4}-\d\d?-\d)\w{1,100})-(\w[\w.+\-]{0,199}?)"
    r"(?:\.(?:gz|gzip|snappy|zstd?|brotli|lz4|lzo|bz2))?\.(?i:csv|parquet|arrow)",
    re.ASCII,
)


@lru_cache(maxsize=4096)  # a season's names are each read three times
def round_and_model(name: str) -> tuple[str, str]:
    """What a file's name says."""
    *folders, file_name = name.replace("\\", "/").split("/")
    found = _FILE_NAME.fullmatch(file_name)
    if not found:
        cause = "the name must be <round_id>-<model_id>.csv, .parquet or .arrow, as in 2025-01-11-team-model.csv"
        raise unreadable(name, cause)
    if len(folders) > 1 and folders[-2] in FOLDERS and folders[-1] != found[2]:
        raise unreadable(name, f"the name is that of the model {found[2]}, but the folder is {shown(folders[-1])}")
    owners = (own for home, own in pairwise(folders[:-1]) if home in FOLDERS)
    if any(re.fullmatch(re.escape(own) + r"-?\d+", found[2]) for own in owners):
        raise unreadable(name, "this is one part of a partitioned submission; join the parts into one file")
    return found[1], found[2]


def read_forecasts(files: Iterable[SourceFile], reading: Reading, *, one_allowance: bool = False) -> Forecasts:
    """Read the files a batch at a time. With `one_allowance`, the limit on unpacked bytes is for them all together."""
    reader = _Reader(reading, one_allowance)
    forecasts = one_for_each_model_and_round(joined(list(reader.read_all(files))))
    forecasts.flaws[:] = sorted([*reader.flaws, *forecasts.flaws], key=lambda flaw: flaw.file or "")
    return forecasts


def one_for_each_model_and_round(forecasts: Forecasts) -> Forecasts:
    """Of files that say the same the first is kept. Of files that differ none is, for either may be meant."""
    submissions, table, flaws = forecasts.submissions, forecasts.table, forecasts.flaws
    rivals = defaultdict(list)
    for number, submission in enumerate(submissions):
        rivals[submission.model_id, submission.round_id].append(number)
    if len(rivals) == len(submissions):
        return forecasts
    kept = []
    for (model, _), numbers in rivals.items():
        if others := numbers[1:]:
            said = [table.filter(pl.col(FILE) == number).drop(FILE, LINE) for number in numbers]
            same = all(each.hash_rows().sort().equals(said[0].hash_rows().sort()) for each in said[1:])
            for number in others if same else numbers:
                rival = submissions[numbers[number == numbers[0]]].name
                message = f"{rival} is for the same model and round, with {'the same' if same else 'other'} forecasts"
                flaws.append(Flaw(code="file_repeated", file=submissions[number].name, model_id=model, message=message))
        if not others or same:
            kept.append(numbers[0])
    return forecasts.only(kept)


@dataclass
class _Reader:
    reading: Reading
    one_allowance: bool
    size: int = 0
    flaws: list[Flaw] = field(default_factory=list)
    schemas: dict[bytes, OpenTable] = field(default_factory=dict)
    sound_headers: set[tuple[str, ...]] = field(default_factory=set)

    def read_all(self, files: Iterable[SourceFile]) -> Iterator[Forecasts]:
        """A few batches are under way at once, because much of the work on one uses a single core."""
        threads = min(pl.thread_pool_size(), _MOST_THREADS)
        pending: deque[Future[list[Forecasts]]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for batch in self._batches(files):
                pending.append(pool.submit(self._read_sound_files, batch))
                if len(pending) > threads:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()

    def _batches(self, files: Iterable[SourceFile]) -> Iterator[list[OpenTable]]:
        """Runs of files with the same layout."""
        batch: list[OpenTable] = []
        size = 0
        for file in files:
            model = None
            try:
                model = round_and_model(file.name)[1]
                table = self._open(file)
            except InvalidInputError as error:
                self._note(error, model)
                continue
            most = _TYPED_BATCH if table.typed else _CSV_BATCH
            if batch and (table.layout != batch[0].layout or size + table.size > most):
                yield batch
                batch, size = [], 0
            batch.append(table)
            size += table.size
        if batch:
            yield batch

    def _read_sound_files(self, batch: list[OpenTable]) -> list[Forecasts]:
        try:
            return [self._read(batch)]
        except InvalidInputError as error:
            if len(batch) == 1:
                self._note(error, round_and_model(batch[0].name)[1])
                return []
        return [part for table in batch for part in self._read_sound_files([table])]

    def _note(self, error: InvalidInputError, model: str | None) -> None:
        if isinstance(error, LimitError):
            raise error
        self.flaws += flaws_of(error, "file_unreadable" if model else "file_misnamed", model)

    def _open(self, file: SourceFile) -> OpenTable:
        table = open_table(file, self.reading.limits, self.schemas).renamed(self.reading.renames, keeping=VALUE)
        if self.one_allowance:
            self.size += table.size
            check_size("the upload", self.size, self.reading.limits)
        if table.columns not in self.sound_headers:
            table.require(*(legacy.COLUMNS if legacy.is_legacy(table) else (OUTPUT_TYPE, LEVEL)), VALUE)
            table.require_task_ids(self._split_columns(table)[0])
            self.sound_headers.add(table.columns)
        return table

    def _split_columns(self, table: OpenTable) -> tuple[tuple[str, ...], ...]:
        own, surely = (legacy.OWN_COLUMNS, legacy.TASK_IDS) if legacy.is_legacy(table) else ((), ())
        others = [name for name in table.columns if name not in {MODEL, OUTPUT_TYPE, LEVEL, VALUE, *own}]
        return self.reading.split_columns(others, surely)

    def _read(self, batch: list[OpenTable]) -> Forecasts:
        task_ids, ignored = self._split_columns(batch[0])
        submissions = [Submission(table.name, *round_and_model(table.name), task_ids, ignored) for table in batch]
        ids = [name for name in batch[0].columns if name in {*task_ids, MODEL}]
        rows, is_legacy = read_rows(batch, self.reading.limits), legacy.is_legacy(batch[0])
        forecasts = from_rows(legacy.as_hubverse(rows) if is_legacy else rows, ids, submissions, self.reading)
        _check_against_names(forecasts.table, submissions)
        forecasts = Forecasts(submissions, forecasts.table.drop(MODEL, ROUND, strict=False), forecasts.flaws)
        return legacy.with_horizons(legacy.without_plain_scenario(forecasts)) if is_legacy else forecasts


def _check_against_names(table: pl.DataFrame, submissions: list[Submission]) -> None:
    for column in {MODEL, ROUND} & set(table.columns):
        named = pl.Series([getattr(submission, column) for submission in submissions]).gather(table[FILE])
        for file, line, cell in table.filter(table[column].ne_missing(named)).select(FILE, LINE, column).iter_rows():
            expected = getattr(submissions[file], column)
            cause = f"the {column} is {shown(cell or '')}, but the file's name says {expected}"
            raise unreadable(submissions[file].name, cause, line)


def by_week(day_of: Mapping[str, str]) -> tuple[dict[str, str], list[Notice]]:
    """The files that count where `legacy.weekly_rounds` finds any, each with its round, and a warning."""
    if not (round_of := legacy.weekly_rounds(day_of)):
        return {}, []
    model_of = {name: round_and_model(name)[1] for name in round_of}
    last = {(model_of[name], round_of[name]): day_of[name] for name in sorted(round_of, key=day_of.__getitem__)}
    kept = {name: week for name, week in round_of.items() if day_of[name] == last[model_of[name], week]}
    message = "The files of one week have different dates, so each counts for the Monday on or after its date."
    if earlier := [name for name in round_of if name not in kept]:
        message += f" Only a model's last file of a week counts, and so not {listing(earlier)}."
    return kept, [Notice(code="rounds_by_week", message=message)]
