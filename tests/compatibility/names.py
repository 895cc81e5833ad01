"""The public names outside the HTTP API: commands, flags, settings, functions and the client's methods."""

import inspect

import click

import panelscore
from app import client, scoring
from app.config import Config
from panelscore.cli.main import main
from panelscore.client.transport import Resource


def public_names():
    names = [f"PANELSCORE_{name.upper()}" for name in Config.model_fields]
    names += _command("panelscore", main)
    for module in (scoring, client, panelscore, panelscore.hub, panelscore.scoring, panelscore.client):
        for name in module.__all__:
            names += _callable(f"{module.__name__}.{name}", getattr(module, name))
    with client.Client() as instance:
        names += _methods("Client", instance)
    return sorted(names)


def _command(name, command):
    yield name
    for option in (parameter for parameter in command.params if isinstance(parameter, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from _command(f"{name} {word}", command.get_command(context, word))


def _callable(name, value):
    """The name, and each parameter with its position if it has one."""
    yield name
    if inspect.isroutine(value) or value is client.Client:
        for position, parameter in enumerate(inspect.signature(value).parameters.values()):
            place = {parameter.KEYWORD_ONLY: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, position)
            yield f"{name}({place}: {parameter.name})"


def _methods(name, owner):
    for attribute, value in inspect.getmembers(owner):
        if isinstance(value, Resource):
            yield from _methods(f"{name}.{attribute}", value)
        elif not attribute.startswith("_"):
            yield from _callable(f"{name}.{attribute}", value)
