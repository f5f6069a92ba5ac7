"""SHA-1, for the digests of attachments. Boards built without TLS have none."""

import hashlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.store.sha1_plain import Sha1

__all__ = ["sha1"]


def sha1() -> "Sha1":
    """A hasher with `update` and `digest`. Call `digest` once: MicroPython allows no more."""
    if hasattr(hashlib, "sha1"):
        return hashlib.sha1()  # type: ignore[return-value]
    from tocsin.store.sha1_plain import Sha1  # chosen by what the firmware has

    return Sha1()
