"""A connection to an MQTT 5 broker that keeps itself up. Callbacks run on its own thread."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from tocsin_host.sources.network import tls_context
from tocsin_host.sources.settings import host_of
from tocsin_host.sources.trouble import in_words

MOST_UNACKNOWLEDGED = 1000
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_KEEPALIVE_S = 30
_LONGEST_BACK_OFF_S = 30


class _LastingClient(Client):
    """paho raises on a garbled packet, which would end its thread without a word."""

    on_crash: Callable[[Exception], None]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.has_ended = threading.Event()

    def loop_forever(
        self, timeout: float = 1, retry_first_connection: bool = False
    ) -> MQTTErrorCode:
        while True:
            try:
                result = super().loop_forever(timeout, retry_first_connection)
            except Exception as error:
                self.on_crash(error)
                time.sleep(1)
                with contextlib.suppress(OSError):
                    self.reconnect()
            else:
                self.has_ended.set()
                return result


class Connection:
    """Set the callbacks that are wanted, then `open`. Publish and acknowledge through `client`."""

    def __init__(
        self,
        url: str,
        username: str = "",
        password: str = "",
        ca_file: Path | None = None,
        topics: Sequence[str] = (),
        client_id: str = "",
        session_s: int = 0,
        max_bytes: int = 0,
        manual_ack: bool = False,
    ) -> None:
        """`url` has passed `settings.Url(*MQTT_SCHEMES)`, and a login in it comes first.

        The `topics` are subscribed to with QoS 1 at each connection. For `session_s` after one is
        lost, the broker keeps messages for the `client_id`. It sends none above `max_bytes`.
        """
        self.name = host_of(url)  # fit for a log, as is what `on_trouble` is given
        self.is_up = False  # connected, and subscribed
        self.has_resumed = False  # the broker had kept the session
        self.peer = ""  # the broker's address
        self.on_up: Callable[[], None] = lambda: None
        self.on_message: Callable[[MQTTMessage], None] = lambda _message: None
        self.on_trouble: Callable[[str], None] = lambda _cause: None
        self._parts = parts = urlsplit(url)
        self._topics, self._session_s, self._max_bytes = topics, session_s, max_bytes
        self._is_closed = self._was_refused = False
        self.client = client = _LastingClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5,
            manual_ack=manual_ack,
        )
        if username := unquote(parts.username or "") or username:
            client.username_pw_set(username, unquote(parts.password or "") or password or None)
        if parts.scheme == "mqtts":
            client.tls_set_context(tls_context(ca_file, "mqtt"))
        client.reconnect_delay_set(1, _LONGEST_BACK_OFF_S)
        client.suppress_exceptions = True  # one in a callback would end the thread
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail, client.on_disconnect = self._not_connected, self._disconnected
        client.on_message = lambda _client, _data, message: self.on_message(message)
        client.on_crash = lambda error: self._down(in_words(error))

    def open(self) -> None:
        """Returns at once."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = self._session_s
        properties.ReceiveMaximum = MOST_UNACKNOWLEDGED
        if self._max_bytes:
            properties.MaximumPacketSize = self._max_bytes
        host, port = self._parts.hostname or "", self._parts.port or _PORTS[self._parts.scheme]
        self.client.connect_async(
            host, port, _KEEPALIVE_S, clean_start=not self._session_s, properties=properties
        )
        self.client.loop_start()

    def close(self) -> None:
        """Sends what is waiting, but does not wait long for a dead broker."""
        self._is_closed, was_up, self.is_up = True, self.is_up, False
        self.client.disconnect()
        if was_up:
            self.client.has_ended.wait(1)

    def _connected(
        self, client: Client, _data: Any, flags: ConnectFlags, reason: ReasonCode, _more: Any
    ) -> None:
        self._was_refused = reason.is_failure
        if self._is_closed:
            client.disconnect()
        elif reason.is_failure:
            self._down(f"the broker refuses the connection: {reason}")
        else:
            self.has_resumed = flags.session_present
            stream: Any = client.socket()
            self.peer = stream.getpeername()[0]
            if self._topics:
                client.subscribe([(topic, 1) for topic in self._topics])
            else:
                self._up()

    def _subscribed(
        self, _client: Client, _data: Any, _id: int, reasons: list[ReasonCode], _more: Any
    ) -> None:
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                self.on_trouble(f"{self.name}: the broker refuses the topic {topic}: {reason}")
        if not all(reason.is_failure for reason in reasons):
            self._up()

    def _not_connected(self, _client: Client, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error
        self._down(in_words(error) if error else "it cannot be reached")

    def _disconnected(self, *_: Any) -> None:
        if not self._was_refused:
            self._down("the connection is lost")

    def _up(self) -> None:
        self.is_up = True
        self.on_up()

    def _down(self, cause: str) -> None:
        self.is_up = False
        if not self._is_closed:
            self.on_trouble(f"{self.name}: {cause}")
