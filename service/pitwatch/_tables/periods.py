"""Telling the name of a stretch of time, as a sheet or a heading may have, from the name of a thing."""

import re

from pitwatch._tables.names import plain

_CALENDAR_WORD = re.compile(
    r"jan(uary|eiro|uari)?|ene(ro)?|fe[bv](ruary|ereiro|rero|ruari)?|mar(ch|co|zo|et)?|a[pb]r(il)?|ma[yi]o?|mei"
    r"|ju[nl]([eyi]|[hi]o)?|aug(ust)?|ag[ou](sto|stus)?|se(p|pt|t)(t?i?emb(er|ro|re))?|o[cuk]t([ou]b(er|ro|re))?"
    r"|nov(i?emb(er|ro|re))?|d[ei][czs](i?emb(er|ro|re))?"
    r"|(mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun|segunda|terca|quarta|quinta|sexta"
    r"|feira|sabado|domingo|lunes|martes|miercoles|jueves|viernes|senin|selasa|rabu|kamis|jumat|sabtu|minggu"
    r"|day|dia|hari|w|wk|week|semana|month|mes|bulan|q|quarter|trimestre|fy|year|ano|tahun|period|periodo"
    r"|date|data|fecha|tanggal|shift|turno|night|ending|starting|of|de|to|st|nd|rd|th"
)
_DOCUMENT_WORD = re.compile(
    r"sheet|plan|planilha|hoja|feuil|tabelle|page|tab|table|log|list|part|export|report|v|ver|version|rev"
)


def names_a_period(text: str) -> bool:
    """Such as `March`, `Week 9`, `Mar26` or `2026`."""
    return all(map(_CALENDAR_WORD.fullmatch, _words_of(text)))


def is_numbered_thing(text: str) -> bool:
    """Such as `CV-01` or `Crusher 2`, but not `Sheet1`, `Rev 2` or `Stops March 2026`."""
    words = _words_of(text)
    is_numbered = bool(re.search(r"\d[a-z]?$", plain(text))) and not re.search(r"\b20\d\d\b", plain(text))
    has_other_sense = any(_CALENDAR_WORD.fullmatch(word) or _DOCUMENT_WORD.fullmatch(word) for word in words)
    return bool(words) and is_numbered and not has_other_sense


def _words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+", plain(text))
