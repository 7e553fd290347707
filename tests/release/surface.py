"""Lists what users may rely on, a line for each. To record additions: python -m tests.release.surface"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import typer.main
from pydantic import BaseModel

from crosslayer.cli.main import app

RECORD = Path(__file__).with_name("surface.txt")
MODULES = ("crosslayer", "crosslayer.channels", "crosslayer_client", "crosslayer_client.simulator")


def _call(name, function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature([p for p in parameters if p.name != 'self'])}"


def _members(name, value):
    if inspect.isfunction(value):
        yield _call(name, value)
    elif issubclass(value, Exception):
        yield f"{name} is a {', '.join(base.__name__ for base in value.__bases__)}"
    elif issubclass(value, BaseModel):
        yield from (f"{name}.{field}" for field in value.model_fields)
    else:
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        yield from (f"{name}.{field}" for field in fields or getattr(value, "_fields", []) if field[0] != "_")
        for method, function in inspect.getmembers(value, inspect.isfunction):
            if method[0] != "_" or (method == "__init__" and not fields):
                yield _call(f"{name}.{method}", function)


def surface():
    """Exports with their fields and signatures, and commands with their flags. The routes are in openapi/."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)]
        yield from (f"crosslayer {name} {flag}" for flag in flags if flag.startswith("-"))


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(surface())))
