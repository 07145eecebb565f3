"""Everything that programs may be written against, a line each. Run it to write surface.txt anew."""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path
from typing import get_origin

import typer.main

import pitwatch.methods
from pitwatch import _cli
from pitwatch._web.app import create_app
from pitwatch_edge import events
from pitwatch_edge._cli import _parser

LIST = Path(__file__).with_name("surface.txt")


def library():
    names = [f"pitwatch.methods.{it.name}" for it in pkgutil.iter_modules(pitwatch.methods.__path__)]
    for module in map(import_module, ["pitwatch", events.__name__, *(it for it in names if "._" not in it)]):
        for name in module.__all__:
            it = getattr(module, name)
            yield f"{module.__name__}.{name}{_parameters(it)}"
            for member, value in vars(it).items() if inspect.isclass(it) else ():
                if not member.startswith(("_", "model_")) and (callable(value) or hasattr(value, "__get__")):
                    yield f"{module.__name__}.{name}.{member}{_parameters(getattr(it, member))}"


def commands(command=None, name="pitwatch"):
    command = command or typer.main.get_command(_cli.app)
    for part, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {part}")
    yield " ".join(
        [name, *(it.opts[0] if it.opts[0][0] == "-" else it.name.upper() for it in command.params)]
    )


def edge_commands():
    for name, parser in _parser()._subparsers._group_actions[0].choices.items():
        words = [(it.option_strings or [it.dest.upper()])[0] for it in parser._actions[1:]]
        yield " ".join(["pitwatch-edge", name, *words])


def routes():
    for path, methods in create_app(None).openapi()["paths"].items():
        for method, it in methods.items():
            asked = [one["name"] for one in it.get("parameters", ()) if one["in"] == "query"]
            yield " ".join([method.upper(), path, *asked])


def topics():
    return [getattr(events, it)("<site>", "<gateway>") for it in events.__all__ if it.endswith("_topic")]


def surface():
    return sorted([*library(), *commands(), *edge_commands(), *routes(), *topics()])


def _parameters(it):
    if not callable(it) or get_origin(it) or (inspect.isclass(it) and issubclass(it, Exception)):
        return ""
    found = inspect.signature(it).parameters.values()
    names = (one.name + "=" * (one.default is not one.empty) for one in found if one.name != "self")
    return f"({', '.join(name for name in names if not name.startswith('_'))})"


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in surface()))
