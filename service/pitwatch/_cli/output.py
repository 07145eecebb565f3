"""Printing. Users' text is never taken for markup or for terminal codes."""

import json
import re
import sys
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PIPED_WIDTH = 220


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(_CONTROL.sub(" ", text).encode(encoding, "replace").decode(encoding))


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], note: str = "") -> None:
    """A header that starts with `>` marks a column of figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header in headers:
        figures = header.startswith(">")
        table.add_column(Text(header.lstrip(">")), justify="right" if figures else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_CONTROL.sub(" ", str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    with console.capture() as captured:
        console.print(Text(_CONTROL.sub(" ", title), style="bold"), table, sep="\n")
        if note:
            console.print(Text(_CONTROL.sub(" ", note), style="dim"))
    encoding = sys.stdout.encoding or "utf-8"
    lines = (line.rstrip() for line in captured.get().splitlines())
    print("\n".join(lines).encode(encoding, "replace").decode(encoding), end="\n\n")


def labelled(name: str, simulated: bool) -> str:
    return f"{name} (simulated)" if simulated else name
