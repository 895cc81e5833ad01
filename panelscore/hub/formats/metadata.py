"""A model's metadata, of which only one thing matters here: whether it is designated for the ensemble, and for what."""

import re

from panelscore.tables.files import SourceFile
from panelscore.tables.text import decode, unreadable
from panelscore.wording import shown

_NAMES = re.compile(r"(?:^|/)(?:model-metadata/(?:[^/]+/)?([^/.][^/]*)\.ya?ml|([^/]+)/metadata-\2\.(?:txt|ya?ml))$")
# The hubverse's key, and that of the hubs before it.
_MARKS = {
    "designated_model": {"true": True, "yes": True, "false": False, "no": False},
    "team_model_designation": {"primary": True, "secondary": True, "proposed": False, "other": False},
}
_DEEPEST, _LONGEST = 20, 100_000


def model_of_metadata(path: str) -> str | None:
    """The model that a file describes, if it is `model-metadata/<model>.yml` or `<model>/metadata-<model>.txt`."""
    found = _NAMES.search(path)
    return found and (found[1] or found[2])


def designation(file: SourceFile) -> tuple[bool | None, list[str]]:
    """Whether the model is designated, or None if the file does not say, and its targets if that is only for some."""
    fields = _top_level_fields(file)
    targets = [name for name in fields.get("designated_targets", []) if name not in {"", "~", "null"}]
    for key, meanings in _MARKS.items():
        if text := " ".join(fields.get(key, [])):
            if text.lower() not in meanings:
                raise unreadable(file.name, f"the {key} {shown(text)} is not one of {', '.join(meanings)}")
            return meanings[text.lower()], targets
    return None, targets


def _top_level_fields(file: SourceFile) -> dict[str, list[str]]:
    """The texts under each key. From the parser's events, so that no tag is run and no alias is expanded."""
    import yaml

    if len(file.content) > _LONGEST:
        raise unreadable(file.name, f"this is longer than the {_LONGEST:,} bytes that metadata may have")
    depth = 0
    cells: list[list[str]] = []
    try:
        for event in yaml.parse(decode(file).text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if depth == 1 and isinstance(event, yaml.NodeEvent):
                cells.append([])
            if depth in {1, 2} and isinstance(event, yaml.ScalarEvent):
                cells[-1].append(event.value)
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                raise unreadable(file.name, "this is nested too deeply")
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not YAML: {getattr(error, 'problem', 'it holds a control character')}"
        raise unreadable(file.name, cause, mark and mark.line + 1) from None
    return dict(zip(map(" ".join, cells[::2]), cells[1::2], strict=False))
