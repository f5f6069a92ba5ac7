"""FEMA's IPAWS, which gives the whole alerts since a time, but none older than half an hour."""

import re
from datetime import UTC, datetime
from urllib.parse import quote, urlsplit

from tocsin_host.sources.contents import contents
from tocsin_host.sources.feed import Feed, Listing
from tocsin_host.sources.web import Visit, instant_s

_LOOK_BACK_S = 1800
_OVERLAP_S = 300


class Ipaws(Feed):
    accept = "application/xml"
    _ahead_s = 0.0  # of the server's clock; ours would then ask for what has not happened yet

    async def read(self, visit: Visit, listing: Listing) -> bool:
        tap, now_s = self.tap, self.tap.clock.utc_s()
        cursor_s, earliest_s = tap.memory.cursor_s, now_s - _LOOK_BACK_S
        is_known = cursor_s is not None and cursor_s <= now_s
        since_s = max((cursor_s or 0) - _OVERLAP_S, earliest_s) if is_known else earliest_s
        reply = await self.get(visit, self._url(since_s - self._ahead_s), {})
        ahead_s = now_s - (instant_s(reply.headers.get("date", "")) or now_s)
        if ahead_s > self._ahead_s + _OVERLAP_S / 2:
            reply = await self.get(visit, self._url(since_s - ahead_s), {})
        self._ahead_s = max(ahead_s, 0)
        await self.take(reply, contents(reply.body, reply.url, tap.source.max_bytes), listing)
        if not self.is_durable(listing):
            return True
        if cursor_s is not None and cursor_s < earliest_s:
            span = f"{_stamp(cursor_s)} to {_stamp(earliest_s)}"
            tap.chart.gap(f"alerts from {span} may be missed: IPAWS looks back 30 minutes")
        tap.memory.cursor_s = now_s
        return True

    def _url(self, since_s: float) -> str:
        source = self.tap.source
        parts = urlsplit(source.urls[0])
        base = re.sub(r"(/recent(/[^/]*)?)?/*$", "", parts.path, count=1)
        pin = source.pin and f"pin={quote(source.pin, safe='')}"
        query = "&".join(filter(None, (parts.query, pin)))
        return parts._replace(path=f"{base}/recent/{_stamp(since_s)}", query=query).geturl()


def _stamp(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
