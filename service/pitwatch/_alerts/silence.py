"""Noticing silence, and telling whose it is: one machine's, a whole gateway's, or the broker's.

Each silence is one alert, at the highest of those levels that explains it.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

from pitwatch._alerts.checker import switched_off
from pitwatch._alerts.findings import Cause, Finding, Priority, Recovery
from pitwatch._alerts.lifecycle import BROKER, GATEWAY_RULE, AlertKey
from pitwatch._alerts.listening import GRACE_MS, Listening
from pitwatch._alerts.open_alerts import Occasion, OpenAlerts
from pitwatch._alerts.phrases import listed, sentences
from pitwatch._monitor.fleet import Fleet
from pitwatch._monitor.gateways import GatewayKey, KnownGateway, Refusals
from pitwatch._monitor.machine import MachineMonitor
from pitwatch._site.alerting import AlertRule
from pitwatch._site.model import Site
from pitwatch._time import MINUTE, SECOND, duration_text

MACHINE_RULE = "silent_machine"

# Machines that lose one source fall silent within about one heartbeat of each other.
_TOGETHER_MS = 2 * MINUTE
_FIRST_EVENTS_MS = 3 * SECOND
_CHECK_GATEWAY = "Check its power and its link."

KnownGateways = Mapping[GatewayKey, KnownGateway]


class SilenceRules:
    def __init__(
        self, fleet: Fleet, alerts: OpenAlerts, gateways: Callable[[], KnownGateways], now_ms: int
    ) -> None:
        self._fleet = fleet
        self._alerts = alerts
        self._gateways = gateways
        self.listening = Listening(now_ms)
        # Each gateway's machines, and when each of those that have no data fell silent, as at the last look.
        self._machines: dict[GatewayKey, list[MachineMonitor]] = {}
        self._silent_since_ms: dict[GatewayKey, dict[str, int]] = {}

    def gateway_of(self, machine: MachineMonitor) -> KnownGateway | None:
        return self._gateways().get(GatewayKey(machine.site.name, machine.gateway or ""))

    def watches(self, key: AlertKey) -> bool:
        """Whether the gateway of this alert is still one that the service expects to hear from."""
        sites = self._fleet.sites
        is_known = GatewayKey(key.site, key.machine) in self._gateways()
        return sites.owns(key.site) and (
            is_known or key.machine == BROKER or key.machine in sites[key.site].gateways
        )

    def check_gateways(self, now_ms: int, *, listening: bool) -> None:
        self.listening.note(listening, now_ms)
        self._machines = defaultdict(list)
        for machine in self._fleet.machines.values():
            if machine.gateway:
                self._machines[GatewayKey(machine.site.name, machine.gateway)].append(machine)
        self._silent_since_ms = {
            key: {
                machine.name: machine.scored.ledger.state_since_ms
                for machine in machines
                if machine.scored.ledger.silent_ms
            }
            for key, machines in self._machines.items()
        }
        sites = self._fleet.sites
        gateways = {key: gateway for key, gateway in self._gateways().items() if sites.owns(key.site)}
        for site in sites.listed.values():
            for name in site.gateways:
                gateways.setdefault(GatewayKey(site.name, name), KnownGateway(site.name, name))

        for name in sorted({*sites.listed, *(key.site for key in gateways)}):
            self._check_broker(sites[name], now_ms)
        for gateway in gateways.values():
            if not self.listening.may_yet_hear(gateway.heard_ms, now_ms):
                self._check_gateway(sites[gateway.site], gateway, now_ms)

    def check_machine(self, machine: MachineMonitor, occasion: Occasion, now_ms: int) -> None:
        key = AlertKey(machine.site.name, machine.name, MACHINE_RULE)
        rule = machine.site.alerts_of(machine.name).silent_machine
        found: Finding | Recovery | None
        if not rule.enabled:
            found = switched_off(MACHINE_RULE)
        elif machine.scored.ledger.silent_ms == 0:
            found = Recovery("has data again", 0)
            if self._speaks_for_others(key):
                # Machines that fell silent together come back one by one. Each would be told in its turn.
                rule = rule.model_copy(update={"off_delay_s": max(rule.off_delay_s, GRACE_MS / SECOND)})
        elif self._is_the_gateways_silence(machine, now_ms):
            return
        elif machine.gateway and machine.scored.ledger.silent_ms:
            found = self._fallen_silent(machine, self._allowed_ms(key, rule))
        else:
            found = self._never_heard(machine, rule) or Recovery("has been heard from", 0)
        self._alerts.note(key, found, rule, now_ms, occasion)

    def _speaks_for_others(self, key: AlertKey) -> bool:
        if not self._alerts.standing(key) or self._alerts.open[key].quiet:
            return False
        speaker = self._alerts.open[key].id
        return any(hold.speaker == speaker for alert in self._alerts.open.values() for hold in alert.holds)

    def _check_broker(self, site: Site, now_ms: int) -> None:
        key = AlertKey(site.name, BROKER, GATEWAY_RULE)
        lost_ms = self.listening.lost_ms
        found: Finding | Recovery = Recovery("can be reached again", 0)
        if lost_ms is not None:
            away_ms = now_ms - lost_ms
            if not self._alerts.standing(key) and away_ms < self._allowed_ms(key, site.alerts.silent_gateway):
                return
            what = f"has been out of reach for {duration_text(away_ms)}"
            why = "No machine is being watched."
            action = "Check the MQTT broker and the service's link to it."
            found = Finding(away_ms / SECOND, Priority.WARNING, what, why, Cause("broker"), action)
        self._note_gateway(key, found, site, now_ms)

    def _check_gateway(self, site: Site, gateway: KnownGateway, now_ms: int) -> None:
        key = AlertKey(site.name, gateway.name, GATEWAY_RULE)
        rule = site.alerts.silent_gateway
        cause = Cause(f"gateway {gateway.name}")
        found: Finding | Recovery = Recovery("has been heard from again", 0)
        if refusals := _long_refusals(gateway, rule):
            found = _all_refused(refusals, cause)
        elif gateway.heard_ms is not None:
            silent_ms = now_ms - gateway.heard_ms
            allowed_ms = self._allowed_gateway_ms(gateway, self._allowed_ms(key, rule))
            if allowed_ms is None:
                found = Recovery("has no machine that depends on it", 0)
            elif silent_ms >= allowed_ms:
                what = f"has been silent for {duration_text(silent_ms)}"
                why = self._what_is_lost(gateway)
                found = Finding(silent_ms / SECOND, Priority.WARNING, what, why, cause, _CHECK_GATEWAY)
        elif gateway.name in site.gateways:
            why = f"It should report {listed(site.gateways[gateway.name].machines) or 'no machine'}."
            action = "Run `pitwatch-edge check` on it."
            what = "has never been heard from"
            found = Finding(0, Priority.WARNING, what, why, cause, action, least_delay_s=rule.threshold)
        self._note_gateway(key, found, site, now_ms)

    def _note_gateway(self, key: AlertKey, found: Finding | Recovery, site: Site, now_ms: int) -> None:
        rule = site.alerts.silent_gateway
        self._alerts.note(key, found if rule.enabled else switched_off(GATEWAY_RULE), rule, now_ms)

    def _allowed_ms(self, key: AlertKey, rule: AlertRule) -> float:
        return (rule.threshold - rule.deadband if self._alerts.standing(key) else rule.threshold) * SECOND

    def _allowed_gateway_ms(self, gateway: KnownGateway, threshold_ms: float) -> float | None:
        """How long the gateway may be silent, or None if its silence needs no alert of its own."""
        if self._must_keep_speaking(gateway):
            return threshold_ms
        machines = self._machines.get(gateway.key, [])
        # If its only machine's state has run out since, that machine's alert says all that there is to say.
        if not machines or (len(machines) == 1 and _fell_silent_after(machines[0], gateway)):
            return None
        return max(threshold_ms, gateway.rhythm.overdue_after_ms)

    def _must_keep_speaking(self, gateway: KnownGateway) -> bool:
        """A sender that has no status may only be idle, unless several of its machines have no data."""
        return gateway.status.online is not None or len(self._silent_since_ms.get(gateway.key, ())) > 1

    def _is_the_gateways_silence(self, machine: MachineMonitor, now_ms: int) -> bool:
        """Whether the machine is silent because its gateway or the broker is, or may be."""
        site = machine.site
        gateway = self.gateway_of(machine)
        if self.listening.may_yet_hear(gateway.heard_ms if gateway else None, now_ms):
            return True
        if gateway and _events_may_follow(machine, gateway, now_ms):
            return True
        if not site.alerts.silent_gateway.enabled or not site.alerts.silent_gateway.notify:
            return False
        if gateway:
            if _long_refusals(gateway, site.alerts.silent_gateway):
                return True
            return _fell_silent_after(machine, gateway) and self._must_keep_speaking(gateway)
        meant_to_report_it = [GatewayKey(site.name, name) for name in _enrolled_on(machine)]
        return bool(meant_to_report_it) and self._gateways().keys().isdisjoint(meant_to_report_it)

    def _fallen_silent(self, machine: MachineMonitor, allowed_ms: float) -> Finding | Recovery:
        ledger = machine.scored.ledger
        silent_ms = ledger.silent_ms or 0
        if silent_ms < allowed_ms:
            return Recovery("has had data again", 0)
        gateway_key = GatewayKey(machine.site.name, machine.gateway or "")
        others = [
            name
            for name, since_ms in self._silent_since_ms.get(gateway_key, {}).items()
            if abs(since_ms - ledger.state_since_ms) <= _TOGETHER_MS and name != machine.name
        ]
        why = self._gateways_word(machine)
        if others:
            why += f" {listed(others)} fell silent at the same time."
        matter = (f"silence on gateway {machine.gateway}",)
        cause = Cause(f"silence of {machine.name}", ledger.state_since_ms, matter, matter, _TOGETHER_MS)
        what = f"has had no data for {duration_text(silent_ms)}"
        action = "Check the machine's source and its cable."
        return Finding(silent_ms / SECOND, Priority.WARNING, what, why, cause, action)

    def _never_heard(self, machine: MachineMonitor, rule: AlertRule) -> Finding | None:
        """A machine that sends only readings is heard. One that is fed by imports alone is not expected."""
        if machine.gateway:
            if machine.history.latest_ms < 0:
                return None
            what, why = "has never had a state", self._gateways_word(machine)
        elif _enrolled_on(machine) or (machine.heard_ms is None and self._fleet.sites.lists(*machine.key)):
            what, why = "has never been heard from", "It is in the site file, but no gateway has reported it."
        else:
            return None
        matter = ("machines that were never heard",)
        cause = Cause(f"silence of {machine.name}", None, matter, matter, _TOGETHER_MS)
        action = "Check its source, and its name in the gateway's config."
        return Finding(0, Priority.WARNING, what, why, cause, action, least_delay_s=rule.threshold)

    def _gateways_word(self, machine: MachineMonitor) -> str:
        gateway = self.gateway_of(machine)
        word = f"Gateway {machine.gateway} has no state for it."
        if gateway and gateway.status.problems:
            word += f" The gateway reports: {gateway.status.problems[0].rstrip('.')}."
        return word

    def _what_is_lost(self, gateway: KnownGateway) -> str:
        machines = [machine.name for machine in self._machines.get(gateway.key, [])]
        return sentences(
            "Its connection has closed." if gateway.status.online is False else None,
            f"Nothing new is known of {listed(machines)}." if machines else None,
        )


def _long_refusals(gateway: KnownGateway, rule: AlertRule) -> Refusals | None:
    """One bad message is no fault of a gateway, so the refused ones must span the rule's threshold."""
    refusals = gateway.refusals
    return refusals if refusals and refusals.last_ms - refusals.first_ms >= rule.threshold * SECOND else None


