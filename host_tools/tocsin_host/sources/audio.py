"""Recordings that an alert only links to, which a one-way receiver cannot fetch for itself.

The result is the same message with more in it, as a whole stage is to its lean one. Receivers keep
the warning that they hold, and add the recording to it.
"""

import asyncio
import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tocsin_host.formats import Document, attachments, cap, digests
from tocsin_host.formats.document import lifted, model_of, rebuilt
from tocsin_host.sources.conversion import for_boards
from tocsin_host.sources.network import Network
from tocsin_host.sources.settings import Source
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble
from tocsin_host.sources.web import Reply, Visit, link_in_words

_MOST_RECORDINGS = 8


class Terms(NamedTuple):
    max_bytes: int  # of all of a message's files together
    must_be_authentic: bool = False  # by its digest or TLS, as its alert was by a signature


def linked_audio(alerts: Sequence[cap.Alert]) -> list[cap.Resource]:
    return [
        resource
        for alert in alerts
        for resource in cap.resources(alert)
        if resource["mimeType"].lower().startswith("audio/")
        and "streaming" not in resource["mimeType"].lower()
        and "derefUri" not in resource
        and resource.get("uri")
        and not attachments.is_relative(resource["uri"])
    ]


async def with_audio(
    document: Document,
    terms: Terms,
    source: Source,
    network: Network,
    may_be_private: bool,
    warn: Callable[[str], None],
) -> Document | None:
    """None if no recording could be added. `warn` hears of each that is left out."""
    uris = list(dict.fromkeys(one["uri"] for one in linked_audio(document.alerts)))
    room = terms.max_bytes - len(document.payload) * 3 // 4  # what it holds, as if it were base64

    async def fetch(uri: str) -> Reply | Trouble:
        try:
            return await visit.get(uri, may_be_private, {"Accept": "audio/*, */*"}, terms.max_bytes)
        except Trouble as trouble:
            return trouble

    async with Visit(source, network) as visit:
        replies = await asyncio.gather(*map(fetch, uris[:_MOST_RECORDINGS]))
    fetched = dict(zip(uris, replies, strict=False))

    def embed() -> Document | None:
        alerts, changes, left = copy.deepcopy(document.alerts), [], room
        for resource in linked_audio(alerts):
            name = f"{document.name}: its audio at {link_in_words(resource['uri'], source)}"
            try:
                data = _recording(resource, fetched.get(resource["uri"]), terms, left)
            except Trouble as trouble:
                warn(f"{name} is left out: {trouble}")
                continue
            size, how = _put_in(resource, data, left)
            left -= size
            changes.append(f"{name} is embedded, {size:,} bytes{how}")
        if not changes:
            return None
        return lifted(rebuilt(document, alerts, model_of(document), changes))

    return await in_thread(embed)


def _put_in(resource: cap.Resource, data: bytes, room: int) -> tuple[int, str]:
    """Its size there, and any remark. What cannot be converted may still play on Linux."""
    try:
        wav, how = for_boards(data), ""
        if len(wav) > room:
            raise Trouble("as WAV it would be over audio_max_bytes")
    except Trouble as trouble:
        wav, how = data, f"; boards cannot play it, and it cannot be converted: {trouble}"
    if wav != data:
        resource |= {"mimeType": "audio/wav", "size": len(wav), "digest": digests.sha1_hex(wav)}
        data, how = wav, ", converted to WAV"
    elif digest := digests.portable(resource.get("digest"), data):
        resource["digest"] = digest
    resource["derefUri"] = digests.encode_base64(data)
    return len(data), how


def _recording(
    resource: cap.Resource, reply: Reply | Trouble | None, terms: Terms, room: int
) -> bytes:
    if not isinstance(reply, Reply):
        raise reply or Trouble(f"only {_MOST_RECORDINGS} are fetched for one message")
    data, size = reply.body, resource.get("size")
    if len(data) > room:
        raise Trouble(f"the message would hold over {terms.max_bytes:,} bytes (audio_max_bytes)")
    is_verified = digests.verify(resource.get("digest"), data)
    if is_verified is False:
        raise Trouble("it does not match its digest")
    if is_verified:
        return data  # whatever its size was said to be, which CAP lets be approximate
    if size and size != len(data):
        raise Trouble(f"it has {len(data):,} bytes, and not the {size:,} that the alert gives")
    if data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"", b"<", b"{"):
        raise Trouble("it is not a recording")
    if terms.must_be_authentic and not reply.is_protected:
        raise Trouble("the alert is signed, but its audio has neither a digest nor HTTPS")
    return data
