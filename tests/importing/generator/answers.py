"""The person who made an export, answering the import's questions about it truthfully."""

import codecs
import re

import pytest

from tests.importing.generator.columns import columns_of, rows_of
from tests.importing.generator.files import title_rows
from tests.importing.generator.layouts import DATE_ORDERS

_ROLES_OF_NO_FIGURE = ("failure_mode", "reason")


def _words_in(text):
    return re.findall(r"\w+", text.casefold())


def _flag_pairs(arguments):
    """Each flag with its value, which is empty for a flag that takes none."""
    following = [*arguments[1:], "--"]
    return [
        (flag, "" if value.startswith("--") else value)
        for flag, value in zip(arguments, following, strict=False)
        if flag.startswith("--")
    ]


class ExportAuthor:
    def __init__(self, layout):
        self._layout = layout
        self._columns = columns_of(layout)
        self._rows = rows_of(layout)
        # The right value of each flag that takes a plain one. None means that any value would be wrong.
        self._facts = {
            "--kind": "states" if layout.times == "changes of state" else "downtime",
            "--dates": DATE_ORDERS[layout.date_format],
            "--duration-unit": "h" if layout.duration_unit == "h:mm:ss" else layout.duration_unit,
            "--decimal": layout.decimal,
            "--encoding": layout.encoding,
            "--header-row": str(len(title_rows(layout)) + 1),
            "--timezone": layout.zone,
            "--gaps": "operating",
            "--day-starts": "00:00",
            "--sheet": "Sheet1" if layout.sheets == "one" else None,
            "--machine": None,
            "--signal": None,
        }

    def answer(self, question):
        """The flags of an offered answer that is true, or else flags of the author's own.

        As a last resort, an offered answer is taken that the author cannot judge but knows nothing against.
        """
        offered = [answer["arguments"] for answer in question["answers"]]
        verdicts = [{self._is_true(*pair) for pair in _flag_pairs(flags)} for flags in offered]
        judged = list(zip(offered, verdicts, strict=True))
        true = [flags for flags, verdict in judged if verdict == {True}]
        possible = [flags for flags, verdict in judged if False not in verdict]
        for flags in (*true, self._own_answer(question), *possible):
            if flags:
                return flags
        pytest.fail(f"no true answer can be given to {question}", pytrace=False)

    def _is_true(self, flag, value):
        """None stands for a flag of which the author knows nothing."""
        if flag == "--column":
            role, _, header = value.partition("=")
            return self._has_role(role, header)
        if flag == "--state":
            label, _, state = value.rpartition("=")
            return self._states_of(label) == {"down" if state == "repair" else state}
        if flag == "--encoding":
            return codecs.lookup(value).name == self._layout.encoding
        return self._facts[flag] == value if flag in self._facts else None

    def _has_role(self, role, header):
        fitting = self._columns_for(role)
        if header:
            return any(_words_in(column.name) == _words_in(header) for column in fitting)
        is_needless = role in _ROLES_OF_NO_FIGURE or (role, self._layout.states) == ("state", "none")
        return is_needless or not fitting

    def _columns_for(self, role):
        return [column for column in self._columns if role in column.roles]

    def _states_of(self, label):
        """The true states of the rows that have this label, in one cell or spread over several."""
        if label == self._layout.words["total"]:
            return {"skip"}
        for column in [*self._columns_for("state"), *self._columns]:
            if states := {row.state for row in self._rows if str(column.cell(row)) == label}:
                return states
        wanted = set(_words_in(label))
        return {row.state for row in self._rows if wanted <= self._words_of_row(row)}

    def _words_of_row(self, row):
        return set(_words_in(" ".join(str(column.cell(row)) for column in self._columns)))

    def _own_answer(self, question):
        if question["topic"] == "label":
            label = question["samples"][0]
            states = self._states_of(label)
            # A label that covers several states shows that the wrong column is being read.
            return ["--state", f"{label}={states.pop()}"] if len(states) == 1 else self._name_column("state")
        hints = [question["other"], *(answer["arguments"] for answer in question["answers"])]
        for flag, value in (pair for hint in hints for pair in _flag_pairs(hint)):
            if flag == "--column" and self._columns_for(role := value.partition("=")[0]):
                return self._name_column(role)
            if self._facts.get(flag):
                return [flag, self._facts[flag]]
        return []

    def _name_column(self, role):
        fitting = self._columns_for(role)
        return ["--column", f"{role}={fitting[0].name if fitting else ''}"]
