"""Sending email, to one mailbox at a time. Apprise reads the URL and writes the mail.

Apprise's own sending drops the server's reply, which tells a mailbox that is gone from one that is busy. It
also gives every `cc` and `bcc` one copy for each `to`.
"""

import hashlib
import re
import smtplib
import ssl
from collections.abc import Container, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from apprise import NotifyFormat
from apprise.conversion import convert_between
from apprise.plugins.email import AppriseEmailException, NotifyEmail, SecureMailMode

from pitwatch._notify.answers import Answer, Answers, Fate

# A server may scan a mail before it answers. Giving up meanwhile would send it the same mail again.
_ANSWER_TIMEOUT_S = 120
_MESSAGE_ID = re.compile(r"^Message-ID:\s*<[^@]*@", re.MULTILINE)


def send_mail(plugin: NotifyEmail, message: dict[str, Any], prefix: str, skip: Container[str]) -> Answers:
    """Each mailbox is named in the answers, and in `skip`, with `prefix` before it."""
    mailboxes = dict.fromkeys([*(mailbox for _, mailbox in plugin.targets), *sorted(plugin.cc | plugin.bcc)])
    answers: Answers = {}
    if plugin.invalid_targets:
        answers["invalid"] = Answer(Fate.ADDRESS_REFUSED, "one of its recipients is not an email address")
    answers |= {name: Answer(Fate.SKIPPED) for name in (*answers, *mailboxes) if prefix + name in skip}
    # If the connection breaks over one mailbox, the others get a new one.
    while due := [mailbox for mailbox in mailboxes if mailbox not in answers]:
        try:
            with _connection(plugin) as server:
                for mailbox in due:
                    answers[mailbox] = _hand_over(server, plugin, message, mailbox)
                    if server.sock is None:
                        break
        except OSError as error:
            answers = dict.fromkeys(due, _answer_of_server(error)) | answers
    return {prefix + name: answer for name, answer in answers.items()}


@contextmanager
def _connection(plugin: NotifyEmail) -> Iterator[smtplib.SMTP]:
    context = ssl.create_default_context()
    if not plugin.verify_certificate:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    host, port, timeout_s = plugin.smtp_host, plugin.port or 0, plugin.socket_connect_timeout
    if plugin.secure_mode == SecureMailMode.SSL:
        server: smtplib.SMTP = smtplib.SMTP_SSL(host, port, timeout=timeout_s, context=context)
    else:
        server = smtplib.SMTP(host, port, timeout=timeout_s)
    with closing(server):
        if plugin.secure_mode == SecureMailMode.STARTTLS:
            server.starttls(context=context)
        if plugin.user and plugin.password:
            server.login(plugin.user, plugin.password)
        if server.sock:
            server.sock.settimeout(_ANSWER_TIMEOUT_S)
        yield server
        with suppress(OSError):
            server.quit()


def _mail_for(plugin: NotifyEmail, message: dict[str, Any], mailbox: str) -> str:
    people = plugin.names | {address: person for person, address in plugin.targets}
    body_format = plugin.resolve_format(NotifyFormat.TEXT)
    (mail,) = NotifyEmail.prepare_emails(
        subject=message["title"],
        body=convert_between(NotifyFormat.TEXT, body_format, message["text"]),  # type: ignore[no-untyped-call]
        notify_format=body_format,
        from_addr=plugin.from_addr,
        to=[(people.get(mailbox, False), mailbox)],
        cc=plugin.cc - plugin.bcc,
        reply_to=plugin.reply_to,
        smtp_host=plugin.smtp_host,
        headers={"X-Application": plugin.app_id} | plugin.headers,
        names=plugin.names,
        pgp=plugin.pgp,
        pgp_mode=plugin.pgp_mode,
        tzinfo=plugin.tzinfo,
    )
    # A mail that is sent again keeps its id, so that a mail server can drop the repeat.
    digest = hashlib.sha256(f"{message['id']} {message['time']} {message['link']} {mailbox}".encode())
    return _MESSAGE_ID.sub(f"Message-ID: <{digest.hexdigest()[:32]}@", str(mail.body), count=1)


def _hand_over(server: smtplib.SMTP, plugin: NotifyEmail, message: dict[str, Any], mailbox: str) -> Answer:
    try:
        server.sendmail(str(plugin.from_addr[1]), [mailbox], _mail_for(plugin, message, mailbox))
    except smtplib.SMTPRecipientsRefused as error:
        code, _text = error.recipients[mailbox]
        return _answer_of_code(code, Fate.ADDRESS_REFUSED).of(mailbox)
    except smtplib.SMTPDataError as error:
        return _answer_of_code(error.smtp_code, Fate.MESSAGE_REFUSED).of(mailbox)
    except smtplib.SMTPServerDisconnected:
        return Answer(Fate.FAILED_FOR_NOW, "the mail server stopped answering").of(mailbox)
    except (UnicodeEncodeError, AppriseEmailException):
        server.close()
        return Answer(Fate.ADDRESS_REFUSED, "it is not in ASCII, or its PGP key cannot be used").of(mailbox)
    return Answer(Fate.ACCEPTED)


def _answer_of_server(error: OSError) -> Answer:
    """For a failure that is no fault of one mailbox."""
    if isinstance(error, smtplib.SMTPResponseException):
        return _answer_of_code(error.smtp_code, Fate.ADDRESS_REFUSED)
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return Answer(Fate.ADDRESS_REFUSED, "the mail server does not offer the URL’s encryption or login")
    return Answer(Fate.FAILED_FOR_NOW, f"the mail server cannot be reached ({type(error).__name__})")


def _answer_of_code(code: int, fate_if_for_good: Fate) -> Answer:
    fate = fate_if_for_good if 500 <= code < 600 else Fate.FAILED_FOR_NOW
    return Answer(fate, f"the mail server answered {code}")
