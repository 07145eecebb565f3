"""Turning an FMEA sheet's rows into grades."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pitwatch._importing.choices import ImportChoices
from pitwatch._importing.remarks import Remarks
from pitwatch._importing.spellings import Spellings
from pitwatch._sheets.fmea import RATINGS, FmeaReader, rating_in
from pitwatch._site.model import Site
from pitwatch._store.staging import StagedGrade
from pitwatch._tables.names import spelling_key
from pitwatch._tables.table import LONGEST_NAME_CHARS, Row, RowError, Table


@dataclass
class GradeReader:
    table: Table
    choices: ImportChoices
    site: Site
    machines: Spellings
    modes: Spellings
    remarks: Remarks

    def __post_init__(self) -> None:
        self._fmea = FmeaReader(self.table, self.remarks.warnings)
        self._by_type: dict[str, list[str]] = {}

    def grades(self, row: Row) -> Iterator[StagedGrade]:
        """A row that names a type of machine is for every machine of that type."""
        fmea_row = self._fmea.read(row, self._scale)
        classes = [self._on_ten_points(rating) for rating in fmea_row.ratings]
        ratings: dict[str, float | str] = dict(zip(RATINGS, classes, strict=True))
        if fmea_row.action:
            ratings["action"] = fmea_row.action
        machine_or_type = self.choices.machine or fmea_row.machine or row.sheet or self._file_stem
        of_type = self._machines_of_type(machine_or_type)
        for name in of_type or [self.machines(machine_or_type[:LONGEST_NAME_CHARS].strip())]:
            yield StagedGrade(name, self.modes(fmea_row.path), fmea_row.description, json.dumps(ratings))

    def _machines_of_type(self, name: str) -> list[str]:
        """An export may give the machine Crusher the type Crusher. A row with that name is the machine's."""
        if name in self.site.imported_types:
            return []
        if name not in self._by_type:
            types = {spelling_key(given): given for given in self.site.imported_types.values()}
            self._by_type[name] = self.site.machines_of_type(name) or self.site.machines_of_type(
                types.get(spelling_key(name), name)
            )
        return self._by_type[name]

    def _on_ten_points(self, rating: float) -> float:
        """On a shorter scale, each rating stands for the centre of its share of the ten points."""
        return rating if self._scale == 10 else (rating - 0.5) * 10 / self._scale + 0.5

    @cached_property
    def _file_stem(self) -> str:
        name = Path(self.table.source).stem.strip()[:LONGEST_NAME_CHARS]
        self.remarks.guesses.append(f"the machine is called {name!r}, after the file (--machine names it)")
        return name

    @cached_property
    def _scale(self) -> int:
        if self.choices.scale:
            return self.choices.scale
        for row in self.table.rows():
            with suppress(RowError):
                if max(rating_in(row, name) for name in RATINGS) > 5:
                    return 10
        self.remarks.guesses.append("ratings run from 1 to 5, as none is higher (--scale 10 says otherwise)")
        return 5
