"""TCP to a KISS modem, and UDP with broadcast and multicast."""

import contextlib
import ipaddress
import select
import socket
import struct
from typing import Any

from tocsin_host.errors import InputError
from tocsin_host.transports.address import Address
from tocsin_host.transports.bounds import CONNECT_TIMEOUT_S, READ_BYTES, STALL_TIMEOUT_S

_DATAGRAM_BYTES = 65_535
_RECEIVE_BUFFER_BYTES = 4 << 20  # the system may grant less
# A modem that loses power closes nothing. These notice it within about half a minute.
_KEEP_ALIVE = {
    "TCP_KEEPIDLE": 15,
    "TCP_KEEPINTVL": 5,
    "TCP_KEEPCNT": 3,
    "TCP_USER_TIMEOUT": STALL_TIMEOUT_S * 1000,
}


class TcpLine:
    def __init__(self, address: Address) -> None:
        self._socket = socket.create_connection((address.target, address.port), CONNECT_TIMEOUT_S)
        self._socket.settimeout(STALL_TIMEOUT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEP_ALIVE.items():
            if hasattr(socket, name):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def read(self) -> bytes:
        if not select.select([self._socket], [], [], 0)[0]:
            return b""
        data = self._socket.recv(READ_BYTES)
        if not data:
            raise ConnectionError("closed by the other end")
        return data

    def write(self, data: bytes) -> None:
        self._discard_input()
        self._socket.sendall(data)

    def _discard_input(self) -> None:
        # A modem passes on all that it hears, and would stall if nobody took it. Reading also
        # reveals a closed connection before a packet is lost to it.
        for _ in range(256):
            if not self.read():
                break

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._discard_input()  # closing over unread input resets, which drops unsent output
        self._socket.close()


class UdpLine:
    def __init__(self, address: Address, sending: bool) -> None:
        if sending and not address.target:
            raise InputError(f"{address.text}: no host to send to; write udp://HOST:PORT")
        found = socket.getaddrinfo(
            address.target or "0.0.0.0", address.port, type=socket.SOCK_DGRAM
        )
        # Both ends must agree on a name such as localhost, so both prefer IPv4.
        family, _, _, _, endpoint = min(found, key=lambda one: one[0] != socket.AF_INET)
        self._endpoint: tuple[Any, ...] = endpoint
        host = ipaddress.ip_address(self._endpoint[0])
        if address.interface and not host.is_multicast:
            raise InputError(f"{address.text}: interface applies only to a multicast group")
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            if host.is_multicast:
                prepare = self._multicast_ipv4 if host.version == 4 else self._multicast_ipv6
                prepare(address, host.packed, sending)
            if sending:
                # Left unconnected, so that a receiver that is not listening yet is no error.
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                self._socket.settimeout(STALL_TIMEOUT_S)
            else:
                self._listen(shared=host.is_multicast)
        except BaseException:
            self._socket.close()
            raise

    def _listen(self, shared: bool) -> None:
        if shared:  # on a unicast port a second listener would take the first one's packets
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self._socket.bind(self._endpoint)
        self._socket.setblocking(False)

    def _multicast_ipv4(self, address: Address, group: bytes, sending: bool) -> None:
        try:
            interface = ipaddress.IPv4Address(address.interface or 0).packed
        except ValueError:
            raise InputError(f"{address.text}: interface must be its IPv4 address") from None
        if sending:
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, address.ttl)
        else:
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + interface)

    def _multicast_ipv6(self, address: Address, group: bytes, sending: bool) -> None:
        index = socket.if_nametoindex(address.interface) if address.interface else 0
        self._endpoint = (str(ipaddress.IPv6Address(group)), address.port, 0, index)
        if sending:
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, index)
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, address.ttl)
        else:
            membership = group + struct.pack("@I", index)
            self._socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, membership)

    def read(self) -> bytes:
        try:
            return self._socket.recv(_DATAGRAM_BYTES)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        self._socket.sendto(data, self._endpoint)

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()
