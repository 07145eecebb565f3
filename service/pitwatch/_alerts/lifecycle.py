"""An alert's life, after ISA-18.2. Values here are never changed in place."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from pitwatch import InputError
from pitwatch._alerts.findings import Priority

GATEWAY_RULE = "silent_gateway"


class AlertKey(NamedTuple):
    """`machine` is a gateway's name under the gateway's rule."""

    site: str
    machine: str
    rule: str
    signal: str = ""


@dataclass(frozen=True)
class Alert:
    """`what`, `why` and `value` stay as they were raised. `latest` is what it said when it last worsened.

    `alarmed_ms` is when it last called for attention. A `quiet` alert has told nobody, and does not escalate.
    """

    id: int
    site: str
    machine: str
    rule: str
    signal: str
    raised_ms: int
    value: float
    priority: int
    what: str
    why: str
    cause: str
    action: str | None
    alarmed_ms: int
    quiet: bool = False
    latest: str | None = None
    escalations: int = 0
    cleared_ms: int | None = None
    acknowledged_ms: int | None = None
    acknowledged_by: str | None = None
    shelved_until_ms: int | None = None
    out_of_service: bool = False

    @property
    def key(self) -> AlertKey:
        return AlertKey(self.site, self.machine, self.rule, self.signal)

    @property
    def message(self) -> str:
        return f"{self.what}: {self.why}"

    @property
    def priority_name(self) -> str:
        return Priority(self.priority).name.lower()

    @property
    def state(self) -> str:
        if self.out_of_service:
            return "out_of_service"
        if self.shelved_until_ms:
            return "shelved"
        if self.cleared_ms:
            return "cleared" if self.acknowledged_ms else "cleared_unacknowledged"
        return "acknowledged" if self.acknowledged_ms else "unacknowledged"

    def alarming(self, now_ms: int, *, quiet: bool) -> "Alert":
        unanswered = replace(self, acknowledged_ms=None, acknowledged_by=None, shelved_until_ms=None)
        return replace(unanswered, alarmed_ms=now_ms, escalations=0, quiet=quiet, out_of_service=False)

    def acknowledged(self, author: str, now_ms: int) -> "Alert":
        if not self.state.endswith("unacknowledged"):
            raise InputError(f"alert {self.id} is already {self.state.replace('_', ' ')}")
        return replace(self, acknowledged_ms=now_ms, acknowledged_by=author)

    def set_aside(self, author: str, now_ms: int, until_ms: int | None) -> "Alert":
        """Shelved until a time, or with none, out of service."""
        if self.out_of_service:
            raise InputError(f"alert {self.id} is already out of service")
        return replace(
            self,
            acknowledged_ms=now_ms,
            acknowledged_by=author,
            shelved_until_ms=until_ms,
            out_of_service=not until_ms,
        )

    def returned(self, now_ms: int) -> "Alert":
        """If its condition has gone meanwhile, it is over."""
        if self.state not in ("shelved", "out_of_service"):
            raise InputError(f"alert {self.id} is neither shelved nor out of service")
        return (
            replace(self, shelved_until_ms=None, out_of_service=False)
            if self.cleared_ms
            else self.alarming(now_ms, quiet=False)
        )


class Step(NamedTuple):
    """One line of the audit trail, with the alert as it then stood. People are told of a `loud` one."""

    alert: Alert
    time_ms: int
    event: str
    text: str = ""
    author: str | None = None
    loud: bool = False
