"""Pieces of site files, and ways to read what happened, for the tests of alerts."""

from pitwatch._store.alerts import audit_trail

SIGNAL = "machines.EX-01.signals.temp = { warning_above = 80, danger_above = 100 }\n"
PROMPT = SIGNAL + "alerts.signal_limit = { on_delay_s = 0, off_delay_s = 0 }\n"
SAM = 'notify.contacts.sam.urls = ["env:X"]\n'
DESK = 'notify.contacts.desk.webhook = "env:X"\n'


def heard(pit, contact):
    return [message.event for message in pit.messages() if message.contact == contact]


def trail(pit, number=1):
    return [entry.event for entry in audit_trail(pit.db, number)]


def holds(pit):
    return [(hold.kind, hold.until_ms) for hold in pit.alert("signal_limit").holds]
