"""The topics below one prefix at an MQTT broker, for a gateway or a site."""

from collections.abc import Callable, Sequence
from typing import Any

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from tocsin_host.serve.settings import BrokerSettings
from tocsin_host.sources.mqtt import Connection

_MOST_BYTES = 64 << 20
_LONGEST_BACK_OFF_S = 5


class Broker:
    def __init__(
        self,
        settings: BrokerSettings,
        topics: Sequence[str],
        connected: Callable[[], None],
        receive: Callable[[str, bytes, bool], None],
    ) -> None:
        """`receive` takes a topic, its message, and whether that was retained."""
        url, self._prefix, username, password, ca_file = settings
        self.fault: str | None = None  # with the connection
        self.refusal: str | None = None  # of the last message, as by an access list
        self._connected = connected
        self._published = self._answered = 0  # each is counted by one thread
        self._connection = connection = Connection(
            url, username, password, ca_file, [*map(self.topic, topics)], max_bytes=_MOST_BYTES
        )
        self.name = f"{connection.name}/{self._prefix}"
        connection.on_up, connection.on_trouble = self._up, self._down
        connection.on_message = lambda one: receive(
            one.topic.removeprefix(self.topic("")), bytes(one.payload), bool(one.retain)
        )
        connection.client.on_publish = self._answer
        connection.client.reconnect_delay_set(1, _LONGEST_BACK_OFF_S)

    @property
    def is_connected(self) -> bool:
        return self._connection.is_up

    @property
    def waiting(self) -> int:
        """Messages that the broker has yet to answer. They go again on the next connection."""
        return self._published - self._answered

    def topic(self, below: str) -> str:
        return f"{self._prefix}/{below}"

    def start(self) -> None:
        self._connection.open()

    def stop(self) -> None:
        self._connection.close()

    def publish(self, below: str, message: bytes, retain: bool, life_s: int) -> None:
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        properties.MessageExpiryInterval = min(life_s, 2**31 - 1)
        self._published += 1
        self._connection.client.publish(self.topic(below), message, 1, retain, properties)

    def _up(self) -> None:
        self.fault = None
        self._connected()

    def _down(self, cause: str) -> None:
        self.fault = cause

    def _answer(self, _client: Any, _data: Any, _id: int, reason: ReasonCode, _more: Any) -> None:
        self._answered += 1
        self.refusal = f"the broker refuses messages: {reason}" if reason.is_failure else None
