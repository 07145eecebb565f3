"""What a command asks when a file can be read in ways that give different figures.

Each answer is a set of flags, so a person can paste it, a terminal can offer it and a page can send it.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pitwatch import InputError
from pitwatch_edge._shared.text import count_of

_MOST_SAMPLES = 5
_LONGEST_SAMPLE_CHARS = 60


class FlagAnswer(NamedTuple):
    """`flags` are words of a command line, such as `("--column", "state=Type")`."""

    flags: tuple[str, ...]
    meaning: str = ""

    @property
    def pasteable(self) -> str:
        return shlex.join(self.flags)

    def document(self) -> dict[str, object]:
        return {"flag": self.pasteable, "arguments": list(self.flags), "meaning": self.meaning}


class Question(NamedTuple):
    """`topic` is a fixed word for programs. `rows` counts the rows that the answer bears on.

    If the answers are only examples, `other` starts the flags of any other answer. What a person types is
    joined to its last word: `("--timezone", "")` or `("--column", "machine=")`.
    """

    topic: str
    text: str
    answers: Sequence[FlagAnswer]
    rows: int | None = None
    samples: Sequence[str] = ()
    other: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        evidence = [] if self.rows is None else [count_of(self.rows, "row")]
        if unquoted := [sample for sample in self.samples if repr(sample) not in self.text]:
            evidence.append(f"such as {', '.join(map(repr, unquoted))}")
        return f"{self.text} ({', '.join(evidence)})" if evidence else self.text

    def document(self) -> dict[str, object]:
        return {
            "topic": self.topic,
            "question": self.text,
            "rows": self.rows,
            "samples": list(self.samples),
            "answers": [answer.document() for answer in self.answers],
            "other": list(self.other),
        }


class OpenQuestionsError(InputError):
    """A file is not used until these questions are answered. `findings` is what else is known, for JSON."""

    def __init__(
        self, source: str, questions: Sequence[Question], findings: Mapping[str, object] | None = None
    ) -> None:
        super().__init__(f"{source}: {' '.join(question.text for question in questions)}")
        self.source = source
        self.questions = list(questions)
        self._findings = findings or {}

    def document(self) -> dict[str, object]:
        return {**self._findings, "questions": [question.document() for question in self.questions]}


def column_answer(role: str, header: str, meaning: str = "") -> FlagAnswer:
    """With an empty header, the answer is that no column has the role."""
    return FlagAnswer(("--column", f"{role}={header}"), meaning)


def all_of(*answers: FlagAnswer, meaning: str = "") -> FlagAnswer:
    return FlagAnswer(tuple(flag for answer in answers for flag in answer.flags), meaning)


def samples_of(texts: Iterable[str]) -> list[str]:
    """The first few texts that are different and not blank."""
    samples: dict[str, None] = {}
    for text in filter(None, texts):
        samples[text[:_LONGEST_SAMPLE_CHARS]] = None
        if len(samples) == _MOST_SAMPLES:
            break
    return list(samples)
