"""A column seen whole, its header together with all its cells, so that both can decide what it is."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pitwatch._sheets.remarks import has_digit, is_unfilled
from pitwatch._site.names import NUMBERED_NAME
from pitwatch._tables.names import plain
from pitwatch._tables.questions import samples_of
from pitwatch._tables.table import Row, Table

# A number, with what people write around a life: `>2600`, `2600+`, `900 h` or `2600 (S)`.
MARKED_FIGURE = re.compile(
    r"(?P<before>[>≥]=?)? ?(?P<figure>[+-]?[.,]?\d[\d.,' ]*?(?:[eE][+-]?\d+)?)"
    r" ?\(?(?P<word>[^\W\d]+)?\)?\.? ?(?P<after>[+*†])?"
)


def phrases(listed: str) -> re.Pattern[str]:
    """A pattern for any of these plain words or phrases. A star stands for the rest of a word."""
    choices = sorted(listed.split(", "), key=len, reverse=True)
    return re.compile(r"\b(?:" + "|".join(choices).replace("*", r"\w*") + r")\b")


MACHINE_HEADERS = phrases(
    "machine, unit, asset, equipment, equip, truck, vehicle, loader, excavator, dozer, drill, conveyor, rig, "
    "maquina, equipamento, equipo, caminhao, camion, mesin, alat"
)
SERIAL_HEADERS = phrases("serial*, serie, sn, id, tag, ref, index, obs, row, seq*, order, wo, lot, batch")
NOTE_HEADERS = phrases("comment*, note*, remark*, description, text, observa*, coment*, keterangan, catatan")
# These describe where, when and by whom a part was used. They say neither what it is nor how its life ended.
CIRCUMSTANCE_HEADERS = phrases(
    "position, pos, side, location, axle, frame, site, mine, pit, area, plant, line, shift, crew, operator, "
    "technician, fitter, by, date, day, week, month, year, cost*, price, posicao, posicion, lado, turno, "
    "local, data, fecha, custo, lokasi, tanggal"
)


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """`name` is what --column takes for it. `texts` has one cell for each row that is being read."""

    index: int
    header: str
    name: str
    texts: Sequence[str]

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.texts)

    @cached_property
    def filled(self) -> list[str]:
        """Each different text, but for the unfilled ones."""
        return [text for text in self.counts if not is_unfilled(text)]

    @cached_property
    def holds_figures(self) -> bool:
        with_digits = [text for text in self.filled if has_digit(text)]
        figures = sum(1 for text in with_digits if MARKED_FIGURE.fullmatch(text))
        return figures > len(with_digits) / 2

    @cached_property
    def whole_numbers(self) -> list[int] | None:
        """The filled cells in their order, or None if any of them is not a whole number."""
        if not self.filled or not all(re.fullmatch(r"\d{1,15}([.,]0)?", text) for text in self.filled):
            return None
        numbers = {text: int(re.split(r"[.,]", text)[0]) for text in self.filled}
        return [numbers[text] for text in self.texts if text in numbers]

    @property
    def numbers_the_rows(self) -> bool:
        numbers = self.whole_numbers or []
        return len(numbers) > 3 and numbers == list(range(1, len(numbers) + 1))

    @property
    def repeats(self) -> bool:
        return len(self.counts) < len(self.texts)

    @property
    def holds_numbered_names(self) -> bool:
        return bool(self.filled) and all(map(NUMBERED_NAME.fullmatch, self.filled))

    @property
    def samples(self) -> list[str]:
        return samples_of(self.counts)

    @property
    def title(self) -> str:
        return repr(self.name) if self.name else f"column {self.index + 1}"

    def says(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.search(plain(self.header)) for pattern in patterns)


def columns_of(table: Table, rows: Sequence[Row]) -> list[SheetColumn]:
    return [
        SheetColumn(
            index,
            header=f"{header} ({unit})" if unit else header,
            name=table.name_of(index),
            texts=[row.text(index) for row in rows],
        )
        for index, (header, unit) in enumerate(zip(table.headers, table.units, strict=True))
    ]


def chosen_column(table: Table, columns: Iterable[SheetColumn], role: str) -> SheetColumn | None:
    """The column that the user has given this role."""
    return assigned_column(table, columns, role) if role in table.layout.columns else None


def assigned_column(table: Table, columns: Iterable[SheetColumn], role: str) -> SheetColumn | None:
    """The column that has this role by the user's choice, or else by its header alone."""
    return next((column for column in columns if column.index == table.columns.get(role)), None)


def unclaimed(table: Table, columns: Iterable[SheetColumn]) -> list[SheetColumn]:
    """The columns that hold something, and that the user has given no role."""
    claimed = {table.columns.get(role) for role in table.layout.columns}
    return [column for column in columns if column.index not in claimed and any(column.counts)]
