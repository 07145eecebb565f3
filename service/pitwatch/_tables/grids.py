"""A file's cells, before anything is known of what they mean."""

import csv
import pickle
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path

from pitwatch import InputError
from pitwatch._tables.decoding import encoding_of

MAX_FILE_BYTES = 500_000_000
MAX_COLUMNS = 1000
_MAX_LINE_CHARS = 1_000_000
_UNPACK_LIMIT_S = 300

Cell = str | float | bool | datetime | date | time | timedelta


@dataclass(frozen=True)
class Grid:
    """One way to read the file: a workbook's sheet, or its text cut at a separator."""

    rows: Callable[[], Iterator[list[Cell]]]
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: str | None = None


def grids_of(path: Path, encoding: str | None) -> list[Grid]:
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InputError(f"{path} is a pipe or a device: save it as a file first")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB: split it")
        with path.open("rb") as file:
            head = file.read(512)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(path)
    if head.startswith((b"%PDF", b"\x1f\x8b", b"\x89PNG", b"SQLite")) or head.lstrip().startswith(
        (b"<", b"{")
    ):
        raise InputError(f"{path} is not a table: save it as CSV, xlsx, xls or ods")
    found, guessed = encoding_of(path, encoding)
    return [
        Grid(partial(_text_rows, path, found, it), separator=it, guessed_encoding=found if guessed else None)
        for it in ",;\t|"
    ]


def _text_rows(path: Path, encoding: str, separator: str) -> Iterator[list[Cell]]:
    number = 0

    def lines(read: Callable[[int], str]) -> Iterator[str]:
        while line := read(_MAX_LINE_CHARS):
            if len(line) == _MAX_LINE_CHARS:
                raise csv.Error
            yield line.strip("\ufeff\x1a\0")

    with path.open(encoding=encoding) as file:
        try:
            for number, row in enumerate(  # noqa: B007 - the handler needs it
                csv.reader(lines(file.readline), delimiter=separator, skipinitialspace=separator != "\t"), 1
            ):
                yield row  # type: ignore[misc]
        except csv.Error:
            raise InputError(f"{path}, row {number + 1}: too long, or a quote is never closed") from None


def _sheets(path: Path) -> list[Grid]:
    too_large = InputError(f"{path} unpacks to more than the limit for a workbook: save it as CSV")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise too_large
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        pass
    # It is removed when the last of the grids is let go.
    folder = tempfile.TemporaryDirectory(prefix="pitwatch-")
    command = [sys.executable, "-P", str(Path(__file__).with_name("unpacker.py")), str(path), folder.name]
    try:
        ended = subprocess.run(command, capture_output=True, timeout=_UNPACK_LIMIT_S, check=False)
    except subprocess.TimeoutExpired:
        raise too_large from None
    if ended.returncode:
        if re.search(rb"MemoryError|limit exceeded|memory allocation|capacity overflow", ended.stderr):
            raise too_large
        raise InputError(f"{path} cannot be read as a workbook: it is damaged, or has a password")

    def rows(number: int) -> Iterator[list[Cell]]:
        with Path(folder.name, str(number)).open("rb") as file:
            while file.peek(1):
                yield from pickle.load(file)

    names = pickle.loads(Path(folder.name, "names").read_bytes())
    return [Grid(partial(rows, number), sheet=name) for number, name in enumerate(names)]
