"""What a SRC or DEST names."""

import os
import re
import stat
from typing import Literal, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tocsin_host.errors import InputError

Medium = Literal["serial", "tcp", "udp", "file", "pipe", "fifo"]

KISS_TCP_PORT = 8001
_PORT_NAME = re.compile(r"COM\d+|tty(USB|ACM|AMA|S)\d+", re.IGNORECASE)
_INHERITED = re.compile(r"-|/dev/(stdin|stdout|null|fd/\d+)|/proc/self/fd/\d+")


class Address(NamedTuple):
    text: str
    medium: Medium
    framing: str
    target: str  # a path, a pyserial URL or a host
    port: int = 0
    interface: str | None = None
    ttl: int = 1

    @property
    def is_pty(self) -> bool:
        return self.medium == "serial" and bool(
            re.fullmatch(r"/dev/(pts/\d+|ttys\d{3})", os.path.realpath(self.target))
        )


def framing_of(text: str) -> str:
    """How packets are delimited there: "stream", "kiss", "datagram" or "rnode"."""
    scheme, is_url, _ = text.partition("://")
    if not is_url:
        return "stream"
    return {"kiss": "kiss", "udp": "datagram", "rnode": "rnode"}.get(scheme.lower(), "stream")


def parse(text: str) -> Address:
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a device, a URL or a file")
    framing = framing_of(text)
    rest = text.partition("://")[2]
    _check_remote_port(rest if framing in ("kiss", "rnode") else text)
    if framing == "datagram":
        return _udp(text)
    if framing == "stream":
        if mistyped := re.match(r"(kiss|rnode|udp|socket|rfc2217|tcp):(?!//)", text, re.IGNORECASE):
            raise InputError(f"{text}: a URL begins with {mistyped[1]}://")
        return Address(text, "serial" if "://" in text else _medium_of_path(text), framing, text)
    if "://" in rest:
        return Address(text, "serial", framing, rest)
    is_path = rest.startswith(("/", "./", "../")) or _PORT_NAME.fullmatch(rest)
    if framing == "rnode":
        if not is_path:
            raise InputError(f"{text}: write rnode:///dev/DEVICE or rnode://socket://HOST:PORT")
        return Address(text, "serial", framing, rest)
    if is_path:
        return Address(text, _medium_of_path(rest), framing, rest)
    host, port, _ = _split(text, "kiss://HOST[:PORT] or kiss:///dev/DEVICE", ())
    return Address(text, "tcp", framing, host or "localhost", port or KISS_TCP_PORT)


def _check_remote_port(text: str) -> None:
    """pyserial's own complaint would name neither the cause nor the cure."""
    if remote := re.match("(socket|rfc2217)://[^?]*", text, re.IGNORECASE):
        form = f"{remote[1]}://HOST:PORT"
        if not _split(remote[0], form, ())[1]:
            raise InputError(f"{text}: no port; write {form}")


def _medium_of_path(path: str) -> Medium:
    if _INHERITED.fullmatch(path):
        return "pipe"
    try:
        mode = os.stat(path).st_mode
    except OSError:
        # An unplugged or mistyped port must not become a file that swallows the warning.
        is_port = _in_dev(path) or _PORT_NAME.fullmatch(os.path.basename(path))
        return "serial" if is_port or os.path.islink(path) else "file"
    if stat.S_ISCHR(mode):
        return "serial"
    if stat.S_ISFIFO(mode):
        return "fifo"
    if not stat.S_ISREG(mode):
        what = "a folder" if stat.S_ISDIR(mode) else "a socket or a disk"
        raise InputError(f"{path}: is {what}, not a serial port or a plain file")
    if _in_dev(path):
        raise InputError(f"{path}: is a plain file, not a serial port")
    return "file"


def _in_dev(path: str) -> bool:
    real = os.path.realpath(path)
    return real.startswith("/dev/") and not real.startswith("/dev/shm/")


def _udp(text: str) -> Address:
    form = "udp://HOST:PORT[?interface=ADDRESS&ttl=HOPS]"
    host, port, options = _split(text, form, ("interface", "ttl"))
    if not port:
        raise InputError(f"{text}: no port; write {form}")
    ttl = options.get("ttl", "1")
    if not re.fullmatch("[0-9]{1,3}", ttl) or int(ttl) > 255:
        raise InputError(f"{text}: ttl must be a number from 0 to 255")
    return Address(text, "udp", "datagram", host, port, options.get("interface"), int(ttl))


def _split(text: str, form: str, allowed: tuple[str, ...]) -> tuple[str, int, dict[str, str]]:
    try:
        url = urlsplit(text)
        host, port = url.hostname or "", url.port
        host.encode("idna")
    except ValueError:
        raise InputError(f"{text}: bad host or port (1 to 65535); write {form}") from None
    if port == 0 or url.path.strip("/") or url.fragment or "@" in url.netloc:
        raise InputError(f"{text}: write {form}")
    options = dict(parse_qsl(url.query, keep_blank_values=True))
    for name in options:
        if name not in allowed:
            raise InputError(f"{text}: unknown option {name!r}; write {form}")
    return host, port or 0, options
