"""One column that may hold the machines' types: what its header says, and what it says of each machine."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

from pitwatch._importing.columns.survey import NOTHING
from pitwatch._importing.columns.vocabulary import Idea, ideas_of, words_in
from pitwatch._importing.states.labels import meaning_of
from pitwatch._monitor.states import DOWNTIME
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.names import spelling_key
from pitwatch._tables.table import LONGEST_NAME_CHARS

_OF_A_TYPE = frozenset(
    [
        "type",
        "class",
        "classification",
        "category",
        "kind",
        "group",
        "family",
        "tipo",
        "classe",
        "clase",
        "classificacao",
        "clasificacion",
        "categoria",
        "grupo",
        "familia",
        "jenis",
        "tipe",
        "kelas",
        "kategori",
        "kelompok",
    ]
)
_OF_A_MODEL = frozenset({"model", "modelo"})
_OF_A_MAKER = frozenset({"make", "manufacturer", "brand", "oem", "marca", "fabricante", "merek", "merk"})
_OF_A_LABEL = frozenset({"description", "descr", "desc", "descricao", "descripcion", "and", "e", "y"})
# SAP calls a machine's type its object type.
_SAP_HEADERS = frozenset({("eqart",), ("typbz",), ("object", "type"), ("technical", "object", "type")})
_UNKNOWN = NOTHING | {"unknown", "tbc", "tbd", "desconhecido", "desconocido", "not assigned"}
_MOST_LABELS_JUDGED = 100
_SHARE_OF_SLIPS = 0.1


class TypeHeader(IntEnum):
    """What a header says of its column. The surest comes first."""

    MACHINE_TYPE = 0
    MODEL = 1
    FLEET = 2
    # A bare "Type" may be that of a stop or of an order, and one maker builds many kinds of machine.
    VAGUE = 3

    @classmethod
    def of(cls, header: str) -> "TypeHeader | None":
        if words_in(header) in _SAP_HEADERS:
            return cls.MACHINE_TYPE
        words = set(words_in(header)) - _OF_A_LABEL
        of_machine = _with_ideas(words, Idea.MACHINE, Idea.KIND_OF_MACHINE, Idea.UNIT)
        of_fleet = _with_ideas(words, Idea.FLEET)
        of_number = _with_ideas(words, Idea.ID)
        rest = words - of_machine - of_fleet - of_number - _with_ideas(words, Idea.NAME, Idea.CODE)
        if rest - _OF_A_TYPE - _OF_A_MODEL - _OF_A_MAKER:
            return None
        if rest & _OF_A_MODEL:
            return cls.MODEL
        if rest:
            return cls.MACHINE_TYPE if rest & _OF_A_TYPE and (of_machine or of_fleet) else cls.VAGUE
        # "Equipment" may hold Truck, beside a "Unit no" that tells the trucks apart.
        if of_machine and of_machine == set(words_in(header)):
            return cls.VAGUE
        # A fleet number is a machine's own.
        return cls.FLEET if of_fleet and not of_number else None


@dataclass(eq=False)
class TypeColumn:
    """`name` is what `--column` calls it. Its properties may be read once all its cells are counted.

    `known` are the types that the site has already, whose spellings are used.
    """

    index: int
    name: str
    header: TypeHeader
    known: list[str]
    cell_counts: Counter[tuple[str, Cell]] = field(default_factory=Counter)

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The type that each text stands for: in a known spelling, or else in the file's commonest."""
        counts: Counter[str] = Counter()
        for (_, cell), rows in self.cell_counts.items():
            counts[_type_in(cell)] += rows
        by_key = {spelling_key(name): name for name in reversed(self.known)}
        return {
            text: text if text in self.known else by_key.setdefault(spelling_key(text), text)
            for text, _ in counts.most_common()
            if text
        }

    @cached_property
    def rows_by_type(self) -> dict[str, Counter[str]]:
        """For each machine that has a type, how many of its rows give each one."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for (machine, cell), rows in self.cell_counts.items():
            if text := _type_in(cell):
                counts[machine][self.spellings[text]] += rows
        return dict(sorted(counts.items()))

    @cached_property
    def by_machine(self) -> dict[str, str]:
        """The type of most of a machine's rows. Of two with as many, it is the one that appears later."""
        return {
            machine: max(reversed(rows), key=rows.__getitem__) for machine, rows in self.rows_by_type.items()
        }

    @cached_property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(self.spellings.values()))[:_MOST_LABELS_JUDGED]

    @property
    def mixed_machines(self) -> list[str]:
        return [machine for machine, rows in self.rows_by_type.items() if len(rows) > 1]

    @property
    def is_steady(self) -> bool:
        """Whether each machine has one value, but for a few slips."""
        rows = sum(counts.total() for counts in self.rows_by_type.values())
        agreeing = sum(max(counts.values()) for counts in self.rows_by_type.values())
        mostly_one = 2 * len(self.mixed_machines) < len(self.rows_by_type)
        return mostly_one or rows - agreeing <= _SHARE_OF_SLIPS * rows

    @property
    def names_stops(self) -> bool:
        """Whether most of its values are such as Breakdown and Preventive."""
        stops = [
            label
            for label in self.labels
            if meaning_of(label).state in DOWNTIME and not _names_machines(label)
        ]
        return 2 * len(stops) > len(self.labels)

    @property
    def is_plain(self) -> bool:
        """Whether its header and its values leave no doubt of what it is."""
        if self.header in (TypeHeader.MACHINE_TYPE, TypeHeader.MODEL):
            return True
        # At some mines a fleet is a single machine, which then has a number of its own.
        is_own_number = len(set(self.by_machine.values())) == len(self.by_machine) and all(
            label not in self.known and any(map(str.isdigit, label)) for label in self.labels
        )
        names_kinds = all(label in self.known or _names_machines(label) for label in self.labels)
        return not is_own_number and (self.header is TypeHeader.FLEET or names_kinds)


def _type_in(cell: Cell) -> str:
    """It is empty if the cell names no type."""
    text = "".join(filter(str.isprintable, " ".join(text_of(cell).split())))[:LONGEST_NAME_CHARS].strip()
    return text if text.lower() not in _UNKNOWN and any(map(str.isalnum, text)) else ""


def _with_ideas(words: set[str], *ideas: Idea) -> set[str]:
    return {word for word in words if not ideas_of(word).isdisjoint(ideas)}


def _names_machines(label: str) -> bool:
    words = {form for word in words_in(label) for form in (word, word.removesuffix("s"))}
    return bool(_with_ideas(words, Idea.KIND_OF_MACHINE))
