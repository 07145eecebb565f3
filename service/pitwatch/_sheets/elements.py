"""A machine's elements, with their times between failures, repair times and votes; and rules for backups."""

from collections import defaultdict
from dataclasses import replace

from pitwatch._sheets.opinions import opinion_in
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
RULE_ROLES = {"members": "", "if": "=when", "then": ""}


def read_elements(table: Table) -> dict[str, Element]:
    """An element's times may be lists in one row, or come over many rows."""
    table.require("failure_mode")
    if "occurrence" not in table:
        table.require("hours_between_failures")
    elements: dict[str, Element] = {}
    subsystem = ""
    for row in table.whole_rows():
        subsystem = row.text("subsystem") or subsystem
        path = "/".join(filter(None, (subsystem, row.name("failure_mode"))))
        before = elements.get(path, Element())
        harms = filter(None, (opinion_in(row, name) for name in ("severity", *HARMS)))
        detection, occurrence = opinion_in(row, "detection"), opinion_in(row, "occurrence")
        elements[path] = replace(
            before,
            between_failures_h=before.between_failures_h + _hours(row, "hours_between_failures"),
            repairs_h=before.repairs_h + _hours(row, "hours_to_repair"),
            harms=tuple(harm.measured or harm.votes for harm in harms) or before.harms,
            detection=detection.votes if detection else before.detection,
            occurrence=occurrence.votes if occurrence else before.occurrence,
        )
    return elements


def read_backups(table: Table) -> list[Backup]:
    table.require(*RULE_ROLES)
    rules: dict[tuple[str, ...], list[Rule]] = defaultdict(list)
    members: tuple[str, ...] = ()
    for row in table.whole_rows():
        members = tuple(it.strip() for it in row.text("members").split("+") if it.strip()) or members
        with row.blaming():
            rule = rule_of(f"{row.text('if')} -> {row.text('then')}")
        if len(rule.when) != len(set(members)) or len(set(members)) < len(members):
            raise row.fault("needs one grade for each member, joined by +", "if")
        rules[members].append(rule)
    return [Backup(members, tuple(own)) for members, own in rules.items()]


def _hours(row: Row, role: str) -> tuple[float, ...]:
    hours = row.figures(role)
    if hours and min(hours) < 0:
        raise row.fault(f"a time must be 0 or more, not {min(hours):g}", role)
    return tuple(hours)
