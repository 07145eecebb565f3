"""Telling what a report prints between and under its rows from the rows themselves."""

import re
from collections.abc import Sequence

from pitwatch._tables.grids import Cell, text_of
from pitwatch._tables.names import plain
from pitwatch._tables.profiles import MEASURED, CellKind, Profile, is_filled, kind_of

_PAGE = re.compile(r"(page|pagina|pag|halaman|hal|seite) \d+( (of |de |dari |von )?\d+)?$")
_FOOTER = re.compile(
    r"(printed|generated|exported|created|prepared|approved|checked|reviewed|signed|run) (by|on|at|from|\d)"
    r"|(impress?o|gerado|generado|emitido|elaborado|aprovado|aprobado|revisado) (por|em|en|el|\d)"
    r"|(dicetak|dibuat|disetujui|diperiksa)\b|(print|report|run) date"
    r"|end of (report|list|data)|fi[mn] (do|del) (relatorio|informe|reporte)"
    r"|\d+ (rows?|records?|registros?|linhas|baris)( s)?( selected| affected| found|$)"
)
_MONTH = re.compile(
    r"(?:(?:month|mes|bulan) )?"
    r"(?:january|february|march|april|may|june|july|august|september|october|november|december"
    r"|(?:jan|ene|fe[bv]|mar|a[pb]r|ma[iy]|mei|ju[nl]|aug|ag[ou]|se[pt]|o[cuk]t|nov|d[ei][czs])[a-z]{0,6}"
    r"(?: de)? (?:19|20)\d\d)"
)
_CAPTION = re.compile(r"[^\W\d][^:]{1,30}:( |$)")
_FEWEST_WORDS_IN_A_SENTENCE = 3


def is_footer(cells: Sequence[Cell]) -> bool:
    texts = [plain(cell) for cell in cells if isinstance(cell, str) and is_filled(cell)]
    return bool(texts) and bool(
        _FOOTER.match(texts[0]) or any(map(_PAGE.match, texts)) or _PAGE.search(texts[0])
    )


def without_digits(cells: Sequence[Cell]) -> str:
    """A title comes again on each page, with another page number."""
    return " ".join(re.sub(r"\d", "", " ".join(map(text_of, cells))).split())


def is_banner(cells: Sequence[Cell], profile: Profile, *, is_merged_across: bool) -> bool:
    """A lone name in a column of names is not a banner. It is an unfinished row, or heads the rows below."""
    filled = [column for column, cell in enumerate(cells) if is_filled(cell)]
    if len(filled) > 1:
        return False
    (column,) = filled
    usual_kind = profile.kinds[column]
    if is_merged_across:
        return usual_kind != CellKind.BLANK
    text = text_of(cells[column])
    is_prose = bool(_CAPTION.match(text) or _MONTH.fullmatch(plain(text)))
    is_sentence = len(re.findall(r"[^\W\d]{2,}", text)) >= _FEWEST_WORDS_IN_A_SENTENCE
    if usual_kind not in MEASURED:
        return len(profile.solid) > 1 and (is_prose or (is_sentence and column in profile.solid))
    if kind_of(cells[column]) != CellKind.WORDS:
        return False
    # A word among figures may be a slip, which must be refused and not passed over.
    return is_prose or is_sentence or len(profile.solid) > 2


def fits(cells: Sequence[Cell], profile: Profile) -> bool:
    """Whether a row has the figures and dates that the other rows have, or their words if that is all."""
    measured = [column for column in profile.solid if profile.kinds[column] in MEASURED]
    if not measured:
        return all(is_filled(cells[column]) for column in profile.solid)
    return 2 * sum(kind_of(cells[column]) == profile.kinds[column] for column in measured) > len(measured)
