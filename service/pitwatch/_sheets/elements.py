"""A machine's elements, with their times between failures, repair times and votes; and rules for backups."""

from collections import defaultdict

from pitwatch._sheets.opinions import opinion_in
from pitwatch._sheets.remarks import SheetRemarks, is_heading, is_unfilled, unfilled_fault
from pitwatch._sheets.votes import HARMS, INDICATORS
from pitwatch._site.grades import rule_of
from pitwatch._tables.table import Row, Table
from pitwatch.methods.composition import Rule
from pitwatch.methods.hierarchy import Backup, Element

ROLES = {
    "subsystem": "=system",
    "failure_mode": "=element, =item, =component",
    "hours_between_failures": "between failures, =tbf, =life, =hours",
    "hours_to_repair": "to repair, =ttr, repair",
    **{name: INDICATORS[name] for name in ("occurrence", "severity", "detection", *HARMS)},
}
_FIGURE_ROLES = [role for role in ROLES if role not in ("subsystem", "failure_mode")]
RULE_ROLES = {"members": "", "if": "=when", "then": ""}


def read_elements(table: Table, remarks: SheetRemarks) -> dict[str, Element]:
    """An element's times may be lists in one row, or come over many rows."""
    table.require("failure_mode")
    if "occurrence" not in table:
        table.require("hours_between_failures")
    elements: dict[str, Element] = {}
    subsystem = ""
    for row in remarks.rows_of(table):
        # A blank subsystem means the same as in the row above.
        subsystem = row.text("subsystem") or subsystem
        is_title = row.text("failure_mode") and is_heading(row)
        if is_title or all(is_unfilled(row.text(role)) for role in _FIGURE_ROLES):
            remarks.leave_out(row.fault("holds no times or grades"), row.text("failure_mode"))
            continue
        name = row.name("failure_mode")
        path = f"{subsystem}/{name}" if subsystem else name
        elements[path] = _with_row(elements.get(path, Element()), row)
        for role in _FIGURE_ROLES:
            if row.text(role) and is_unfilled(row.text(role)):
                remarks.warnings.append(f"{unfilled_fault(row, role)}, which is taken as a blank")
    if not elements:
        raise remarks.nothing_left(table.source, "times or grades")
    return elements


def read_backups(table: Table) -> list[Backup]:
    """Each row is one rule. A row with no members belongs to the members of the row above."""
    table.require(*RULE_ROLES)
    rules_by_members: dict[tuple[str, ...], list[Rule]] = defaultdict(list)
    members: tuple[str, ...] = ()
    for row in table.whole_rows():
        members = _members_in(row) or members
        with row.blaming():
            rule = rule_of(f"{row.text('if')} -> {row.text('then')}")
        has_repeats = len(set(members)) < len(members)
        if has_repeats or len(rule.when) != len(members):
            raise row.fault("needs one grade for each member, joined by +", "if")
        rules_by_members[members].append(rule)
    return [Backup(members, tuple(rules)) for members, rules in rules_by_members.items()]


def _with_row(element: Element, row: Row) -> Element:
    """The row's times are added to those of the element. Its votes replace any earlier ones."""
    detection = opinion_in(row, "detection")
    occurrence = opinion_in(row, "occurrence")
    between_failures_h = _hours_in(row, "hours_between_failures")
    repairs_h = _hours_in(row, "hours_to_repair")
    harms = [opinion_in(row, role) for role in ("severity", *HARMS)]
    return Element(
        between_failures_h=element.between_failures_h + between_failures_h,
        repairs_h=element.repairs_h + repairs_h,
        harms=tuple(harm.measured or harm.votes for harm in harms if harm) or element.harms,
        detection=detection.votes if detection else element.detection,
        occurrence=occurrence.votes if occurrence else element.occurrence,
    )


def _members_in(row: Row) -> tuple[str, ...]:
    names = (name.strip() for name in row.text("members").split("+"))
    return tuple(name for name in names if name)


def _hours_in(row: Row, role: str) -> tuple[float, ...]:
    hours = [] if is_unfilled(row.text(role)) else row.figures(role)
    if hours and min(hours) < 0:
        raise row.fault(f"a time must be 0 or more, not {min(hours):g}", role)
    return tuple(hours)
