"""Writing an export's rows and columns as a CSV file or a workbook."""

import csv
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from itertools import groupby

import xlsxwriter

from tests.importing.generator.columns import columns_of, rows_of

_CELL_FORMATS = {datetime: "dd/mm/yyyy hh:mm", date: "dd/mm/yyyy", time: "hh:mm", timedelta: "[h]:mm:ss"}


def write_export(layout, folder):
    if layout.is_workbook:
        path = folder / "export.xlsx"
        with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
            formats = {kind: book.add_format({"num_format": code}) for kind, code in _CELL_FORMATS.items()}
            for name, rows in _sheets(layout).items():
                _write_sheet(layout, book.add_worksheet(name), formats, rows)
        return path
    path = folder / "export.csv"
    with path.open("w", encoding=layout.encoding, newline="") as file:
        lines = ([_as_text(layout, cell) for cell in line] for line in _grid(layout, rows_of(layout)))
        csv.writer(file, delimiter=layout.separator).writerows(lines)
    return path


def head_of(layout, count=9):
    """The first lines of the first sheet, to show in a failure."""
    name, rows = next(iter(_sheets(layout).items()))
    lines = [" | ".join(_as_text(layout, cell) for cell in line) for line in _grid(layout, rows)[:count]]
    return "\n".join([f"[{name}]", *lines] if layout.is_workbook else lines)


def title_rows(layout):
    return [[layout.words["title"]], []] if layout.has_title else []


def _sheets(layout):
    sheets = defaultdict(list)
    for row in rows_of(layout):
        month = layout.words["march" if row.start.month == 3 else "april"]
        sheets[{"one": "Sheet1", "by month": month}.get(layout.sheets, row.machine)].append(row)
    return sheets


def _grid(layout, rows):
    columns = columns_of(layout)
    grid = [*title_rows(layout), [column.group or column.header for column in columns]]
    if layout.has_two_header_rows:
        grid.append([column.header if column.group else "" for column in columns])
    grid += [[column.cell(row) for column in columns] for row in rows]
    if layout.has_totals:
        grid.append([layout.words["total"], *(_total(layout, column, rows) for column in columns[1:])])
    return grid


def _total(layout, column, rows):
    if "duration" not in column.roles and column.header != layout.words["cost"]:
        return ""
    first, *rest = map(column.cell, rows)
    return sum(rest, first)


def _as_text(layout, cell):
    match cell:
        case datetime():
            return cell.strftime(f"{layout.date_format} {layout.clock_format}")
        case date():
            return cell.strftime(layout.date_format)
        case time():
            return cell.strftime("%H:%M:%S" if "24:00:00" in layout.times else layout.clock_format)
        case timedelta():
            hours, minutes = divmod(cell // timedelta(minutes=1), 60)
            return f"{hours:02}:{minutes:02}:00"
        case float():
            return f"{cell:.7f}".rstrip("0").removesuffix(".").replace(".", layout.decimal)
    return str(cell)


def _write_sheet(layout, sheet, formats, rows):
    grid = _grid(layout, rows)
    hidden = set()
    for top, left, bottom, right in _merged_ranges(layout, rows):
        sheet.merge_range(top, left, bottom, right, "")
        hidden |= {(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)}
        hidden.remove((top, left))
    for row, line in enumerate(grid):
        for column, cell in enumerate(line):
            if (row, column) in hidden:
                continue
            if layout.has_text_cells:
                sheet.write(row, column, _as_text(layout, cell))
            else:
                sheet.write(row, column, cell, formats.get(type(cell)))


def _merged_ranges(layout, rows):
    """Each range is its top, left, bottom and right."""
    columns = columns_of(layout)
    top = len(title_rows(layout))
    for place, column in enumerate(columns):
        if layout.has_two_header_rows and not column.group:
            yield top, place, top + 1, place
        elif layout.has_two_header_rows and column.header == layout.words["date"]:
            yield top, place, top, place + 1
        if layout.has_merged_cells and {"machine", "date"} & set(column.roles):
            first = top + 1 + layout.has_two_header_rows
            for _, alike in groupby((row.machine, column.cell(row)) for row in rows):
                count = len(list(alike))
                if count > 1:
                    yield first, place, first + count - 1, place
                first += count
