"""Experts' opinions as the site file writes them: a letter, a word, a rating or split votes."""

from typing import Annotated

from pydantic import PlainValidator

from pitwatch.methods.live_risk import GRADE_CENTRES, FuzzyNumber
from pitwatch_edge._text import nearest

_WORDS = {"very high": "A", "high": "B", "moderate": "C", "low": "D", "minor": "E"}


def _letter(text: str) -> str:
    word = text.strip().casefold().replace("_", " ")
    if word.upper() in GRADE_CENTRES:
        return word.upper()
    if word not in _WORDS:
        raise ValueError(f"{text!r} is not a grade. {nearest(word, [*GRADE_CENTRES, *_WORDS])}")
    return _WORDS[word]


def _opinion(value: object) -> FuzzyNumber:
    if isinstance(value, str):
        return FuzzyNumber.from_votes({_letter(value): 1})
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not 1 <= value <= 10:
            raise ValueError(f"a rating runs from 1 to 10, not {value}")
        return FuzzyNumber(float(value))
    if not isinstance(value, dict):
        raise ValueError('must be a grade ("A" to "E"), a rating (1 to 10) or votes ({ A = 0.4, B = 0.6 })')
    if not all(isinstance(vote, int | float) and vote >= 0 for vote in value.values()):
        raise ValueError("each vote must be a number, 0 or more")
    votes = {_letter(grade): vote for grade, vote in value.items()}
    total = sum(votes.values())
    if not (0.9 <= total <= 1.1 or 90 <= total <= 110):
        raise ValueError(f"the votes add up to {total:g}, not to 1 or 100")
    return FuzzyNumber.from_votes(votes)


Opinion = Annotated[FuzzyNumber, PlainValidator(_opinion)]
