"""The arguments that the commands on studies share: files, import options and settings."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from panelscore.cli.flags import Callback, SectionOption, flags_of, given, model_flags, on_flag
from panelscore.cli.terminal import show_warnings
from panelscore.errors import InvalidInputError
from panelscore.limits import load_limits
from panelscore.models.json_document import parse_json
from panelscore.models.keywords import validated
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.wording import number

study_files = click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE...")
import_options = model_flags(ImportOptions, "options", "Reading files")


def read(files: Sequence[Path], options: ImportOptions) -> Panel:
    """The study in the files. What was assumed goes to standard error."""
    from panelscore.studies.files import read_panel
    from panelscore.studies.formats.folders import load_paths

    imported = read_panel(load_paths(files), options)
    show_warnings(imported.warnings)
    return imported.panel


def settings_options(command: Callback) -> Callback:
    """Give a command the settings' flags and a settings file, and call it with `settings: Settings`."""

    @functools.wraps(command)
    def with_settings(settings_file: Path | None, **arguments: Any) -> Any:
        flags = given({name: arguments.pop(name) for name in Settings.model_fields})
        document = parse_json(settings_file.read_bytes(), load_limits()) if settings_file else {}
        try:
            settings = validated(Settings, document | flags if isinstance(document, dict) else document, "settings are")
        except InvalidInputError as error:
            error.faults = tuple(
                replace(fault, file=str(settings_file))
                if settings_file and f"{fault.pointer}/".split("/")[1] not in flags
                else on_flag(fault)
                for fault in error.faults
            )
            raise
        return command(settings=settings, **arguments)

    from_file = click.option(
        "--settings",
        "settings_file",
        cls=SectionOption,
        section="Settings",
        type=click.Path(dir_okay=False, path_type=Path),
        help="A JSON file of settings. Flags go before it.",
    )
    return from_file(flags_of(Settings, section="Settings")(with_settings))


def in_short(settings: Settings, cutoff: str = "") -> str:
    """The test and the way of pooling, for a heading. `cutoff` is the one that was used, if there is just one."""
    words = [f"{settings.test} test", f"{settings.weighting} weights"]
    if settings.has_cutoff and settings.cutoff == "optimize":
        words.append(f"cutoff {cutoff} (optimised)" if cutoff else "optimised cutoff")
    elif settings.has_cutoff:
        words.append(f"cutoff {cutoff or number(float(settings.cutoff))}")
    words += [f"{settings.pool} pool"] * (settings.pool != "mixture")
    words += ["recalibrated"] * settings.recalibrate
    words += [f"{settings.interpolation} interpolation"] * (settings.interpolation != "linear")
    return ", ".join(words)
