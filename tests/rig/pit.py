import json
from typing import NamedTuple

from pitwatch._alerts.actions import Action
from pitwatch._alerts.recipients import WEBHOOK
from pitwatch._intake.messages import Message
from pitwatch._reports.period import Period
from pitwatch._service.engine import Engine
from pitwatch._service.snapshots import Snapshots
from pitwatch._site.reader import Sites
from pitwatch._store.alerts import list_alerts
from pitwatch._store.database import open_database
from pitwatch._store.records import machine_keys
from pitwatch._time import HOUR, iso
from tests.rig.events import SITE, Clock, at

NEWS = ("raised", "raised again", "worsened", "returned")


def sites_of(toml):
    return Sites() if toml is None else Sites([("site.toml", f'name = "{SITE}"\n{toml}')])


class Queued(NamedTuple):
    """A message that has been queued for one address of a contact."""

    contact: str
    is_webhook: bool
    event: str
    machine: str
    rule: str
    priority: str
    time_ms: int
    body: dict


class Pit:
    """The service's engine on a real journal, with no threads and no broker."""

    def __init__(self, folder, toml=None, now=24):
        self.folder = folder
        self.clock = Clock(now)
        self.sites = sites_of(toml)
        self.db = None
        self.restart()

    def restart(self):
        if self.db:
            self.db.close()
        self.db = open_database(self.folder, create=True, large_cache=True)
        self.engine = Engine(self.db, self.sites, self.clock)

    def use(self, toml):
        self.sites = sites_of(toml)
        self.engine.use_sites(self.sites)

    def take(self, messages):
        """The answer to each message that fits into one commit."""
        receipts = []
        self.engine.handle(messages, confirm=receipts.append)
        return [receipt.ack for receipt in receipts]

    def publish(self, payload, gateway="gw", site=SITE):
        return self.take([Message(site, gateway, payload)])[0]

    def send(self, *events, gateway="gw", more=False):
        return self.publish(json.dumps({"batch": "b", "more": more, "events": events}).encode(), gateway)

    def live(self, *events):
        """Each event arrives as it happens."""
        for event in events:
            self.move(event["time"])
            self.send(event)

    def move(self, when):
        self.clock.set(when)
        self.take([])
        self.refresh()

    def refresh(self):
        for _ in self.engine.pass_time():
            pass

    def run_until(self, until, step_h=1 / 6):
        """Let time pass in steps, with the rules run at each."""
        while self.clock() < at(until):
            self.move(iso(min(at(until), self.clock() + round(step_h * HOUR))))

    def act(self, event, author="Sam", for_ms=None, text="", on=None):
        """Act on an alert: by default, on the first that is open."""
        alert = on or self.engine.alerter.open[0]
        return self.engine.alerter.act(alert.id, Action(event, author, text, for_ms), self.clock())

    def messages(self):
        """Every message so far. Nothing delivers them here, so they all stay in the queue."""
        messages = []
        for contact, place, text in self.db.execute(
            "SELECT contact, place, message FROM notifications ORDER BY id"
        ):
            body = json.loads(text)
            alert = body["alert"]
            messages.append(
                Queued(
                    contact=contact,
                    is_webhook=place == WEBHOOK,
                    event=body["event"],
                    machine=alert["machine"],
                    rule=alert["rule"],
                    priority=alert["priority"],
                    time_ms=at(body["time"]),
                    body=body,
                )
            )
        return messages

    def pages(self):
        """The messages that bring news of an alert. Reminders and follow-ups are left out."""
        return [message for message in self.messages() if message.event in NEWS]

    def notifications(self):
        """Who was sent what, so far."""
        return [(message.contact, message.event, message.rule) for message in self.messages()]

    def period(self, start=0, end=24):
        return Period.read(self.db, self.sites, machine_keys(self.db, self.sites), at(start), at(end))

    def report(self, start=0, end=24, machine="EX-01"):
        reports = self.period(start, end).document()["machines"]
        return next(report for report in reports if report["machine"] == machine)

    def view(self):
        return Snapshots(self.engine, self.clock).fleet()

    def present(self, machine="EX-01"):
        return next(present for present in self.view().machines if present.name == machine)

    def alerts(self, rule=None):
        return [alert for alert in list_alerts(self.db) if rule in (None, alert.rule)]

    def alert(self, rule, machine="EX-01"):
        """The latest alert of this rule on this machine or gateway."""
        return [alert for alert in self.alerts(rule) if alert.machine == machine][-1]
