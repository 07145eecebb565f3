import json
from contextlib import closing

import httpx
import pytest

from pitwatch._intake.messages import Message
from pitwatch._store.database import open_database
from pitwatch._time import MINUTE, iso
from tests.rig.events import SITE, reading, state
from tests.rig.faults import Hook, MailServer
from tests.rig.waiting import eventually

MACHINES = """
[alerts.signal_limit]
on_delay_s = 0
off_delay_s = 0
[types.pump]
signals.temp = { warning_above = 80, danger_above = 100 }
""" + "".join(f'[machines.P-{number}]\ntype = "pump"\n' for number in range(1, 31))


class Watched:
    """A running service with thirty pumps, whose temperatures the test sets. Nothing escalates."""

    def __init__(self, serve, notify, **settings):
        self._settings = f"{MACHINES}[notify]\nescalate_after_s = 1e9\n"
        self.service = serve(self._settings + notify, **settings)
        self.data = self.service.settings.data

    def use(self, notify):
        (site_file,) = self.service.settings.site_files
        site_file.write_text(f'name = "{SITE}"\n{self._settings}{notify}', encoding="utf-8")
        self.service.jobs.reload_site_files()

    def heat(self, machine, value):
        """It returns once the reading's messages are queued."""
        self.service.clock.now_ms += 1
        now = iso(self.service.clock())
        events = [state(now, "operating", machine), reading(now, value, machine)]
        engine = self.service.engine
        engine.inbox.put(Message(SITE, "gw", json.dumps({"batch": "b", "events": events}).encode()))
        engine.catch_up()

    def get(self, path):
        return httpx.get(self.service.url + path, timeout=None)

    def health(self):
        return self.get("/api/v1/health").json()

    def fault(self):
        return self.health()["faults"]["notifications"]

    def trail(self, alert):
        return [(step["event"], step["text"]) for step in self.get(f"/api/v1/alerts/{alert}").json()["trail"]]

    def waiting(self):
        with closing(open_database(self.data)) as db:
            return db.value("SELECT count(*) FROM notifications")

    def in_time(self, check, what, step_ms=MINUTE):
        """Wait while the service's clock runs fast."""

        def a_step_later():
            self.service.clock.now_ms += step_ms
            return check()

        return eventually(a_step_later, what)


@pytest.fixture
def watch(serve):
    return lambda notify, **settings: Watched(serve, notify, **settings)


@pytest.fixture
def hook():
    with Hook() as hook:
        yield hook


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def hooked(watch, hook):
    """A service whose one contact is a webhook."""
    return watch(f'[notify.contacts.desk]\nwebhook = "{hook.url}/s3cret"')
