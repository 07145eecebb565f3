"""An alert's life, after ISA-18.2. Values here are never changed in place."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pitwatch import InputError
from pitwatch._alerts.findings import Finding, Priority
from pitwatch._time import HOUR

GATEWAY_RULE = "silent_gateway"
# The alert for a lost broker is raised as if for a gateway of this name.
BROKER = "(broker)"
RETRY_EVERY_MS = HOUR

HoldKind = Literal[
    "shelved",
    "out_of_service",
    "switched_off",
    "planned_work",
    "easing",
    "usual",
    "spoken_for",
    "history",
    "told_recently",
    "undelivered",
]


class AlertKey(NamedTuple):
    """`machine` is a gateway's name under the gateway's rule."""

    site: str
    machine: str
    rule: str
    signal: str = ""


@dataclass(frozen=True)
class Hold:
    """A reason not to tell people of an alert just now. It ends at `until_ms`, or sooner as `ends` says."""

    kind: HoldKind
    reason: str
    # The words that follow "until", such as "the work ends".
    ends: str | None = None
    until_ms: int | None = None
    # The id of the alert that speaks for this one.
    speaker: int | None = None


@dataclass(frozen=True)
class Told:
    """What people have been told of an alert."""

    # The highest priority that was told, and that the alert has not fallen below since.
    priority: Priority = Priority.NORMAL
    # Whether its cause has stayed the same ever since it was told.
    of_present_cause: bool = False
    # Whether any news of the alert has been sent, even if its condition has come and gone since.
    ever: bool = False
    # When the latest news went out.
    news_ms: int | None = None
    # When the latest message went out, as long as nobody has answered it.
    unanswered_ms: int | None = None
    escalations: int = 0
    # The contacts that were told, and whether they have still to hear how it ends.
    audience: tuple[str, ...] = ()
    awaits_ending: bool = False
    # Whether its time on the shelf, or out of service, has ended since.
    has_returned: bool = False
    # Whether every address refused the news, or could not be reached in time.
    reached_nobody: bool = False
    # When such news is sent again, if the fault is of a kind that may pass.
    retry_ms: int | None = None


@dataclass(frozen=True)
class Alert:
    """`finding` is what is true now. `priority` follows the finding's, after the rule's on or off delay."""

    id: int
    site: str
    machine: str
    rule: str
    signal: str
    raised_ms: int
    raised_value: float
    raised_message: str
    finding: Finding
    priority: Priority
    # When it last rose to a higher priority.
    reached_ms: int
    told: Told = Told()
    holds: tuple[Hold, ...] = ()
    # When imported history brought it to light, until a live event bears it out.
    history_ms: int | None = None
    # Until it is told, one that arose in planned work or was spoken for needs no acknowledgement.
    needs_answer: bool = True
    cleared_ms: int | None = None
    acknowledged_ms: int | None = None
    acknowledged_by: str | None = None
    shelved_until_ms: int | None = None
    shelved_priority: Priority = Priority.NORMAL
    out_of_service: bool = False

    @property
    def key(self) -> AlertKey:
        return AlertKey(self.site, self.machine, self.rule, self.signal)

    @property
    def headline(self) -> str:
        return f"{subject_of(self.key)} {self.finding.what}"

    @property
    def message(self) -> str:
        """What is true now. `raised_message` has no time of return, which would soon be out of date."""
        words, expected = wording(self.key, self.finding), self.finding.expected_back
        return f"{words} {expected.text}" if expected else words

    @property
    def summary(self) -> str:
        """What a list of alerts shows: what is true now, or once it has cleared, why it was raised."""
        return self.raised_message if self.cleared_ms else self.message

    @property
    def priority_name(self) -> str:
        return min(self.priority, Priority.DANGER).name.lower()

    @property
    def quiet(self) -> bool:
        """Whether people have not been told of it at its present priority."""
        return self.told.priority < self.priority

    @property
    def is_set_aside(self) -> bool:
        return self.out_of_service or self.shelved_until_ms is not None

    @property
    def state(self) -> str:
        if self.out_of_service:
            return "out_of_service"
        if self.shelved_until_ms:
            return "shelved"
        if self.cleared_ms:
            awaits_answer = self.needs_answer and not self.acknowledged_ms and not self.finding.usual
            return "cleared_unacknowledged" if awaits_answer else "cleared"
        if self.finding.usual:
            return "usual"
        return "acknowledged" if self.acknowledged_ms else "unacknowledged"

    @property
    def asks_for_attention(self) -> bool:
        """Whether it stands, and people must answer it or have answered it."""
        return self.needs_answer and self.state in ("unacknowledged", "acknowledged")

    def with_told(self, **changes: object) -> "Alert":
        return replace(self, told=replace(self.told, **changes))  # type: ignore[arg-type]

    def unacknowledged(self) -> "Alert":
        return replace(self, acknowledged_ms=None, acknowledged_by=None, shelved_until_ms=None)

    def acknowledged(self, author: str, now_ms: int) -> "Alert":
        if self.state == "usual":
            raise InputError(f"alert {self.id} needs no acknowledgement, because {self.finding.usual}")
        if not self.state.endswith("unacknowledged"):
            raise InputError(f"alert {self.id} is already {self.state.replace('_', ' ')}")
        return self._answered(author, now_ms)

    def set_aside(self, author: str, now_ms: int, until_ms: int | None) -> "Alert":
        """Shelved until a time, or with none, out of service."""
        if self.out_of_service:
            raise InputError(f"alert {self.id} is already out of service")
        return replace(
            self._answered(author, now_ms),
            shelved_until_ms=until_ms,
            shelved_priority=self.priority,
            out_of_service=not until_ms,
        )

    def returned(self) -> "Alert":
        """If its condition has gone meanwhile, it is over."""
        if not self.is_set_aside:
            raise InputError(f"alert {self.id} is neither shelved nor out of service")
        back = replace(self, shelved_until_ms=None, out_of_service=False)
        return back if self.cleared_ms else back.unacknowledged().with_told(has_returned=True)

    def _answered(self, author: str, now_ms: int) -> "Alert":
        return replace(self, acknowledged_ms=now_ms, acknowledged_by=author).with_told(unanswered_ms=None)


class Step(NamedTuple):
    """One line of the audit trail, with the alert as it then stood."""

    alert: Alert
    time_ms: int
    event: str
    text: str = ""
    author: str | None = None


def subject_of(key: AlertKey) -> str:
    """The words with which a sentence about the alert begins."""
    if key.rule != GATEWAY_RULE:
        return key.machine
    return "The broker" if key.machine == BROKER else f"Gateway {key.machine}"


def wording(key: AlertKey, finding: Finding) -> str:
    return f"{subject_of(key)} {finding.what}. {finding.why}".rstrip()
