"""Putting a file's open questions to the user: one by one in a terminal, and otherwise all at once."""

import shlex
import sys

from pitwatch._cli.output import print_json, say
from pitwatch._tables.questions import OpenQuestionsError, Question
from pitwatch_edge._shared.text import count_of

_MOST_SHOWN = 200
_LONGEST_ROW_OF_FLAGS = 60


def ask_or_list(doubt: OpenQuestionsError, *, as_json: bool) -> list[str]:
    """Return the flags that answer every question, or none if the questions are still open."""
    if as_json:
        print_json(doubt.document())
    elif sys.stdin.isatty() and sys.stderr.isatty() and all(question.answers for question in doubt.questions):
        try:
            return _ask_all(doubt)
        except (EOFError, KeyboardInterrupt):
            _tell("")
    _list(doubt)
    return []


def _list(doubt: OpenQuestionsError) -> None:
    questions = doubt.questions
    _tell(f"pitwatch: {doubt.source} is not used yet. It raises {count_of(len(questions), 'question')}:")
    for number, question in enumerate(questions[:_MOST_SHOWN], 1):
        if question.topic == "label":
            _tell(f"{number}. {question.heading}  {_answers_in_one_line(question)}")
            continue
        _tell(f"{number}. {question.heading}")
        for line in _answer_lines(question):
            _tell(f"     {line}")
    if len(questions) > _MOST_SHOWN:
        _tell(f"--json lists the other {len(questions) - _MOST_SHOWN:,}.")
    if sum(question.topic == "label" for question in questions) > 1:
        _tell("--state =down, or any other state, answers for every label that has no answer of its own.")
    _tell("Run the command again, with one answer to each question added to it.")


def _answers_in_one_line(question: Question) -> str:
    """A file may have many unknown labels, whose answers differ only in what follows the equals sign."""
    first, *others = question.answers
    return f"{first.pasteable}  or {' '.join('=' + other.flags[-1].rpartition('=')[2] for other in others)}"


def _answer_lines(question: Question) -> list[str]:
    width = min(_LONGEST_ROW_OF_FLAGS, max((len(answer.pasteable) for answer in question.answers), default=0))
    return [f"{answer.pasteable:{width}}  {answer.meaning}".rstrip() for answer in question.answers]


def _ask_all(doubt: OpenQuestionsError) -> list[str]:
    _tell(f"{doubt.source} raises {count_of(len(doubt.questions), 'question')}. Ctrl-C stops.")
    flags = [flag for question in doubt.questions for flag in _ask(question)]
    _tell(f"Next time, add: {shlex.join(flags)}")
    return flags


def _ask(question: Question) -> tuple[str, ...]:
    _tell("")
    _tell(question.heading)
    for number, line in enumerate(_answer_lines(question), 1):
        _tell(f"  {number}) {line}")
    by_number = {str(number): answer.flags for number, answer in enumerate(question.answers, 1)}
    prompt = f"A number, or a value for {' '.join(question.other).strip()}" if question.other else "A number"
    while True:
        _tell(f"{prompt}:")
        reply = input().strip()
        if reply in by_number:
            return by_number[reply]
        if reply and question.other:
            *flags, unfinished = question.other
            return (*flags, unfinished + reply)


def _tell(line: str) -> None:
    say(line, sys.stderr)
