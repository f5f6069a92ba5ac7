"""What all sources share of the network: names, which addresses are public, and certificates."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from functools import cache
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from pathlib import Path

import httpx

from tocsin_host.sources.threads import in_thread

CONNECT_S = 3  # while the name has another address to try
_MOST_OVERDUE = 256  # well within the usual limit of 1,024 open files
_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
_PROTOCOL_ASSIGNMENTS = ip_network("192.0.0.0/24")  # older Pythons take most of it for global


def is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        inner = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        inner = inner or address.ipv4_mapped or address.sixtofour
        return is_public(str(inner)) if inner else address in _GLOBAL_UNICAST and address.is_global
    return address.is_global and not address.is_multicast and address not in _PROTOCOL_ASSIGNMENTS


def look_up(host: str) -> list[str]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(address[0]) for *_, address in found))


@cache
def tls_context(ca_file: Path | None, protocol: str) -> ssl.SSLContext:
    """The usual authorities and those of `ca_file`. httpx alters its context, hence `protocol`."""
    context = httpx.create_ssl_context()
    if ca_file:
        context.load_verify_locations(ca_file)
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


class Network:
    def __init__(
        self,
        look_up: Callable[[str], list[str]] = look_up,
        is_public: Callable[[str], bool] = is_public,
    ) -> None:
        self.is_public = is_public
        self.overdue = asyncio.Semaphore(_MOST_OVERDUE)  # slow downloads that have left their turn
        self._look_up = look_up
        self._gate = asyncio.Lock()
        self._asking: dict[str, asyncio.Future[list[str]]] = {}

    async def admit(self) -> None:
        """One request for each turn of the event loop. A busy processor then starts fewer, where
        it would have let them all time out together, and a slow server holds up nobody."""
        async with self._gate:
            await asyncio.sleep(0)

    async def addresses(self, host: str) -> list[str]:
        """A dead name server costs one thread for each name, however often it is asked."""
        if host not in self._asking:
            self._asking[host] = in_thread(self._look_up, host)
            self._asking[host].add_done_callback(lambda _: self._asking.pop(host).exception())
        return await asyncio.shield(self._asking[host])
