"""What a rule finds, and what it is given to judge."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from pitwatch._monitor.expected_back import ExpectedBack
from pitwatch._monitor.gateways import KnownGateway
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._monitor.signals import Reading
from pitwatch._monitor.usual import NO_SISTERS, TO_BECOME_USUAL, TO_STAY_USUAL, Nearness, TypeLevels
from pitwatch._site.alerting import AlertRule
from pitwatch._time import FOREVER

# A machine's marks are kept by signal. Those of its score are kept under this name.
SCORE = ""

Marks = Mapping[str, deque[Reading]]


class Priority(IntEnum):
    NORMAL = 0
    NOTICE = 1
    WARNING = 2
    DANGER = 3
    # People see this as a danger too. A safety-critical signal is a danger from its warning limit on, so
    # its danger limit needs a step above that, or crossing it would be no news.
    GRAVE_DANGER = 4


@dataclass(frozen=True)
class Cause:
    """What a finding is about. Findings with the same `name` are one matter to a supervisor.

    A cause may also explain another one, as a torn belt explains the stop of the crusher that it feeds. It
    does so if its `explains` and the other's `explained_by` have a word in common, and the two began within
    the other's `together_ms`. Without `began_ms`, a cause began when its alert reached its priority.
    """

    name: str
    began_ms: int | None = None
    explains: tuple[str, ...] = ()
    explained_by: tuple[str, ...] = ()
    together_ms: int = 0
    # A journal of format 1 named causes in another way, so the name that replaces its name is no change.
    is_from_format_1: bool = False


@dataclass(frozen=True)
class Finding:
    """A condition that holds now. Two findings are equal if people would read the same in them."""

    value: float = field(compare=False)
    priority: Priority
    # The rest of a sentence that begins with the machine's name, with no full stop: "has been down for 3 h".
    what: str
    # Whole sentences that add to it, or nothing.
    why: str
    cause: Cause
    action: str | None = None
    # The scores behind it. They are for an engineer, and stay out of a message's text.
    explanation: str | None = None
    # For a signal, whether it is "above" or "below" its limit. The other side is another condition.
    side: str = ""
    # For a finding that a condition has gone, whether all is well. Something less grave may be wrong still.
    is_all_clear: bool = True
    # Why it is no news about this machine, if it is not. The words follow "because".
    usual: str | None = None
    # The time of the latest event that bears it out. If that is after an import, it is more than history.
    evidence_ms: int = field(default=FOREVER, compare=False)
    # How long it must hold before an alert is raised, if that is longer than the rule's on delay.
    least_delay_s: float = field(default=0, compare=False)
    # For a finding about a stop, when the machine will be back.
    expected_back: ExpectedBack | None = None


class Recovery(NamedTuple):
    """What is true now that a standing alert's condition has gone. `what` is worded as a finding's is."""

    what: str
    value: float | None = None
    is_all_clear: bool = True


class RuleInput(NamedTuple):
    """`marks` are the past score and signals. `standing` is the priority at which the rule's alert stands.

    `gateway` is the one that reports the machine. A rehearsal has none. `standing_cause` is what the
    rule's alert is about, if it has one.
    """

    machine: MachineMonitor
    now_ms: int
    marks: Marks
    standing: Priority
    signal: str = ""
    gateway: KnownGateway | None = None
    standing_cause: Cause | None = None
    # How its sisters stand, and whether the rule's alert is held as usual.
    type_levels: TypeLevels = NO_SISTERS
    is_usual: bool = False

    @property
    def near(self) -> Nearness:
        return TO_STAY_USUAL if self.is_usual else TO_BECOME_USUAL

    @property
    def active(self) -> bool:
        return self.standing > Priority.NORMAL

    def deadband(self, rule: AlertRule) -> float:
        """How far on the good side of its threshold the figure must be, for the rule to find nothing."""
        return rule.deadband if self.active else 0
