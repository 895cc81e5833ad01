"""Flags follow from the models."""

import shlex
from typing import Literal

import click
import pytest
from click.testing import CliRunner
from pydantic import BaseModel

from panelscore.cli.flags import Command, as_flags, model_flags
from panelscore.cli.main import LIBRARY_COMMANDS, main
from panelscore.errors import InvalidInputError
from panelscore.hub.models.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions
from panelscore.models.base import Flag, Number
from panelscore.studies.models.imports import ImportOptions
from panelscore.studies.models.report import ReportOptions
from panelscore.studies.models.settings import Settings


class Sample(BaseModel, use_attribute_docstrings=True):
    shape: Literal["round", "square"] = "round"
    """The shape. Not in the help. By default what is usual."""
    size: Number | Literal["auto"] = 1.0
    smooth: Flag = True
    names: list[str] = []
    where: list[str] = []
    limits: dict[str, list[Number]] = {}


def parsed(model, words):
    found = []
    command = click.command("sample", cls=Command)(model_flags(model, "value")(lambda value: found.append(value)))
    result = CliRunner().invoke(command, words)
    return found[0] if found else result


def command_at(*words):
    command = main
    for word in words:
        command = command.get_command(click.Context(command), word)
    return command


def test_every_kind_of_field_has_a_flag():
    words = (
        """--shape square --size auto --no-smooth --names '01,"Lee, J"' --names 2 --where a=1,2 --limits x=y=1,2.5"""
    )
    assert parsed(Sample, shlex.split(words)) == Sample(
        shape="square",
        size="auto",
        smooth=False,
        names=["01", "Lee, J", "2"],
        where=["a=1,2"],
        limits={"x=y": [1, 2.5]},
    )
    assert parsed(Sample, []).model_fields_set == set()
    assert "The shape. By default what is usual. [default: round]" in " ".join(
        parsed(Sample, ["--help"]).output.split()
    )


def test_a_refusal_names_the_flag():
    error = parsed(Sample, ["--limits", "x=1,many"]).exception
    assert isinstance(error, InvalidInputError)
    assert str(error.faults[0]) == "--limits x: this should be a valid number"


def test_proposed_options_can_be_pasted():
    options = {
        "where": ["Expert type=It's $HOME", "round=1,2"],
        "item_columns": ["Q, ID", 'SITE "ID"'],
        "rename_columns": ["-a, b=item"],
        "levels": [0.05, 0.5, 0.95],
        "fill_down": True,
        "expert_per_sheet": False,
        "interval": 0.8,
    }
    assert parsed(ImportOptions, shlex.split(as_flags(options))) == ImportOptions(**options)


@pytest.mark.parametrize(
    ("words", "models"),
    [
        ("score", [Settings, ImportOptions]),
        ("report", [Settings, ImportOptions, ReportOptions]),
        ("convert", [ImportOptions]),
        ("hub evaluate", [EvaluationOptions]),
        ("hub weights", [WeightsOptions]),
        ("hub ensemble", [EnsembleOptions]),
        ("hub backtest", [BacktestOptions]),
    ],
)
def test_an_option_has_one_name_as_field_and_flag(words, models):
    flags = {flag for parameter in command_at(*words.split()).params for flag in parameter.opts}
    fields = {name for model in models for name in model.model_fields} - {"candidates"}  # given by --scheme
    assert {"--" + name.replace("_", "-") for name in fields} <= flags


def test_every_flag_has_help_and_stands_once():
    commands = [*map(command_at, LIBRARY_COMMANDS), *command_at("hub").commands.values()]
    for command in commands:
        options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
        assert len({option.name for option in options}) == len(options), command.name
        mute = [option.name for option in options if not (option.help or "[").partition("[")[0].strip()]
        assert set(mute) <= {"format", "output_format", "kind"}, command.name
