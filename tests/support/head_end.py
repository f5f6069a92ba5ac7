"""`tocsin serve` and its parts, for tests."""

import json
import os
from contextlib import suppress
from types import SimpleNamespace

from support.alerts import SENT_S, cap_xml, reference
from tocsin.config import complete
from tocsin.link.inbox import Inbox
from tocsin.store.memory import MemoryStorage
from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.habits import SourceSettings
from tocsin_host.serve.folders import FolderSource
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.settings import FolderSettings, Places, Reading
from tocsin_host.wire import keys

ELSEWHERE = "-36.8,174.7 -36.8,174.9 -37,174.9 -37,174.7 -36.8,174.7"
HARBOUR = {
    "type": "Polygon",
    "coordinates": [[[174.6, -41.5], [175, -41.5], [175, -41.1], [174.6, -41.1], [174.6, -41.5]]],
}


def alert(name, after_s=0, **fields):
    return cap_xml(**{"identifier": name, "sent": SENT_S + after_s} | fields)


def update(name, of, after_s=10, **fields):
    return alert(name, after_s, msg_type="Update", references=reference(of), **fields)


def cancel(of, after_s=20, **fields):
    fields = {"msg_type": "Cancel", "references": reference(of), "info": None} | fields
    return alert(f"cancel-{of}", after_s, **fields)


def toml(**config):
    def spelt(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {spelt(one)}" for key, one in value.items()) + "}"
        return f"[{', '.join(map(spelt, value))}]" if isinstance(value, list) else json.dumps(value)

    return "".join(
        f"{key} = {spelt(value)}\n" for key, value in config.items() if value is not None
    )


def drop(path, data):
    """So that a watcher sees the file whole or not at all."""
    path.with_suffix(".part").write_bytes(data)
    os.rename(path.with_suffix(".part"), path)


def heard(stream, public_key):
    """The documents, briefs aside, that a receiver with this key takes from these bytes."""
    storage, documents = MemoryStorage(), []
    config = complete({"trust": [{"key": keys.public_hex(public_key)}]})
    inbox = Inbox(config, storage, lambda *_: None)
    for frame in filter(None, stream.split(b"\0")):
        inbox.feed(0, b"\0" + frame + b"\0", 0)
        while inbox.busy:
            if payload := inbox.work(0):
                with suppress(InputError):  # a brief
                    documents.append(formats.loads(payload.open(storage, 1 << 21).read(1 << 21)))
    return documents


def identifiers(documents):
    """Of the whole alerts."""
    return [one["identifier"] for document in documents for one in document.alerts]


def watched(path, deliver, warn, habits=SourceSettings()):  # noqa: B008
    """A folder as a source, with no head-end behind it."""
    logbook = SimpleNamespace(record=lambda _event, text, **_: warn(text))
    inlet = Inlet("folder", Reading(habits=habits), Places(), logbook, lambda: SENT_S)
    return FolderSource(FolderSettings("folder", path), inlet, deliver, ())
