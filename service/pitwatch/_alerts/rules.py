"""Which rules run on a machine, and how often. Each function is named as its rule is in the site file."""

from collections.abc import Callable, Iterator
from typing import Any

from pitwatch._alerts.findings import Finding, Recovery, RuleInput
from pitwatch._alerts.risks import failure_chance, risk_level, risk_rising
from pitwatch._alerts.sensors import silent_signal, stuck_signal
from pitwatch._alerts.signal_trends import signal_trend
from pitwatch._alerts.signals import signal_limit
from pitwatch._alerts.stops import availability, long_stop, repeat_failure
from pitwatch._monitor.machine import MachineMonitor

Check = Callable[[RuleInput, Any], Finding | Recovery | None]

# The prompt rules run at every event. The slow ones cost more and their figures move slowly, so they run
# once a minute.
_PROMPT_RULES: tuple[Check, ...] = (risk_level, long_stop, repeat_failure)
_SLOW_RULES: tuple[Check, ...] = (risk_rising, failure_chance, availability)
_SLOW_SIGNAL_RULES: tuple[Check, ...] = (signal_trend, silent_signal, stuck_signal)


def checks_of(machine: MachineMonitor, *, with_slow_rules: bool) -> Iterator[tuple[Check, str]]:
    """Each check, with the signal that it is to judge. A rule on the whole machine has none."""
    signals = machine.limited_signals
    yield from ((check, "") for check in _PROMPT_RULES)
    yield from ((signal_limit, signal) for signal in signals)
    if with_slow_rules:
        yield from ((check, signal) for check in _SLOW_SIGNAL_RULES for signal in signals)
        yield from ((silent_signal, signal) for signal in machine.unread_signals)
        yield from ((check, "") for check in _SLOW_RULES)
