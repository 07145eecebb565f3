"""Copies a workbook's sheets into a folder, as pickled runs of rows.

It runs in a process of its own with capped memory: a few bytes of workbook can claim billions of cells.
"""

import pickle
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_BYTES = 1_500_000_000
_MOST_CELLS = 30_000_000


def unpack(source: Path, folder: Path) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with source.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = [it for it in workbook.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
    names = [it.name for it in sorted(sheets, key=lambda it: it.visible != SheetVisibleEnum.Visible)]
    for number, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height * sheet.width > _MOST_CELLS:
            raise MemoryError
        rows = sheet.iter_rows() if sheet.height else iter(())
        with (folder / str(number)).open("wb") as output:
            while run := list(islice(rows, 1000)):
                pickle.dump(run, output)
    (folder / "names").write_bytes(pickle.dumps(names))


if __name__ == "__main__":
    unpack(Path(sys.argv[1]), Path(sys.argv[2]))
