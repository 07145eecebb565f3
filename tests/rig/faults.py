"""Faults, put between real parts."""

import email
import email.policy
import json
import resource
import threading
from collections import defaultdict
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import psutil
from aiosmtpd.controller import Controller

from tests.rig.servers import free_port
from tests.rig.waiting import slowdown


class Gate(ThreadingHTTPServer):
    """Passes HTTP through to a real server, or answers `status` itself."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target, self.status, self.refused, self.version = target, None, 0, None
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.client = httpx.Client()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.client.close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        gate, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if gate.status:
            gate.refused += 1
            answer = httpx.Response(gate.status, text="out of order")
        else:
            answer = gate.client.request(self.command, gate.target + self.path, content=body)
        self.send_response(answer.status_code)
        self.send_header("X-Influxdb-Version", gate.version or answer.headers.get("X-Influxdb-Version", ""))
        self.send_header("Content-Length", str(len(answer.content)))
        self.end_headers()
        self.wfile.write(answer.content)

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


class Hook(Gate):
    """A webhook's receiver. It keeps what it is `asked`, and what it has `received` and accepted.

    Its `status` may be a function of the message. A GET counts as a message that is only its path.
    """

    def __init__(self):
        super().__init__(None)
        self.RequestHandlerClass = _Receiver
        self.status = 200
        self.answer_headers = {}
        self.asked = []
        self.received = []


class _Receiver(_Handler):
    def do_POST(self):
        self._answer(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def do_GET(self):
        self._answer(self.path)

    def _answer(self, message):
        hook = self.server
        status = hook.status
        hook.asked.append(message)
        if callable(status):
            status = status(message)
        if status == 200:
            hook.received.append(message)
        self.send_response(status)
        for name, value in hook.answer_headers.items():
            self.send_header(name, value)
        self.end_headers()


class MailServer:
    """A real SMTP server. `refusals` holds its answer for each mailbox that it does not accept."""

    def __init__(self, port=None, **settings):
        self.port = port or free_port()
        self.refusals = {}
        self.asked = []
        self.mails = defaultdict(list)
        self._controller = Controller(
            self,
            "127.0.0.1",
            self.port,
            server_hostname="localhost",
            ready_timeout=5 * slowdown(),
            **settings,
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def url(self, recipients):
        return f"mailto://127.0.0.1:{self.port}?from=pitwatch@example.com&{recipients}"

    async def handle_RCPT(self, _server, _session, envelope, mailbox, _options):  # noqa: N802
        self.asked.append(mailbox)
        if mailbox in self.refusals:
            return self.refusals[mailbox]
        envelope.rcpt_tos.append(mailbox)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        for mailbox in envelope.rcpt_tos:
            self.mails[mailbox].append(
                email.message_from_bytes(envelope.content, policy=email.policy.default)
            )
        return "250 OK"


@contextmanager
def full_disk(program):
    """Meanwhile, the program can write no file."""
    process = psutil.Process(program.process.pid)
    process.rlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    try:
        yield
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
