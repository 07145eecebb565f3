"""A blank workbook in which experts grade a site's failure modes."""

from typing import NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from pitwatch import InputError
from pitwatch._site.grades import RISK_WORDS
from pitwatch._site.model import Site
from pitwatch.methods.grades import GRADES

# What each of the grades A to E means, for each indicator.
_GUIDE = {
    "Occurrence": (
        "Most shifts",
        "Most weeks",
        "About once a week to once a month",
        "A few times a year",
        "Once a year or less",
    ),
    "Damage severity": (
        "Wrecks a main assembly",
        "Damages the parts around it",
        "The part must be replaced",
        "The part can be mended in place",
        "An adjustment puts it right",
    ),
    "Downtime severity": (
        "A day or more",
        "About a shift",
        "Half a shift",
        "An hour or two",
        "Under an hour",
    ),
    "Detection": (
        "Comes with no warning",
        "Only a specialist's test would find it",
        "A routine inspection may find it",
        "The operator usually notices in time",
        "An alarm or plain sight gives it away early",
    ),
    "Harm to people": (
        "Could kill or disable",
        "A lost-time injury",
        "Needs medical care",
        "Needs first aid",
        "None",
    ),
    "Harm to environment": (
        "Lasting harm beyond the site",
        "A release that must be reported",
        "A spill that stays on site",
        "A spill that the crew cleans up",
        "None",
    ),
}

# The layout of the Grades sheet. Rows and columns count from 0.
_HEADER_ROW = 3
_FIRST_ANSWER_ROW = 4
_FIRST_ANSWER_COLUMN = 2


class ModeToGrade(NamedTuple):
    owner: str
    failure_mode: str


def type_as_owner(machine_type: str) -> str:
    """How the questionnaire names a type of machine, so that it is not taken for a machine."""
    return f"type {machine_type}"


def modes_to_grade(site: Site) -> list[ModeToGrade]:
    """The modes of a type are asked about once, for all its machines."""
    questions = []
    for name, machine_type in site.types.items():
        questions += [ModeToGrade(type_as_owner(name), mode) for mode in machine_type.modes]
    for name, machine in site.machines.items():
        questions += [ModeToGrade(name, mode) for mode in machine.modes]
    if not questions:
        raise InputError(f"the site file of {site.name} lists no failure modes to ask about")
    return questions


def write_questionnaire(workbook: Workbook, questions: list[ModeToGrade]) -> None:
    heading = workbook.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    _write_grades_sheet(workbook, questions, heading)
    _write_guide_sheet(workbook, heading)


def _write_grades_sheet(workbook: Workbook, questions: list[ModeToGrade], heading: Format) -> None:
    answer = workbook.add_format({"bg_color": "#fdf4e0", "border": 1, "border_color": "#dde1e5"})
    sheet = workbook.add_worksheet("Grades")
    sheet.write(
        0, 0, "Grade each failure mode from A (very high risk) to E (minor). The Guide sheet says how."
    )
    sheet.write(1, 0, "If torn, split your vote: B=0.6 C=0.4. Leave blank the rows that you cannot judge.")
    sheet.write_row(_HEADER_ROW, 0, ["Machine or type", "Failure mode", *_GUIDE], heading)
    for row, question in enumerate(questions, _FIRST_ANSWER_ROW):
        sheet.write_row(row, 0, [question.owner, question.failure_mode])
        sheet.write_row(row, _FIRST_ANSWER_COLUMN, [None] * len(_GUIDE), answer)
    last_row = _FIRST_ANSWER_ROW + len(questions) - 1
    for column, meanings in enumerate(_GUIDE.values(), _FIRST_ANSWER_COLUMN):
        hint = "\n".join(f"{grade}: {meaning}" for grade, meaning in zip(GRADES, meanings, strict=True))
        # An answer that is not in the list is no error, because it may be a split vote.
        choices = {"validate": "list", "source": list(GRADES), "input_message": hint, "show_error": False}
        sheet.data_validation(_FIRST_ANSWER_ROW, column, last_row, column, choices)
    sheet.set_column(0, _FIRST_ANSWER_COLUMN - 1, width=32)
    sheet.set_column(_FIRST_ANSWER_COLUMN, _FIRST_ANSWER_COLUMN + len(_GUIDE) - 1, width=14)
    sheet.freeze_panes(_FIRST_ANSWER_ROW, _FIRST_ANSWER_COLUMN)


def _write_guide_sheet(workbook: Workbook, heading: Format) -> None:
    sheet = workbook.add_worksheet("Guide")
    wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})
    sheet.set_column(0, len(GRADES), width=28, cell_format=wrapped)
    grade_headers = [f"{grade} means {word}" for word, grade in RISK_WORDS.items()]
    sheet.write_row(0, 0, ["What to judge", *grade_headers], heading)
    for row, (indicator, meanings) in enumerate(_GUIDE.items(), 1):
        sheet.write_row(row, 0, [indicator, *meanings])
