"""Finding a column by the name that a user gives, and the questions that ask for one."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from pitwatch import InputError
from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.names import Roles, equal_fits, plain
from pitwatch._tables.profiles import CellKind, profile_of
from pitwatch._tables.questions import FlagAnswer, Question, column_answer, samples_of
from pitwatch._tables.stacks import Stack
from pitwatch_edge._shared.text import did_you_mean

# `Date#2` is the second column that is headed Date, and `#1` is the first that has no header.
_NUMBERED = re.compile(r"(.*)#([1-9]\d{0,3})")
# These roles only describe a row. No figure depends on them, so the first column that fits is taken.
_REMARK_ROLES = {"reason", "cause", "action", "description"}
_MOST_OFFERED = 12
_SAMPLES_IN_AN_ANSWER = 3

Sample = Sequence[Sequence[Cell]]


def find_column(source: str, name: str, headers: Sequence[str], stack: Stack) -> int:
    """A header that is spelt exactly so is preferred to one that differs in case or punctuation."""
    numbered = _NUMBERED.fullmatch(name.strip())
    if numbered and name.strip() not in headers:
        alike = [column for column, header in enumerate(headers) if header == numbered[1]]
        if int(numbered[2]) <= len(alike):
            return alike[int(numbered[2]) - 1]
    for simplify in (str.strip, plain):
        for names in (headers, [" ".join(parts) for parts in stack.parts]):
            for column, header in enumerate(names):
                if simplify(header) == simplify(name):
                    return column
    # A parent is written over the first of its columns, so that is the column that it names.
    found = sorted(
        {
            column
            for level in stack.cells
            for column, text in enumerate(level)
            if text and plain(text) == plain(name)
        }
    )
    if len(found) > 1:
        names = [repr(headers[column]) for column in found]
        raise InputError(f"{source}: {name!r} is part of {', '.join(names)}. Give --column the full name")
    if not found:
        raise InputError(f"{source}: no column is named {name!r}. {did_you_mean(name, headers)}")
    return found[0]


def unique_name(headers: Sequence[str], column: int) -> str:
    header = headers[column]
    if header and headers.count(header) == 1:
        return header
    return f"{header}#{headers[: column + 1].count(header)}"


def columns_by_role(
    headers: Sequence[str], stack: Stack, roles: Roles, sample: Sample
) -> dict[str, list[int]]:
    """The columns that could play each role. A role that no full name fits may go by a name's last part."""
    fits = equal_fits(headers, roles)
    taken = {column for columns in fits.values() for column in columns}
    own_names = [
        parts[-1] if len(parts) > 1 and headers[column] and column not in taken else ""
        for column, parts in enumerate(stack.parts)
    ]
    fits |= equal_fits(own_names, {role: names for role, names in roles.items() if role not in fits})
    return {role: _worth_asking(role, columns, headers, sample) for role, columns in fits.items()}


def _worth_asking(role: str, columns: list[int], headers: Sequence[str], sample: Sample) -> list[int]:
    """The first column, and each rival that would give other values and has as good a claim."""
    first, *rivals = columns
    if not rivals or role in _REMARK_ROLES:
        return [first]
    values = {column: [text_of(cells[column]) for cells in sample] for column in columns}
    has_words = profile_of([[text] for text in values[first]], 1).kinds == [CellKind.WORDS]
    kept = [first]
    for rival in rivals:
        # `Severity (revised)` qualifies `Severity`, and `Failure mode effects` is not a failure mode.
        is_qualified = headers[rival] != headers[first] and headers[rival].startswith(f"{headers[first]} ")
        is_about_it = has_words and _ends_with(headers[first], role) and not _ends_with(headers[rival], role)
        if any(values[rival]) and values[rival] != values[first] and not is_qualified and not is_about_it:
            kept.append(rival)
    return kept


def _ends_with(header: str, role: str) -> bool:
    return plain(header).endswith(plain(role))


def which_column(role: str, columns: list[int], headers: Sequence[str], sample: Sample) -> Question:
    names = list(dict.fromkeys(headers[column] for column in columns))
    if len(names) == 1:
        doubt = f"{len(columns)} columns are named {names[0]!r}"
    else:
        doubt = f"The columns {', '.join(map(repr, names))} fit equally well"
    answers = [_answer(role, column, headers, sample) for column in columns]
    return Question(
        "column", f"{doubt}, so {role} is in doubt. Which is it?", answers, other=("--column", f"{role}=")
    )


def plausible_columns(
    role: str, usual_names: str, free: list[int], headers: Sequence[str], sample: Sample
) -> list[int]:
    """The free columns that hold anything, with those whose headers are most like the role's names first."""
    names = [plain(role), *map(plain, usual_names.split(", "))]

    def likeness(column: int) -> float:
        return max(SequenceMatcher(None, name, plain(headers[column])).ratio() for name in names if name)

    filled = [column for column in free if any(text_of(cells[column]) for cells in sample)]
    return sorted(filled, key=likeness, reverse=True)[:_MOST_OFFERED]


def no_column_found(role: str, headers: Sequence[str]) -> str:
    among = ", ".join(filter(None, headers))[:300]
    return f"found no column for {role} among {among}. Name one with --column {role}=HEADER"


def missing_column(role: str, offered: list[int], headers: Sequence[str], sample: Sample) -> Question:
    answers = [_answer(role, column, headers, sample) for column in offered]
    return Question(
        "column", f"Pitwatch {no_column_found(role, headers)}.", answers, other=("--column", f"{role}=")
    )


def _answer(role: str, column: int, headers: Sequence[str], sample: Sample) -> FlagAnswer:
    values = samples_of(text_of(cells[column]) for cells in sample)[:_SAMPLES_IN_AN_ANSWER]
    meaning = f"holds {', '.join(map(repr, values))}" if values else "is empty"
    return column_answer(role, unique_name(headers, column), meaning)
