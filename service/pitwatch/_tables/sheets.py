"""Which of a workbook's sheets are the table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from pitwatch import InputError
from pitwatch._tables.alignment import align
from pitwatch._tables.grids import Grid, text_of
from pitwatch._tables.headers import Header
from pitwatch._tables.names import Roles, match_roles, plain
from pitwatch._tables.periods import is_numbered_thing
from pitwatch._tables.profiles import MEASURED, CellKind, profile_of
from pitwatch._tables.questions import FlagAnswer, Question
from pitwatch_edge._shared.text import did_you_mean

# No spreadsheet allows this character in a sheet's name, so it can stand between several names.
BETWEEN_SHEETS = "/"

_EXAMPLE = re.compile(r"\b(examples?|exemplos?|ejemplos?|contoh|template|plantilla)\b|^(sample|modelo|demo)$")
_ASIDE = re.compile(
    r"\b(summary|resumo|resumen|rekap\w*|ringkasan|pivot\w*|dinamica|dashboard|kpis?|pareto|charts?|graficos?"
    r"|totals?|legend|legenda|leyenda|lookups?|scales?|criteria|guide|instructions|readme)\b"
)
_COPY = re.compile(r"\b(copy|copia|salinan|backup|bak|bkp|respaldo|old|antig[oa]|draft|rascunho)\b|\(\d+\)$")
_AGGREGATE = re.compile(r"(sum|count|average|soma|suma|contagem) (of|de) |row labels|rotulos de linha")
_SUMMARY = "a summary or a legend"
_OF_A_TYPE = re.compile(r"\b(type|model|tipo|modelo|tipe|jenis)\b")
_MOST_ROWS_COMPARED = 100_000
_FEWEST_SHARED_COLUMNS = 3
_FEWEST_ROLES_OF_A_LOG = 3


@dataclass
class SheetChoice:
    """`main` fits the roles best, and names the columns. If there is a `question`, this is its first answer.

    `reasons` says why a sheet with the table's columns is not used.
    """

    main: Header
    used: list[Header]
    reasons: dict[str, str] = field(default_factory=dict)
    question: Question | None = None


def sheets_named(source: str, grids: list[Grid], names: str) -> list[Grid]:
    known = {grid.sheet or "": grid for grid in grids}
    kept = set()
    for name in [names] if names in known else names.split(BETWEEN_SHEETS):
        alike = [sheet for sheet in known if sheet == name] or [
            sheet for sheet in known if plain(sheet) == plain(name)
        ]
        if not alike:
            raise InputError(f"{source}: no such sheet as {name!r}. {did_you_mean(name, known)}")
        kept.add(alike[0])
    return [grid for name, grid in known.items() if name in kept]


def join_named(source: str, headers: list[Header], roles: Roles) -> SheetChoice:
    main = max(headers, key=lambda header: header.score)
    for header in headers:
        if not _has_same_columns(header, main, roles, by_role=True):
            raise InputError(
                f"{source}: the sheets {main.sheet!r} and {header.sheet!r} have different columns. "
                "Give them the same headers, or use them one at a time"
            )
    return SheetChoice(main, headers)


def best_sheet(headers: list[Header], roles: Roles) -> Header:
    """Of the sheets that fit best, a visible one with rows and an ordinary name is preferred."""
    best = max(headers, key=lambda header: header.score)
    alike = [
        header
        for header in headers
        if header.score.points == best.score.points or _has_same_columns(header, best, roles)
    ]
    return max(
        alike,
        key=lambda header: (
            bool(header.below),
            not _reason_to_pass(header),
            not _is_named_as_copy(header),
            header.score,
        ),
    )


def choose_sheets(headers: list[Header], roles: Roles, *, joins: bool) -> SheetChoice:
    main = best_sheet(headers, roles)
    choice = SheetChoice(main, [main])
    alike = []
    rivals = []
    for header in headers:
        if header is main or not header.below:
            continue
        has_same_columns = _has_same_columns(header, main, roles)
        reason = _reason_to_pass(header)
        # With just the same headers, `Belt scale` may be a machine, so its rows decide.
        if reason == _SUMMARY and header.names == main.names:
            alike.append(header)
        elif reason and (header.grid.is_hidden or reason != _reason_to_pass(main)):
            if has_same_columns:
                choice.reasons[header.sheet] = reason
        elif has_same_columns:
            alike.append(header)
        elif _is_rival(header, main, roles, is_log=joins):
            rivals.append(header)
    versions = _sort_out_copies(choice, alike, roles) if alike else []
    choice.used.sort(key=headers.index)
    if joins:
        choice.question = _question_of_joining(choice.used, versions, rivals, choice.main, roles)
    else:
        fitting = {*choice.used, *rivals, *(version for version, _ in versions)} - {choice.main}
        choice.question = _question_of_one([choice.main, *sorted(fitting, key=headers.index)])
        choice.used = [choice.main]
    return choice


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def _reason_to_pass(header: Header) -> str | None:
    name = plain(header.sheet)
    if header.grid.is_hidden:
        return "hidden"
    if _EXAMPLE.search(name):
        return "named as an example"
    if _ASIDE.search(name) or any(_AGGREGATE.match(plain(text)) for text in header.names):
        return _SUMMARY
    return None


def _is_named_as_copy(header: Header) -> bool:
    name = plain(header.sheet)
    return bool(_COPY.search(name) or _COPY.search(header.sheet) or _ASIDE.search(name))


def _kinds_by_role(header: Header, roles: Roles) -> dict[str, CellKind]:
    kinds = profile_of(header.below, len(header.names)).kinds
    return {role: kinds[column] for role, column in match_roles(header.names, roles).items()}


def _has_same_columns(header: Header, main: Header, roles: Roles, *, by_role: bool = False) -> bool:
    """A column more or less is allowed. One role under two headers is not, as its units may differ."""
    places = align(header.names, main.names, roles if by_role else None)
    extra = {column for column, name in enumerate(header.names) if name and column not in places}
    lacking = {place for place, name in enumerate(main.names) if name} - set(places.values())
    if not extra and not lacking:
        return True
    extra_roles = {role for role, column in match_roles(header.names, roles).items() if column in extra}
    lacking_roles = {role for role, place in match_roles(main.names, roles).items() if place in lacking}
    if extra_roles and lacking_roles:
        return False
    if by_role:
        return bool(places)
    has_dates = [
        CellKind.DATE in _kinds_by_role(sheet, roles).values() for sheet in (header, main) if sheet.below
    ]
    return (
        len(places) >= _FEWEST_SHARED_COLUMNS
        and max(len(extra), len(lacking)) <= max(1, len(places) // 2)
        and len(set(has_dates)) <= 1
    )


def _is_rival(header: Header, main: Header, roles: Roles, *, is_log: bool) -> bool:
    """A rival log has times of its own. A list of machines or a table of sums has at most one such column."""
    kinds, main_kinds = _kinds_by_role(header, roles), _kinds_by_role(main, roles)
    measured, main_measured = (
        sum(kind in MEASURED for kind in found.values()) for found in (kinds, main_kinds)
    )
    if not kinds or measured < min(2, main_measured):
        return False
    if not is_log or CellKind.DATE not in main_kinds.values():
        return header.score.points >= main.score.points and kinds.keys() >= main_kinds.keys()
    return CellKind.DATE in kinds.values() and len(kinds) >= min(_FEWEST_ROLES_OF_A_LOG, len(main_kinds))


def _sort_out_copies(choice: SheetChoice, alike: list[Header], roles: Roles) -> list[tuple[Header, Header]]:
    """Use each sheet that has rows of its own. Return each doubtful copy, with its original."""
    sheets = [choice.main, *alike]
    places = {header: align(header.names, choice.main.names) for header in sheets}
    shared = sorted(set.intersection(*(set(found.values()) for found in places.values())))
    # Without a column of machines, equal rows on two sheets may be the stops of two machines.
    naming = ["" if _OF_A_TYPE.search(plain(name)) else name for name in choice.main.names]
    machine = match_roles(naming, roles).get("machine")
    rows_name_machines = machine in shared
    rows = {header: _row_hashes(header, places[header], shared, machine) for header in sheets}
    versions = []
    choice.used = []
    seen: set[int] = set()
    for header in sorted(sheets, key=lambda header: (_is_named_as_copy(header), -len(rows[header]))):
        repeated = rows[header] & seen
        original = max(choice.used, key=lambda used: len(repeated & rows[used]), default=header)
        is_copy = _is_named_as_copy(header) and not _is_named_as_copy(original)
        # Machines in one line stop together, so sheets that are named after them may well share their rows.
        are_machines = not rows_name_machines and all(
            is_numbered_thing(one.sheet) for one in (header, original)
        )
        if repeated and (is_copy or (repeated == rows[header] and rows_name_machines)):
            choice.reasons[header.sheet] = f"repeats rows of {original.sheet!r}"
        elif is_copy or (2 * len(repeated) > len(rows[header]) and not are_machines):
            versions.append((header, original))
        else:
            choice.used.append(header)
            seen |= rows[header]
    if choice.main not in choice.used:
        choice.main = max(choice.used, key=lambda header: header.score)
    return versions


def _row_hashes(header: Header, places: dict[int, int], shared: list[int], machine: int | None) -> set[int]:
    columns = sorted((column for column in places if places[column] in shared), key=places.__getitem__)
    # A row under a merged name does not show its machine, so it proves nothing.
    naming = [column for column in columns if places[column] == machine]
    bottom = header.stack.bottom
    rows = (
        tuple(cells[column] for column in columns)
        for cells in islice(header.grid.rows(), bottom, bottom + _MOST_ROWS_COMPARED)
        if all(text_of(cells[column]) for column in naming)
    )
    # A row with one cell is a banner or a footer, which sheets share without being copies.
    return {hash(row) for row in rows if sum(1 for cell in row if text_of(cell)) >= min(2, len(columns))}


def _question_of_one(options: list[Header]) -> Question | None:
    if len(options) == 1:
        return None
    names = listed(header.sheet for header in options)
    text = f"The sheets {names} fit equally well. Which one is meant? Repeat --sheet to pool several."
    answers = [_answer([header], _columns_of(header)) for header in options]
    return Question("sheet", text, answers, other=("--sheet", ""))


def _question_of_joining(
    used: list[Header],
    versions: list[tuple[Header, Header]],
    rivals: list[Header],
    main: Header,
    roles: Roles,
) -> Question | None:
    if not versions and not rivals:
        return None
    doubts = [f"The sheet {version.sheet!r} may repeat {original.sheet!r}." for version, original in versions]
    answers = [_answer(used, _columns_of(main))]
    for version, original in versions:
        others = [version if header is original else header for header in used]
        answers.append(_answer(others, f"{version.sheet!r} in place of {original.sheet!r}"))
    if rivals:
        doubts.append(
            f"There is also a table with other headers in {listed(rival.sheet for rival in rivals)}."
        )
    groups: dict[tuple[str, ...], list[Header]] = {}
    for rival in rivals:
        groups.setdefault(tuple(rival.names), []).append(rival)
    answers += [_answer(group, _columns_of(group[0])) for group in groups.values()]
    every = [*used, *(version for version, _ in versions), *rivals]
    fullest = max(every, key=lambda header: header.score)
    if all(_has_same_columns(header, fullest, roles, by_role=True) for header in every):
        answers.append(_answer(every, "all of them, as one table"))
    return Question("sheet", " ".join([*doubts, "Which sheets are meant?"]), answers, other=("--sheet", ""))


def _answer(headers: Sequence[Header], meaning: str) -> FlagAnswer:
    return FlagAnswer(tuple(word for header in headers for word in ("--sheet", header.sheet)), meaning)


def _columns_of(header: Header) -> str:
    return f"with the columns {', '.join(filter(None, header.names))[:100]}"
