"""The API of the US National Weather Service: an index in pages, and CAP for each alert."""

import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from tocsin_host.sources.contents import MOST_ENTRIES, Content, Flaw, Linked, contents
from tocsin_host.sources.feed import Feed, Listing
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble
from tocsin_host.sources.web import Reply, Visit, instant_s

_API = "https://api.weather.gov"
_MOST_PAGES = 100


class Nws(Feed):
    accept = "application/geo+json, application/ld+json;q=0.9, application/atom+xml;q=0.8"

    async def read(self, visit: Visit, listing: Listing) -> bool:
        url = self.tap.source.urls[0]
        reply = await self.get(visit, url, self.tap.memory.conditions)
        if reply.is_unchanged:
            return False
        listing.conditions, visited = reply.conditions, {url}
        while True:
            found, url = await in_thread(self._page, reply)
            await self.take(reply, found, listing)
            if not url or url in visited:
                return True
            if len(visited) == _MOST_PAGES or len(listing.links) > MOST_ENTRIES:
                raise Trouble("its pages do not end")
            visited.add(url)
            reply = await self.get(visit, url, {}, reply.is_private)
            listing.conditions = {}  # those of the first page say nothing of the others

    def _page(self, reply: Reply) -> tuple[Iterator[Content], str]:
        """Its alerts, and the next page if there is one."""
        if not reply.body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            return contents(reply.body, reply.url, self.tap.source.max_bytes), ""
        try:
            page = json.loads(reply.body)
        except (ValueError, RecursionError):
            raise Trouble("its JSON is damaged") from None
        is_one_alert = page.get("type") == "Feature"
        alerts = [page] if is_one_alert else page.get("features", page.get("@graph"))
        if not isinstance(alerts, list):
            raise Trouble("it answers with an error, and no list of alerts")
        more = page.get("pagination")
        following = more.get("next") if alerts and isinstance(more, dict) else None
        next_url = _on_mirror(following, reply.url) if isinstance(following, str) else ""
        return iter([_entry(one, reply.url) for one in alerts]), next_url


def _entry(alert: Any, url: str) -> Linked | Flaw:
    """GeoJSON has the fields under `properties`, and JSON-LD has them bare."""
    try:
        fields = alert.get("properties", alert)
        link = alert.get("@id") or alert.get("id") or fields.get("@id") or ""
        if "/" not in link:
            link = f"{_API}/alerts/{quote(link or fields['id'], safe=':')}"
        sent = str(fields.get("sent"))
        return Linked(_on_mirror(link, url), sent, instant_s(sent) or 0)
    except (AttributeError, KeyError, TypeError, ValueError):
        return Flaw("an entry has no id")


def _on_mirror(link: str, url: str) -> str:
    """A mirror's index still names the API itself, which its user may be unable to reach."""
    if not link.startswith(f"{_API}/"):
        return urljoin(url, link)
    path = urlsplit(url).path
    return urljoin(url, path[: max(path.rfind("/alerts"), 0)] + link.removeprefix(_API))
