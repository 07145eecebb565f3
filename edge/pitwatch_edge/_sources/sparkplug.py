"""Sparkplug B: one edge node and its devices. A metric holds from its birth until its death."""

import time
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from paho.mqtt.client import Client, MQTTMessage

from pitwatch_edge._sources import Feed, Sample
from pitwatch_edge._sources.mqtt import subscribe
from pitwatch_edge._sources.settings import Sparkplug

# The part of the Sparkplug B schema that is read here: each field's number and type. A star repeats.
_SCHEMA = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "*Metric"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "string"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "string"),
    },
    "Properties": {"keys": (1, "*string"), "values": (2, "*Property")},
    "Property": {"int_value": (3, "uint32")},
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_BOOLEAN, _GOOD_QUALITY = 11, 192
_REBIRTH_EVERY_S = 5


def _payload_class() -> Any:
    field_kinds: Any = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto")
    for message, fields in _SCHEMA.items():
        described = file.message_type.add(name=message)
        for name, (number, written) in fields.items():
            kind, label = written.lstrip("*"), "LABEL_REPEATED" if written[0] == "*" else "LABEL_OPTIONAL"
            typed = (
                {"type_name": f".{kind}"}
                if kind in _SCHEMA
                else {"type": getattr(field_kinds, f"TYPE_{kind.upper()}")}
            )
            described.field.append(field_kinds(name=name, number=number, label=label, **typed))
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def read(settings: Sparkplug, feed: Feed) -> None:
    session = _Session(settings, feed)
    subscribe(
        settings,
        feed,
        [f"spBv1.0/{settings.group}/+/{settings.node}/#"],
        session.take,
        session.ask_for_births,
    )


class _Session:
    def __init__(self, settings: Sparkplug, feed: Feed) -> None:
        self._settings, self._feed = settings, feed
        self._next_seq: int | None = None
        self._birth_number: int | None = None
        self._born: dict[tuple[str, str | int], tuple[str, int]] = {}
        self._ask_s = 0.0

    def ask_for_births(self, client: Client) -> None:
        """Births are not retained, and without them aliases mean nothing."""
        if self._next_seq is None and time.monotonic() >= self._ask_s:
            self._ask_s = time.monotonic() + _REBIRTH_EVERY_S
            request = _Payload(timestamp=time.time_ns() // 1_000_000)
            request.metrics.add(name="Node Control/Rebirth", datatype=_BOOLEAN, boolean_value=True)
            client.publish(
                f"spBv1.0/{self._settings.group}/NCMD/{self._settings.node}", request.SerializeToString()
            )

    def take(self, _: Client, message: MQTTMessage) -> None:
        kind, _node, device = [*message.topic.split("/"), ""][2:5]
        if kind.endswith("CMD"):
            return None
        try:
            payload = _Payload.FromString(message.payload)
        except DecodeError:
            return self._lose("a payload is not Sparkplug B")
        number = next((it.long_value or it.int_value for it in payload.metrics if it.name == "bdSeq"), None)
        if kind == "NDEATH":
            # A will can arrive after the next birth.
            return self._lose("the node has died") if number in (None, self._birth_number) else None
        if kind == "NBIRTH":
            self._born, self._birth_number = {}, number
        elif self._next_seq != payload.seq:
            return self._lose("a message was missed, so births are being asked for")
        self._next_seq = (payload.seq + 1) % 256
        self._update(kind, device, payload)
        return None

    def _update(self, kind: str, device: str, payload: Any) -> None:
        signals = self._settings.signals
        values: dict[str, Any] = {}
        if not kind.endswith("DATA"):
            values = {
                name: None
                for name, it in signals.items()
                if it.device == device or (kind == "NBIRTH" and not self._born)
            }
        stamps = []
        for metric in payload.metrics:
            if kind.endswith("BIRTH"):
                for key in (metric.name, *[metric.alias] * metric.HasField("alias")):
                    self._born[device, key] = metric.name, metric.datatype
            known = self._born.get((device, metric.name or metric.alias))
            for name, signal in signals.items():
                if (
                    known
                    and not metric.is_historical
                    and (signal.device, signal.metric) == (device, known[0])
                ):
                    values[name] = signal.scaled(_value(metric, known[1]))
                    stamps.append(metric.timestamp or payload.timestamp)
        self._feed.put(Sample(values, time_ms=max(stamps) if stamps and kind.endswith("DATA") else None))

    def _lose(self, problem: str) -> None:
        self._next_seq = None
        self._feed.put(Sample(dict.fromkeys(self._settings.signals), problem=problem))


def _value(metric: Any, datatype: int) -> Any:
    quality = dict(zip(metric.properties.keys, metric.properties.values, strict=False)).get("Quality")
    value = next((it for field, it in metric.ListFields() if field.name.endswith("_value")), None)
    if (
        metric.is_null
        or isinstance(value, bytes)
        or (quality is not None and quality.int_value != _GOOD_QUALITY)
    ):
        return None
    if isinstance(value, int) and (bits := _SIGNED_BITS.get(datatype)):
        return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    return float(f"{value:.7g}") if metric.HasField("float_value") else value
