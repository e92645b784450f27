"""The public surface as plain data: names, parameters, members, commands, keys and columns.

``python tests/release/surface.py`` prints it. ``surface.json`` is that output for the first
release, and ``surface-2.json`` for the second.
"""

import dataclasses
import inspect
import json
from importlib import import_module

import typer.main

PACKAGES = ("rescheduler", "scenarios", "scenarios.planning", "scenarios.tods", "sim", "analysis")
OURS = ("rescheduler", "scenarios", "sim", "analysis")


def parameters(function):
    """Each parameter's name and kind, and its default where that is a plain value."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # An exception that has Python's own constructor.
        return []
    return [[one.name, one.kind.name, _default(one.default)] for one in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, int | float | str | tuple | None) else "optional"


def members(kind):
    """A class's public attributes, with the parameters of those that are methods."""
    names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for base in kind.__mro__:
        names += vars(base) if base.__module__.partition(".")[0] in OURS else ()
    public = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {n: parameters(v) if callable(v) else None for n, v in public.items()}


def names():
    found = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            entry = {"parameters": parameters(value)} if callable(value) else {}
            entry |= {"members": members(value)} if inspect.isclass(value) else {}
            found[f"{package.__name__}.{name}"] = entry
    # These are the same objects again, so only their names are recorded.
    return found | {f"railcrew.{name}": {} for name in import_module("railcrew").__all__}


def commands():
    """Each command's arguments in order, and its flags with whether they are required."""
    group = typer.main.get_command(import_module("railcrew.cli").app)
    return {
        name: {
            "arguments": [p.metavar for p in command.params if p.param_type_name == "argument"],
            "flags": {
                flag: p.required
                for p in command.params
                if p.param_type_name == "option"
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
        for name, command in group.commands.items()
    }


if __name__ == "__main__":
    lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in (names() | commands()).items()]
    print("{", ",\n".join(lines), "}", sep="\n")