def _all_refused(refusals: Refusals, cause: Cause) -> Finding:
    length_ms = refusals.last_ms - refusals.first_ms
    return Finding(
        value=length_ms / SECOND,
        priority=Priority.WARNING,
        what=f"has had every event refused for {duration_text(length_ms)}",
        why=f"Nothing new is known of its machines. The reason is: {refusals.reason.rstrip('.')}.",
        cause=cause,
        action="Run `pitwatch doctor`, and look at the quarantine on the Health page.",
    )


def _events_may_follow(machine: MachineMonitor, gateway: KnownGateway, now_ms: int) -> bool:
    """A gateway that is back after a break sends its status first, and then its machines' events in turn."""
    wait_ms = GRACE_MS if gateway.status.backlog else _FIRST_EVENTS_MS
    has_reported = machine.history.latest_ms >= gateway.returned_ms
    return not has_reported and 0 <= now_ms - gateway.returned_ms < wait_ms


def _fell_silent_after(machine: MachineMonitor, gateway: KnownGateway) -> bool:
    """Whether the machine's state ran out only after its gateway was last heard."""
    ledger = machine.scored.ledger
    return bool(ledger.silent_ms) and ledger.state_since_ms > (gateway.heard_ms or 0)


def _enrolled_on(machine: MachineMonitor) -> list[str]:
    return [name for name, gateway in machine.site.gateways.items() if machine.name in gateway.machines]
