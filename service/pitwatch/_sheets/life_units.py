"""The unit in which a sheet measures lives. Lives are never converted: a day may hold any number of hours."""

from pitwatch._sheets.columns import phrases
from pitwatch._tables.names import plain

HOURS = "h"
_UNITS = {
    HOURS: phrases("hours, hour, hrs, hr, h, horas, jam, heures, stunden"),
    "days": phrases("days, dias, hari, jours, tage"),
    "weeks": phrases("weeks, semanas, minggu"),
    "months": phrases("months, meses"),
    "years": phrases("years, yrs, anos"),
    "minutes": phrases("minutes, mins, minutos, menit"),
    "cycles": phrases("cycles, ciclos, siklus"),
    "km": phrases("km, kms, kilomet*, quilomet*"),
    "miles": phrases("miles, mileage"),
    "metres": phrases("metres, meters, metros"),
    "tonnes": phrases("tonnes, tons, toneladas"),
    "revolutions": phrases("revolutions, revs"),
}
# These mean a unit only where nothing but a unit can stand: after a figure, or in brackets.
_SHORT_UNITS = {"d": "days", "day": "days", "min": "minutes", "cycle": "cycles", "mi": "miles", "t": "tonnes"}


def unit_in_header(header: str) -> str | None:
    _, _, bracketed = header.replace("[", "(").partition("(")
    words = plain(header)
    return unit_named(bracketed) or next(
        (unit for unit, names in _UNITS.items() if names.search(words)), None
    )


def unit_named(text: str) -> str | None:
    word = plain(text)
    return _SHORT_UNITS.get(word) or next(
        (unit for unit, names in _UNITS.items() if names.fullmatch(word)), None
    )
