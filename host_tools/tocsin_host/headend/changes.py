"""What differs between one lineup and the next. A lineup hands on an unchanged item as the same
object, so thousands of them are passed over at little cost."""

from itertools import compress
from operator import attrgetter

from tocsin_host.headend.lineup import Item


class Changes:
    def __init__(self) -> None:
        self._by_id: dict[int, Item] = {}
        self._by_payload: dict[bytes, Item] = {}
        self._hurried: set[bytes] = set()

    def since_last(self, items: tuple[Item, ...]) -> tuple[dict[bytes, Item], list[bytes]]:
        """The items that may be new or altered, in their order and by payload; and the payloads
        that are gone."""
        earlier, self._by_id = self._by_id, dict(zip(map(id, items), items, strict=True))
        left = [earlier[one].document.payload for one in earlier.keys() - self._by_id.keys()]
        changed = {
            item.document.payload: item for one, item in self._by_id.items() if one not in earlier
        }
        gone = [payload for payload in dict.fromkeys(left) if payload not in changed]
        for payload in gone:
            self._by_payload.pop(payload, None)
        self._by_payload |= changed

        # What a grave item goes after must not wait in the queue of lesser ones.
        following = compress(items, map(attrgetter("after"), items))
        hurried = {payload for item in following if item.is_grave for payload in item.after}
        for payload in sorted(hurried | self._hurried):
            if item := self._by_payload.get(payload):
                changed[payload] = item._replace(is_grave=item.is_grave or payload in hurried)
        self._hurried = hurried
        return changed, gone
