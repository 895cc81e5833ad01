"""Study files on disk."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from panelscore.errors import LimitError, TooLargeError
from panelscore.limits import Limits, load_limits
from panelscore.studies.formats.sources import ASIDES, is_readme, study_name
from panelscore.studies.models.imports import FORMATS, STUDY_SUFFIXES, with_realizations
from panelscore.tables.archive import is_clutter
from panelscore.tables.files import SourceFile
from panelscore.tables.text import storable, unreadable

# The suffixes of files that join others of the same name in one study.
_FAMILIES = {suffix: one.suffixes[0] for one in FORMATS.values() if one.is_split for suffix in one.suffixes}


def load_paths(given: Iterable[str | Path], limits: Limits | None = None) -> list[SourceFile]:
    """Load files from disk. A folder stands for the study files at any depth in it, and a `.dtt` finds its `.rls`."""
    paths, limits = map(Path, given), limits or load_limits()
    files: list[SourceFile] = []
    limit = room = limits.max_unpacked_bytes
    try:
        for path in with_realizations(list(chain.from_iterable(_walk(p) if p.is_dir() else [p] for p in paths))):
            if len(files) == limits.max_files:
                raise LimitError("There are too many files", "max_files", limits.max_files)
            with path.open("rb") as stream:
                # A pipe has no size to look at first.
                content = stream.read(min(path.stat().st_size or room, room) + 1)
            if (room := room - len(content)) < 0:
                raise TooLargeError(f"With {storable(str(path))} the files are too large", "max_unpacked_bytes", limit)
            files.append(SourceFile(storable(str(path)), content))
    except OSError as error:
        raise _inaccessible(error) from None
    return files


def group_studies(folder: Path) -> dict[str, list[Path]]:
    """A folder's studies by name: each subfolder is one, and so are files that share a name, as `a.dtt` and `a.rls`
    or `a_items.csv` and `a_answers.csv` do. Studies of one name are told apart by their suffix."""
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    try:
        for path in sorted(folder.iterdir()):
            if not is_clutter(path.name) and (any(_walk(path)) if path.is_dir() else _is_study_file(path)):
                groups[_stem(path).casefold(), _family(path)].append(path)
    except OSError as error:
        raise _inaccessible(error) from None
    counts = Counter(stem for stem, _ in groups)
    return {
        storable(_stem(paths[0]) + (family if counts[stem] > 1 else "")): paths
        for (stem, family), paths in groups.items()
    }


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        if _is_study_file(path) and not is_clutter(path.relative_to(folder).as_posix()):
            yield path


def _is_study_file(path: Path) -> bool:
    is_aside = is_readme(path.name) or (path.stem.lower() in ASIDES and path.suffix.lower() == ".txt")
    return path.suffix.lower() in STUDY_SUFFIXES and not is_aside and not path.is_dir()


def _family(path: Path) -> str:
    return "/" if path.is_dir() else _FAMILIES.get(path.suffix.lower(), path.suffix)


def _stem(path: Path) -> str:
    if path.is_dir():
        return path.name
    return study_name(path.stem) if _family(path) == ".csv" else path.stem


def _inaccessible(error: OSError) -> Exception:
    return unreadable(storable(str(error.filename)), str(error.strerror).lower())
