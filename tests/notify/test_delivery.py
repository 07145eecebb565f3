import json
import sqlite3
import subprocess
from contextlib import closing

import pytest
from paho.mqtt import publish

from pitwatch._alerts.recipients import channels_of
from pitwatch._notify import sending
from pitwatch._notify.answers import Fate
from pitwatch._notify.messages import trial_message
from pitwatch._store.database import open_database
from pitwatch._store.notifications import queue_status
from pitwatch._time import MINUTE, SECOND
from tests.rig.commands import ROOT, send
from tests.rig.events import BEARING, reading
from tests.rig.faults import Hook, MailServer
from tests.rig.pit import sites_of
from tests.rig.servers import free_port, program
from tests.rig.waiting import eventually, slowdown


def contacts(port, hook):
    url = f"mailto://127.0.0.1:{port}?from=pitwatch@example.com&to=sam@example.com"
    return f'[notify.contacts.sam]\nurls = ["{url}"]\nwebhook = "{hook.url}"'


def test_email_webhook_and_retained_topic_each_get_it_through_an_outage(serve, mosquitto, tmp_path):
    port = free_port()
    with Hook() as hook:
        hook.status = 503
        service = serve(BEARING + contacts(port, hook))
        db = open_database(service.settings.data)
        send(tmp_path / "gw", mosquitto.url, [reading(24, 120)])
        eventually(
            lambda: db.value("SELECT count(error) FROM notifications") == 2, "both channels have failed"
        )
        with MailServer(port) as mail_server:
            inbox = mail_server.mails["sam@example.com"]
            service.clock.now_ms += MINUTE
            eventually(lambda: inbox and not hook.received, "only the mail has arrived")
            eventually(lambda: queue_status(db).waiting == 1, "the mail is recorded as delivered")
        hook.status = 200

        def a_second_later_none_waits():
            service.clock.now_ms += SECOND
            return queue_status(db).waiting == 0

        eventually(a_second_later_none_waits, "the webhook's message is delivered")
    (mail,), posted = inbox, hook.received[0]
    assert mail["Subject"] == "Danger at pit: EX-01 temp is at 120 °C, above its danger limit of 100"
    for part in (
        "EX-01 temp is at 120 °C, above its danger limit of 100. Grease it.",
        f"{service.url}/alerts/1",
    ):
        assert part in mail.get_body(["plain"]).get_content()
        assert part in posted["text"]
    subscribe = [
        program("mosquitto_sub", "mosquitto-clients"),
        "-p",
        str(mosquitto.port),
        "-t",
        "pitwatch/v1/pit/alerts",
        "-C",
        "1",
    ]
    assert (
        json.loads(subprocess.check_output(subscribe, timeout=30 * slowdown()))["alerts"][0]["rule"]
        == "risk_level"
    )


def test_a_test_message_says_which_channel_failed_and_keeps_its_address_secret(run, sheet):
    with Hook() as hook:
        ran = run(
            "notify-test", "--site-file", sheet('name = "pit"\n' + contacts(free_port(), hook), ".toml")
        )
    assert (ran.status, hook.received[0]["event"]) == (1, "test")
    assert ("sam’s URL 1" in ran.out, "example.com" in ran.out + ran.err) == (True, False)


def test_messages_that_waited_in_a_journal_of_format_1_are_delivered_in_order_with_their_ids(
    watch, hook, tmp_path
):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / "journal.db")) as db:
        db.executescript((ROOT / "tests/promises/format-1/journal.sql").read_text(encoding="utf-8"))
    watch(f'[notify.contacts.desk]\nwebhook = "{hook.url}"', now=120)
    eventually(lambda: 3 in [message["id"] for message in hook.received], "the last of them has arrived")
    old = [(message["id"], message["event"]) for message in hook.received if message["id"] <= 3]
    assert old == [(1, "raised"), (2, "escalated"), (3, "acknowledged")]


@pytest.mark.parametrize(
    ("status", "fate"),
    [
        *((status, Fate.FAILED_FOR_NOW) for status in (408, 425, 429, 500, 503)),
        *((status, Fate.MESSAGE_REFUSED) for status in (400, 404, 409, 422)),
        *((status, Fate.ADDRESS_REFUSED) for status in (301, 307, 401, 403)),
        (204, Fate.ACCEPTED),
    ],
)
def test_a_status_means_the_same_from_a_webhook_and_from_a_service(hook, status, fate):
    hook.status = status
    site = sites_of(
        f'[notify.contacts.sam]\nwebhook = "{hook.url}"\nurls = ["json://127.0.0.1:{hook.server_port}"]'
    )["pit"]
    for channel in channels_of(site, "sam"):
        (answer,) = sending.send(site, channel, trial_message(site, 0)).values()
        assert answer.fate is fate


def test_a_status_that_cannot_be_read_is_logged_once_with_its_gateway(serve, mosquitto, caplog):
    service = serve(BEARING)
    for payload in ('{"backlog": "many"}', "{", '{"online": true}'):
        publish.single("pitwatch/v1/pit/gw/status", payload, qos=1, hostname="127.0.0.1", port=mosquitto.port)
    eventually(lambda: service.engine.gateways.known, "the good status has arrived")
    (complaint,) = [line for line in caplog.messages if "ignored a status" in line]
    assert "'gw'" in complaint
    assert "backlog" in complaint
