"""Decodes attachments to storage in pieces, and checks them against their digests.

This is a second pass over the message, after the warning has acted, so nothing here can stop one.
"""

from binascii import a2b_base64, b2a_base64, hexlify

from tocsin.jobs import PIECE_BYTES
from tocsin.records.text import clean
from tocsin.store.sha1 import sha1

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import File, Job, Storage

MAX_ATTACHMENTS = 16
_MAX_LINKS = 64
_EXTENSIONS = (
    ("mp3", ".mp3"), ("audio/mpeg", ".mp3"), ("wav", ".wav"), ("ogg", ".ogg"), ("jpeg", ".jpg"),
    ("png", ".png"), ("gif", ".gif"), ("text/plain", ".txt"),
)  # fmt: skip


class _Use:
    """A resource or content object. The latter has no `alert_key`: it serves the whole envelope."""

    def __init__(self, uri: bytes, digest: bytes, alert_key: bytes, block_index: int) -> None:
        self.uri = uri.strip()[:256]
        self.digest = _plain_digest(digest)
        self.alert_key = alert_key
        self.block_index = block_index


class Attachment:
    name: str | None = None  # None if it was not stored; `problem` says why
    problem: str | None = None
    verified: bool | None = None
    size = 0

    def __init__(self, mime_type: str) -> None:
        self.mime_type = mime_type
        self.uses: list[_Use] = []  # the first carries it; the others point to it
        self.digests: list[bytes] = []  # that are true of it

    def serves(self, alert_key: bytes) -> bool:
        return bool(self.block_indexes(alert_key)) or not any(use.alert_key for use in self.uses)

    def block_indexes(self, alert_key: bytes) -> list[int]:
        return [use.block_index for use in self.uses if use.alert_key == alert_key]


def _allowed(mime_type: str, patterns: list[str]) -> bool:
    wildcard = mime_type.split("/")[0] + "/*"
    return any(pattern.lower() in (mime_type, wildcard, "*/*", "*") for pattern in patterns)


def _plain_digest(digest: bytes) -> bytes:
    """Lower-case hex, whether it came as hex or as base64 of the hex."""
    digest = b"".join(digest.split())
    if len(digest) == 56:
        try:
            digest = a2b_base64(digest)
        except ValueError:
            pass
    return digest.lower()[:64]


class Extractor:
    """`make_room(size)` frees quota held by lesser alerts and gives the bytes now free."""

    def __init__(
        self,
        mime_types: list[str],
        quota_bytes: int,
        storage: "Storage",
        new_name: "Callable[[str, str], str]",
        make_room: "Callable[[int], int]",
    ) -> None:
        self.attachments: list[Attachment] = []
        self.left_out = 0
        self.storage_failed = False
        self._mime_types = mime_types
        self._quota_bytes = quota_bytes
        self._storage = storage
        self._new_name = new_name
        self._make_room = make_room
        self._room_bytes = make_room(0)
        self._stored_bytes = 0
        self._links: list[_Use] = []
        self._current: Attachment | None = None
        self._file: File | None = None

    def begin(self, mime_type: bytes, is_base64: bool) -> "Callable[[bytes], None]":
        """Start an attachment, and give the function that takes its pieces."""
        if len(self.attachments) >= MAX_ATTACHMENTS:
            self.left_out += 1
            return self._write
        current = self._current = Attachment(clean(mime_type.split(b";")[0], 64).lower())
        self.attachments.append(current)
        self._of_bytes = sha1()
        self._of_text = sha1() if is_base64 else None
        self._spare = b""
        if not _allowed(current.mime_type, self._mime_types):
            current.problem = "its type is not in attachments.mime_types"
        else:
            known = [ending for part, ending in _EXTENSIONS if part in current.mime_type]
            current.name = self._new_name("file", known[0] if known else ".bin")
            try:
                self._file = self._storage.open(current.name, "wb")
            except OSError as error:
                self._fail(error)
        return self._decode if is_base64 else self._write

    def _decode(self, piece: bytes) -> None:
        if self._file and self._of_text:
            self._of_text.update(piece)
            text = self._spare + b"".join(piece.split())
            whole = len(text.rstrip(b"=")) & ~3  # padding waits: it is valid only at the end
            self._spare = text[whole : whole + 4]
            self._write_base64(text[:whole])

    def _write_base64(self, text: bytes) -> None:
        try:
            data = a2b_base64(text + b"==="[: -len(text) & 3])
        except ValueError:
            data = b""
        # The decoder passes over what is not base64; the count gives that away.
        if len(data) != len(text) * 3 // 4:
            self._give_up("it is not valid base64")
        self._write(data)

    def _write(self, data: bytes) -> None:
        if not self._file or not self._current:
            return
        self._current.size += len(data)
        needed = self._stored_bytes + self._current.size
        if needed > self._room_bytes:
            self._room_bytes = self._make_room(needed)
        if needed > self._room_bytes:
            self._give_up(f"it does not fit the quota of {self._quota_bytes} bytes")
            return
        self._of_bytes.update(data)
        try:
            self._file.write(data)
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.storage_failed = True
        self._give_up(f"it cannot be stored: {error}")

    def _give_up(self, problem: str) -> None:
        current, file, self._file = self._current, self._file, None
        if current and current.name:
            name, current.name, current.problem = current.name, None, problem
            try:
                try:
                    if file:
                        file.close()
                finally:
                    self._storage.remove(name)
            except OSError:
                pass  # the sweep gets it later

    def end(self, uri: bytes, digest: bytes, alert_key: bytes = b"", block_index: int = 0) -> None:
        """Finish a resource or content object, which may only have pointed to its content."""
        current = self._current
        use = _Use(uri, digest, alert_key, block_index)
        if not current:
            if use.uri and b"://" not in use.uri and alert_key and len(self._links) < _MAX_LINKS:
                self._links.append(use)
            return
        if self._file and self._spare:
            self._write_base64(self._spare.rstrip(b"="))
        try:
            if self._file:
                self._file.close()
                self._stored_bytes += current.size
        except OSError as error:
            self._file = None
            self._fail(error)
        self._current = self._file = None
        current.digests = [hexlify(h.digest()) for h in (self._of_bytes, self._of_text) if h]
        current.uses.append(use)

    def abandon(self) -> None:
        self._give_up("its message cannot be read")

    def verify(self) -> "Job[None]":
        """Once the message is read: resolve relative uris, and check every digest."""
        for link in self._links:
            named = [one for one in self.attachments if one.uses and one.uses[0].uri == link.uri]
            # Alerts in one envelope may use the same name: their own content comes first.
            own = [one for one in named if one.uses[0].alert_key == link.alert_key]
            if named:
                (own or named)[0].uses.append(link)
        for attachment in self.attachments:
            claimed = [use.digest for use in attachment.uses if use.digest]
            if attachment.name and claimed:
                if any(digest not in attachment.digests for digest in claimed):
                    attachment.digests.append((yield from self._digest_of_base64(attachment.name)))
                attachment.verified = all(digest in attachment.digests for digest in claimed)

    def _digest_of_base64(self, name: str) -> "Job[bytes]":
        """Canadian issuers hash the base64 text, which a compact DE no longer carries."""
        hasher = sha1()
        file = self._storage.open(name, "rb")
        try:
            while True:
                data = file.read(PIECE_BYTES // 3 * 3)
                if not data:
                    return hexlify(hasher.digest())
                hasher.update(b2a_base64(data)[:-1])
                yield
        finally:
            file.close()
