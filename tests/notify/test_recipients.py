"""One URL may name several recipients. Each that can be reached gets each message once."""

import json
import ssl
from collections import Counter

import pytest
from aiosmtpd.smtp import AuthResult

from pitwatch._alerts.recipients import Channel
from pitwatch._notify.answers import Fate
from pitwatch._notify.courier import Courier
from pitwatch._notify.delivery_record import DeliveryRecord
from pitwatch._notify.messages import trial_message
from pitwatch._notify.sending import send
from pitwatch._store.notifications import queue_status
from tests.rig.events import BEARING, reading
from tests.rig.faults import MailServer
from tests.rig.pit import sites_of
from tests.rig.waiting import eventually

ANA, BEN, CY, GONE = (f"{name}@example.com" for name in ("ana", "ben", "cy", "gone"))


def contact(url):
    return f'[notify.contacts.crew]\nurls = ["{url}"]'


def standings(mails):
    return [mail["Subject"].split()[0] for mail in mails]


@pytest.mark.parametrize(
    "recipients",
    [
        f"to={GONE},{ANA},{BEN},{CY}",
        f"to={ANA},{BEN}&cc={GONE},{ANA}&bcc={CY}",
        f"to={GONE}&cc={ANA},{BEN},{CY}",
    ],
)
def test_a_mailbox_that_is_refused_for_good_is_reported_and_the_others_get_each_message_once(
    watch, mail, recipients
):
    mail.refusals[GONE] = "550 No such user"
    watched = watch(contact(mail.url(recipients)))
    for value in (90, 120, 20):
        watched.heat("P-1", value)
    eventually(lambda: not watched.waiting(), "nothing waits")
    for mailbox in (ANA, BEN, CY):
        assert standings(mail.mails[mailbox]) == ["Warning", "Danger", "Cleared"]
    assert mail.asked.count(GONE) == 3
    assert f"{GONE}: the mail server answered 550" in watched.fault()
    assert any(GONE in text for event, text in watched.trail(1) if event == "could not notify")
    if "bcc" in recipients:
        assert CY not in mail.mails[ANA][0].as_string()


def test_a_mailbox_that_is_refused_for_now_holds_up_no_other_and_later_gets_all_in_order(watch, mail):
    mail.refusals[BEN] = "450 Try again later"
    watched = watch(contact(mail.url(f"to={ANA},{BEN}")))
    for value in (90, 120, 20):
        watched.heat("P-1", value)
    eventually(lambda: len(mail.mails[ANA]) == 3, "the mailbox that works has all three")
    watched.in_time(lambda: mail.asked.count(BEN) > 3, "the other has been tried again")
    assert BEN in watched.fault()
    mail.refusals.clear()
    watched.in_time(lambda: not watched.waiting(), "nothing waits")
    assert standings(mail.mails[ANA]) == standings(mail.mails[BEN]) == ["Warning", "Danger", "Cleared"]
    assert watched.fault() is None


def test_a_restart_does_not_repeat_a_message_to_those_who_have_it(new_pit, mail):
    pit = new_pit(BEARING + contact(mail.url(f"to={ANA},{BEN}")))
    pit.send(reading(24, 120))

    def start_and_deliver_until(check, what):
        courier = Courier(DeliveryRecord(pit.db), pit.clock)
        eventually(lambda: not courier.turn(pit.sites) and check(queue_status(pit.db)), what)

    mail.refusals[BEN] = "450 Try again later"
    start_and_deliver_until(lambda queue: queue.failure, "one mailbox has failed")
    mail.refusals.clear()
    start_and_deliver_until(lambda queue: not queue.waiting, "nothing waits")
    assert (len(mail.mails[ANA]), len(mail.mails[BEN])) == (1, 1)


@pytest.mark.parametrize("mode", ["starttls", "ssl"])
def test_mail_is_encrypted_and_signed_in_for_as_its_url_says(run, sheet, tmp_path, mode):
    run("secrets", tmp_path / "secrets", "--host", "localhost")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "secrets/tls/server.pem", tmp_path / "secrets/tls/server.key")
    encryption = {"tls_context": context, "require_starttls": True}
    if mode == "ssl":
        encryption = {"ssl_context": context, "auth_require_tls": False}

    def check_login(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=login.password == b"right", handled=False)

    with MailServer(authenticator=check_login, **encryption) as mail:

        def result(password, verify):
            url = f"mailtos://sam:{password}@127.0.0.1:{mail.port}?from={BEN}&to={ANA}&mode={mode}"
            site_file = sheet(f'name = "pit"\n{contact(f"{url}&verify={verify}")}', ".toml")
            ran = run("notify-test", "--site-file", site_file, "--json")
            return json.loads(ran.out)["channels"][0]["error"]

        assert "SSLCertVerificationError" in result("right", verify="yes")
        assert result("wrong", verify="no") == "the mail server answered 535"
        assert result("right", verify="no") is None
    (received,) = mail.mails[ANA]
    assert "Nothing is wrong" in received.get_body(["plain"]).get_content()


def test_other_services_reach_each_of_their_targets_once_too(watch, hook):
    statuses = {"s3cret-gone": 403, "busy": 503, "fine": 200}
    hook.status = lambda message: statuses[message["topic"]]
    watched = watch(contact(f"ntfy://127.0.0.1:{hook.server_port}/s3cret-gone/busy/fine?mode=private"))
    watched.heat("P-1", 90)
    watched.heat("P-1", 120)

    def counts(messages):
        return Counter(message["topic"] for message in messages)

    watched.in_time(lambda: counts(hook.asked)["busy"] > 3, "the busy topic has been tried again")
    assert counts(hook.received) == {"fine": 2}
    statuses["busy"] = 200
    watched.in_time(lambda: not watched.waiting(), "nothing waits")
    assert counts(hook.received) == {"fine": 2, "busy": 2}
    assert counts(hook.asked)["s3cret-gone"] == 2
    assert "answered 403" in watched.fault()
    assert "s3cret" not in watched.fault() + str(watched.trail(1))


def test_a_mail_that_is_sent_again_keeps_its_id_and_another_has_its_own(mail):
    site = sites_of(f'notify.contacts.sam.urls = ["{mail.url("to=sam@example.com")}"]')["pit"]
    for number in (1, 1, 2):
        send(site, Channel("pit", "sam", 0), trial_message(site, 0) | {"id": number})
    first, repeat, other = (received["Message-ID"] for received in mail.mails["sam@example.com"])
    assert first == repeat != other


def test_a_service_that_redirects_is_not_taken_to_have_the_message(hook):
    hook.status = lambda message: 200 if message == "/elsewhere" else 302
    hook.answer_headers["Location"] = "/elsewhere"
    site = sites_of(f'notify.contacts.sam.urls = ["{hook.url.replace("http", "json")}"]')["pit"]
    (answer,) = send(site, Channel("pit", "sam", 0), trial_message(site, 0) | {"id": 1}).values()
    assert answer.fate is Fate.ADDRESS_REFUSED
