"""Studies from files, and studies and results as files."""

from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath

from app.config import Config, load_config
from app.formats import excalibur
from app.formats.draft import Draft
from app.formats.text import decode, unreadable
from app.schemas.files import Imported, ImportOptions, SourceFile
from app.schemas.panel import Panel


def read_panel(
    files: Sequence[SourceFile], options: ImportOptions | None = None, config: Config | None = None
) -> Imported:
    """Read one study from its files, whatever their format."""
    options, config = options or ImportOptions(), config or load_config()
    texts = [(file.name, decode(file, options.encoding).text) for file in files]
    if texts[0][1].lstrip().startswith("{"):
        return Imported(format="json", panel=Panel.model_validate_json(texts[0][1]), warnings=[])
    dtt = next(text for text in texts if excalibur.is_answers(text[1]))
    draft = Draft(options, config)
    draft.name = options.name or PurePath(dtt[0]).stem
    excalibur.read(draft, dtt, next((text for text in texts if text is not dtt), None))
    return Imported(format="excalibur", panel=draft.finish(), warnings=draft.warnings)


def load_paths(paths: Iterable[str | Path], config: Config | None = None) -> list[SourceFile]:
    """Read files from disk."""
    try:
        return [SourceFile(str(path), Path(path).read_bytes()) for path in paths]
    except OSError as error:
        raise unreadable(str(error.filename), str(error.strerror)) from None
