import openpyxl
import pytest


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets, each a list of rows. `merged` holds ranges of the first sheet, such as A2:A3."""

    def save(sheets, *, merged=(), hidden=()):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        for cells in merged:
            book.worksheets[0].merged_cells.add(cells)
        path = tmp_path / f"book{len(list(tmp_path.iterdir()))}.xlsx"
        book.save(path)
        return path

    return save
