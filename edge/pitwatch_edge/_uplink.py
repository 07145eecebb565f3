"""The MQTT connection that carries an outbox to the service."""

import logging
import secrets
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode
from pydantic import ValidationError

from pitwatch_edge._backoff import Backoff
from pitwatch_edge._broker import Broker
from pitwatch_edge._delivery import Delivery
from pitwatch_edge.events import Ack, acks_topic, events_topic

log = logging.getLogger(__name__)

_POLL_S = 0.05
_KEEPALIVE_S = 20
_SILENCE_WARNING_S = 10


class Uplink:
    """Runs paho on the caller's thread, with a new client for each connection.

    A client that outlived its connection would keep unsent batches in memory, beside the outbox.
    """

    def __init__(self, broker: Broker, site: str, gateway: str, delivery: Delivery) -> None:
        self._broker = broker
        self._site = site
        self._gateway = gateway
        self._delivery = delivery
        self._backoff = Backoff(first_s=0.25, longest_s=15)
        self._subscribed = False
        self._waiting_since_s: float | None = None
        self._complaint = ""

    def run(self, finished: Callable[[], bool]) -> None:
        while not finished():
            try:
                self._session(finished)
            except OSError as error:
                self._complain(f"cannot reach {self._broker}: {error.strerror or error}")
            resume_s = time.monotonic() + self._backoff.next_s()
            while time.monotonic() < resume_s and not finished():
                time.sleep(_POLL_S)

    def _session(self, finished: Callable[[], bool]) -> None:
        client = self._broker.client(f"pitwatch-edge-{secrets.token_hex(4)}")
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        self._subscribed = False
        self._waiting_since_s = None
        client.connect(self._broker.host, self._broker.port, _KEEPALIVE_S)
        try:
            while client.loop(_POLL_S) == MQTTErrorCode.MQTT_ERR_SUCCESS:
                if finished():
                    return
                if self._subscribed:
                    self._publish(client)
            if self._subscribed:
                self._complain(f"lost the connection to {self._broker}")
        finally:
            client.disconnect()

    def _publish(self, client: Client) -> None:
        now_s = time.monotonic()
        for payload in self._delivery.due(now_s):
            client.publish(events_topic(self._site, self._gateway), payload, qos=1)
            self._waiting_since_s = self._waiting_since_s or now_s
        if self._waiting_since_s and now_s - self._waiting_since_s > _SILENCE_WARNING_S:
            self._complain(
                f"the broker is up but no service confirms: is `pitwatch serve` running for site "
                f"{self._site}, and may gateway {self._gateway} publish?"
            )

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _props: Any) -> None:
        if reason.is_failure:
            self._complain(f"{self._broker} refused the connection: {reason}")
        else:
            client.subscribe(acks_topic(self._site, self._gateway), qos=1)

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, codes: list[ReasonCode], _p: Any) -> None:
        if codes[0].is_failure:
            self._complain(f"{self._broker} does not let gateway {self._gateway} read its confirmations")
            return
        self._subscribed = True
        self._backoff.reset()
        self._delivery.reconnected()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            ack = Ack.model_validate_json(message.payload)
        except ValidationError:
            log.warning("ignored a message on %s that is not a confirmation", message.topic)
            return
        if self._delivery.confirm(ack):
            self._waiting_since_s = None
            if self._complaint:
                log.info("the service is confirming again")
                self._complaint = ""

    def _complain(self, problem: str) -> None:
        """Say each problem once, not at every retry."""
        if problem != self._complaint:
            log.warning("%s (events stay on disk; still trying)", problem)
            self._complaint = problem
