"""A sender's DEST. Whatever is not understood would become a file, and swallow the warning."""

import glob
import os
import re

from tocsin.errors import Rejected
from tocsin.link.framing import decode_cobs
from tocsin.link.packet import MAX_PACKET_BYTES
from tocsin.link.packet import parse as parse_packet
from tocsin_host.errors import InputError
from tocsin_host.transports.address import Address
from tocsin_host.wire.framing import frame_kiss

_IP = r"\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:.]+(?:%\w+)?\]"
_DOMAINS = "local|lan|internal|example|com|net|org|gov|edu"
_SURE_HOST = rf"(?P<host>{_IP}|localhost|[\w.-]+\.(?:{_DOMAINS}))"
_BEFORE, _AFTER = r"(?:[a-z]+[:@]|//)?", r"(?:/(?:udp|tcp)?)?"  # such as a mistyped scheme
_ADDRESSES = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"{_BEFORE}{_SURE_HOST}(?:[:;,. ]+(?P<port>\d+)|:\w*)?{_AFTER}",
        rf"(?!.*\dT\d\d:){_BEFORE}(?P<host>[\w.@-]*):(?P<port>\d+){_AFTER}",
        r"(?P<port>\d{2,5})",
    )
]
_IPV6 = re.compile(r"[\da-f:]*::[\da-f:]*(?:%\w+)?|(?:[\da-f]{1,4}:){7}[\da-f]{1,4}", re.I)
_SCHEME = re.compile(
    r"(udp|kiss|rnode|socket|rfc2217|tcp|serial|file)(?:[:;][/\\]*|//)(.*)", re.I | re.S
)
_SPEED = r"(?:[:,@ ]+(?P<baud>\d+))?:?"
_WINDOWS_PORT = re.compile(rf"(?:\\\\\.\\|/dev/)?com ?\d+{_SPEED}", re.I)
_DEVICE = re.compile(
    r"(?:dev/)?(?:(?:tty|(?=(?:usb|acm)\d))(?P<bus>usb|acm|ama|s)(?P<number>\d*)"
    rf"|(?P<other>tty[a-z]+\d+|(?:tty|cu)\.usb[\w-]+|serial\d|rfcomm\d+)){_SPEED}",
    re.I,
)
_SERIAL_PORTS = ("ttyUSB*", "ttyACM*", "ttyAMA*", "serial[0-9]", "rfcomm*", "cu.*")
_KISS_START = frame_kiss(b"")[:8]  # up to the end of the destination's call sign


def check_spelling(text: str) -> None:
    """Raises InputError, with the right spelling, for what is nearly an address or a port."""
    is_device = os.path.exists(text) and not os.path.isfile(text)
    if not is_device and (remedy := _respelling(text)):
        raise InputError(f"{text}: {remedy}")


def check_replaceable(address: Address) -> None:
    """Raises InputError for a plain file that holds anything but packets."""
    if address.medium == "file" and not _may_be_written(address.target):
        raise InputError(
            f"{address.text}: is not a packet stream, and would be lost; name another file"
        )


def require_port(address: Address) -> None:
    """Raises InputError for a serial port that is absent, with those that are there."""
    is_path = address.medium == "serial" and "://" not in address.target
    if is_path and not os.path.exists(address.target):
        raise InputError(f"{address.text}: No such file or directory; {_ports_here()}")


def _respelling(text: str) -> str | None:
    name = text.strip()
    if url := _SCHEME.fullmatch(name):
        return _right_url(text, url[1].lower(), url[2])
    or_file = f"; for a file, write ./{name}"
    if re.match("--?[a-z]", name):
        return f"looks like an option, so the destination is missing{or_file}"
    if name.lower() == "stdout":
        return f"for standard output, write -{or_file}"
    if _WINDOWS_PORT.fullmatch(name) and os.name != "nt":
        return f"is a port's name on Windows: write the likes of /dev/ttyUSB0; {_ports_here()}"
    if device := _DEVICE.fullmatch(name):
        spelt = device["other"] or f"tty{device['bus'].upper()}{device['number'] or 0}"
        speed = f" with a baud of {device['baud']}" if device["baud"] else ""
        return f"looks like a serial port: write /dev/{spelt}{speed}{or_file}"
    if _IPV6.fullmatch(name):
        return f"looks like an address: {_links(f'[{name}]', None)}{or_file}"
    for pattern in _ADDRESSES:
        if found := pattern.fullmatch(name):
            host = found.groupdict().get("host")
            return f"looks like an address: {_links(host, found['port'])}{or_file}"
    return None


def _right_url(text: str, scheme: str, rest: str) -> str | None:
    if scheme in ("serial", "file"):
        return f"write the path alone, such as {'/' * ('/dev/' in text)}{rest}"
    if scheme == "tcp":
        return f"write kiss://{rest} for a TNC, or socket://{rest} for a serial server"
    if text.lower().startswith(f"{scheme}://"):
        return None
    missing = "/" if rest.startswith("dev/") else "HOST:" if rest.isdigit() else ""
    return f"a URL begins with {scheme}://: write {scheme}://{missing}{rest}"


def _links(host: str | None, port: str | None) -> str:
    place = f"{host or 'HOST'}:{port or 'PORT'}"
    return f"write udp://{place}, or kiss://{place} for a TNC, or socket://{place} for plain TCP"


def _ports_here() -> str:
    ports = sorted(path for pattern in _SERIAL_PORTS for path in glob.glob(f"/dev/{pattern}"))
    return f"the ports here are {', '.join(ports)}" if ports else "no USB serial port is plugged in"


def _may_be_written(path: str) -> bool:
    """It is absent or empty, or begins with packets. A recording may begin inside one."""
    try:
        with open(path, "rb") as file:
            head = file.read(3 * MAX_PACKET_BYTES)
    except FileNotFoundError:
        return True
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not head or head.startswith(_KISS_START):
        return True
    return any(map(_is_packet, [frame for frame in head.split(b"\0") if frame][:2]))


def _is_packet(frame: bytes) -> bool:
    try:
        return parse_packet(decode_cobs(frame)) is not None
    except Rejected:  # of a later version
        return True
