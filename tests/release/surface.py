"""Describes public names, command lines and JSON, and says what a later description has lost."""

import dataclasses
import inspect
from importlib import import_module

import click

from tocsin_host.cli import tocsin

_PLAIN = (bool, int, float, str, type(None))
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters_of(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None  # an exception, or a type of another library
    described = []
    for one in parameters:
        described.append({"name": one.name, "kind": one.kind.name})
        if one.default is not one.empty:
            described[-1]["default"] = one.default if isinstance(one.default, _PLAIN) else "..."
    return described


def _members(cls):
    names = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for base in cls.__mro__:
        if base.__module__.startswith("tocsin"):
            names += vars(base)
    return sorted({name for name in names if not name.startswith("_")})


def describe(module_name, name):
    """By dotted name: it, and each of its members if it is a class."""
    value = getattr(import_module(module_name), name)
    if isinstance(value, _PLAIN):
        return {name: {"value": value}}
    found = {name: {"parameters": parameters_of(value) if callable(value) else None}}
    if inspect.isclass(value):
        found[name]["bases"] = [base.__name__ for base in value.__mro__[1:-1]]
        for member in _members(value):
            inner = getattr(value, member, None)
            parameters = parameters_of(inner) if inspect.isroutine(inner) else None
            found[f"{name}.{member}"] = {"parameters": parameters}
    return found


def broken_calls(old, new):
    """Why a call that suited the `old` parameters may not suit the `new`."""
    by_name = {one["name"]: one for one in new}
    for position, was in enumerate(old):
        name, now = was["name"], by_name.get(was["name"])
        if now is None:
            yield f"{name} is gone"
        elif now["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"{name} has become {now['kind']}"
        elif was["kind"] in _BY_POSITION and new.index(now) != position:
            yield f"{name} has moved"
        elif "default" in was and ("default" not in now or now["default"] != was["default"]):
            yield f"the default of {name} has changed"
    for name in by_name.keys() - {one["name"] for one in old}:
        if "default" not in by_name[name] and not by_name[name]["kind"].startswith("VAR"):
            yield f"{name} is new and has no default"


def command_lines():
    """For each command, its arguments and each spelling of each option."""
    context = click.Context(tocsin)
    commands = {name: tocsin.get_command(context, name) for name in tocsin.list_commands(context)}
    return {name: dict(_options(command)) for name, command in ({"": tocsin} | commands).items()}


def _options(command):
    for index, one in enumerate(command.params):
        is_option = isinstance(one, click.Option)
        for spelling in one.opts + one.secondary_opts if is_option else [f"argument {index + 1}"]:
            yield (
                spelling,
                {
                    "required": one.required,
                    "takes_value": not (is_option and one.is_flag),
                    "many": one.multiple or one.nargs < 0,
                    "choices": list(getattr(one.type, "choices", [])),
                },
            )


def lost(old, new, place=""):
    """The places in the JSON value `old` that `new` lacks or has changed. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from lost(old[key], new[key], f"{place}.{key}")
            else:
                yield f"{place}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (was, now) in enumerate(zip(old, new, strict=True)):
            yield from lost(was, now, f"{place}[{index}]")
    elif old != new:
        yield f"{place} was {old!r} and is {new!r}"


def key_paths(value, place=""):
    """Every key in a JSON value, as a dotted path."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, place)}
    paths = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        paths |= {f"{place}.{key}"} | key_paths(item, f"{place}.{key}")
    return paths
