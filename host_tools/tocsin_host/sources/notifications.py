"""A WIS2 notification: GeoJSON that links to a document, and may hold it too."""

import base64
import hashlib
import json
from typing import Any, NamedTuple

from tocsin_host.formats.digests import decode_base64
from tocsin_host.sources.memory import key_of
from tocsin_host.sources.trouble import Trouble
from tocsin_host.sources.web import inflated

_HASHES = ("sha256", "sha384", "sha512", "sha3-256", "sha3-384", "sha3-512")
_LONGEST_URL = 2000


class Notification(NamedTuple):
    key: str  # the same for every cache's copy
    url: str | None
    proof: str  # "method:digest", or nothing. It shows damage, and authenticates nobody.
    content: Any  # as it was written

    def inline(self, max_bytes: int) -> bytes | None:
        """None if it holds no document, or a damaged one."""
        try:
            encoding, text = self.content["encoding"], self.content["value"]
            data: bytes = text.encode() if encoding == "utf-8" else base64.b64decode(text)
            data = inflated(data, max_bytes) if encoding == "gzip" else data
            check(self.proof, data)
        except (Trouble, KeyError, TypeError, AttributeError, ValueError):
            return None
        return data


def read_notification(payload: bytes | bytearray) -> Notification | None:
    """None for a deletion, which cancels nothing. Raises Trouble."""
    try:
        feature = json.loads(payload)
        properties = feature["properties"]
        links = {link.get("rel"): link.get("href") for link in reversed(feature.get("links") or [])}
        key = key_of(properties["data_id"] + "", properties["pubtime"] + "")
        integrity = properties.get("integrity") or {}
        method = str(integrity.get("method")).lower()
        proof = f"{method}:{integrity['value'][:200]}" if method in _HASHES else ""
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise Trouble("a message that is no WIS2 notification is skipped") from None
    url = links.get("update") or links.get("canonical")
    if "deletion" in links and not url:
        return None
    is_sound = isinstance(url, str) and len(url) <= _LONGEST_URL
    return Notification(key, url if is_sound else None, proof, properties.get("content"))


def check(proof: str, data: bytes) -> None:
    if proof:
        method, _, given = proof.partition(":")
        digest = hashlib.new(method.replace("-", "_"), data).digest()
        if decode_base64(given) != digest and given.lower() != digest.hex():
            raise Trouble("it does not match the hash in its notification")
