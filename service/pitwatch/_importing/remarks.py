"""What an import has to say about a file."""

from dataclasses import dataclass, field

from pitwatch._tables.questions import Question


@dataclass
class Remarks:
    """A guess says what was decided, and a warning what may be wrong. While a question is open, nothing is
    stored. The work goes on with a likely answer, only so that the other questions are found too.
    """

    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def ask(self, question: Question) -> None:
        self.questions.append(question)

    def has_asked(self, topic: str) -> bool:
        return any(question.topic == topic for question in self.questions)
