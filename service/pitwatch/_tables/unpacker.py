"""Copies a workbook's sheets into a folder, as pickled runs of rows.

It runs in a process of its own with capped memory: a few bytes of workbook can claim billions of cells.
"""

import pickle
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_BYTES = 1_500_000_000
_MOST_CELLS = 30_000_000
_ROWS_IN_A_RUN = 1000


def unpack(source: Path, folder: Path) -> None:
    """Write a file for each sheet, named by its number, and a file called `sheets` that lists them.

    That list has each sheet's name, whether it is hidden, and its merged ranges.
    """
    _limit_memory()
    with source.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    worksheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    listed = []
    for number, about in enumerate(worksheets):
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.height * sheet.width > _MOST_CELLS:
            raise MemoryError
        with (folder / str(number)).open("wb") as output:
            merged = _copy_rows(sheet, output) if sheet.height else []
        listed.append((about.name, about.visible != SheetVisibleEnum.Visible, merged))
    (folder / "sheets").write_bytes(pickle.dumps(listed))


def _copy_rows(sheet: CalamineSheet, output: BinaryIO) -> list[tuple[int, int, int, int, object]]:
    """Return the merged ranges that hold a value, from the top down, with the fields of `MergedRange`."""
    # Calamine gives the blank rows above a sheet's first cell, but not the blank columns to its left.
    _, first_column = sheet.start or (0, 0)
    waiting = sorted(sheet.merged_cell_ranges or (), reverse=True)
    merged: list[tuple[int, int, int, int, object]] = []
    rows = sheet.iter_rows()
    rows_before = 0
    while run := list(islice(rows, _ROWS_IN_A_RUN)):
        pickle.dump(run, output)
        while waiting and waiting[-1][0][0] < rows_before + len(run):
            (top, left), (bottom, right) = waiting.pop()
            cells = run[top - rows_before]
            column = left - first_column
            if 0 <= column < len(cells) and cells[column] != "":
                merged.append((top + 1, bottom + 1, column, right - first_column, cells[column]))
        rows_before += len(run)
    return merged


def _limit_memory() -> None:
    """Not every system has these limits, or allows them to be set."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


if __name__ == "__main__":
    unpack(Path(sys.argv[1]), Path(sys.argv[2]))
