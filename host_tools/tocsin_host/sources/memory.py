"""What a source keeps through a restart. Losing it costs only a second reading."""

import hashlib
import json
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tocsin_host.formats.files import write_atomically

VERSION = 1


class Link(NamedTuple):
    """One place where a document may be had. Those with the same key are alternatives."""

    key: str
    url: str
    may_be_private: bool
    proof: str = ""  # by which the source's kind knows the right document
    until_s: float = 0  # when a stream gives up on it


@dataclass
class Memory:
    edition: str = ""
    conditions: dict[str, str] = field(default_factory=dict)  # headers for the next request
    seen: dict[str, None] = field(default_factory=dict)  # keys of what is durable, oldest first
    wanted: list[Link] = field(default_factory=list)  # announced on a stream, and not yet read
    cursor_s: float | None = None  # up to when the source has been read
    is_private: bool = False
    client_id: str = field(default_factory=lambda: f"tocsin{secrets.token_hex(6)}")

    def to_bytes(self) -> bytes:
        fields = vars(self) | {"seen": list(self.seen)}
        fields["wanted"] = [link._asdict() for link in self.wanted]
        return json.dumps({"version": VERSION} | fields).encode()


def key_of(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()[:24]


def load(path: Path, edition: str) -> Memory:
    """Raises ValueError if it is damaged. Of another edition, all is to be read again."""
    try:
        fields = json.loads(path.read_bytes())
        if fields.pop("version") != VERSION:
            raise ValueError("another version")
        memory = Memory(**fields)
        memory.seen = dict.fromkeys(memory.seen)
        memory.wanted = [Link(**link) for link in fields["wanted"]]
        memory.conditions = {str(name): str(text) for name, text in memory.conditions.items()}
        memory.cursor_s = memory.cursor_s and float(memory.cursor_s)
    except FileNotFoundError:
        return Memory(edition)
    except (OSError, TypeError, KeyError, AttributeError) as error:
        raise ValueError("damaged") from error
    if memory.edition != edition:
        memory.edition, memory.conditions, memory.seen = edition, {}, {}
    return memory


def save(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, data, 0o600)  # a link may hold a token
