"""Position and time from gpsd, through its JSON protocol (gpsd_json(5))."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from tocsin_host.errors import InputError
from tocsin_host.linux.nmea import fix_sentences
from tocsin_host.transports import Source
from tocsin_host.transports.address import Address

DEFAULT_PORT = 2947
_WATCH = b'?WATCH={"enable":true,"json":true}\n'
_LONGEST_REPORT_BYTES = 65_536
_MODE_2D, _MODE_3D = 2, 3
_NOT_MEASURED = (5, 8)  # the status of a dead-reckoned fix, and of a simulated one


class GpsdSource(Source):
    """Gives gpsd's fixes as NMEA, whatever protocol the GPS itself speaks."""

    def __init__(self, url: str) -> None:
        self._partial_report = b""
        super().__init__(_address(url), baud=0)

    def read(self) -> bytes:
        try:
            data = super().read()
        except OSError:
            self._partial_report = b""
            raise
        *reports, rest = (self._partial_report + data).split(b"\n")
        self._partial_report = rest[-_LONGEST_REPORT_BYTES:]
        sentences = b""
        for text in reports:
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                report = json.loads(text)
                if report["class"] == "TPV":
                    sentences += _as_nmea(report)
                elif report["class"] == "VERSION" and self._line:  # greets each new connection
                    self._line.write(_WATCH)
        return sentences


def _address(url: str) -> Address:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "localhost", parts.port or DEFAULT_PORT
        host.encode("idna")
        if parts.path.strip("/") or parts.query:
            raise ValueError
    except ValueError:
        raise InputError(f"{url}: write gpsd://HOST[:PORT]") from None
    return Address(url, "tcp", "stream", host, port)


def _as_nmea(fix: dict[str, Any]) -> bytes:
    if fix["mode"] < _MODE_2D or fix.get("status") in _NOT_MEASURED:
        return b""
    if not (abs(fix["lat"]) <= 90 and abs(fix["lon"]) <= 180):
        return b""
    # Before version 3.20 the height above sea level is called alt.
    height_m = fix.get("altMSL", fix.get("alt")) if fix["mode"] >= _MODE_3D else None
    utc = datetime.fromisoformat(fix["time"]).astimezone(UTC) if "time" in fix else None
    return fix_sentences(fix["lat"], fix["lon"], height_m, utc)
