"""Alerts as files: CAP and EDXL-DE XML, CAP in UPER, and the compact DE.

asn1tools and lxml are slow to import, so nothing here loads them before a document is read.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any

from tocsin_host.formats.sniff import KIND_CAP, KIND_DE, read_file

if TYPE_CHECKING:
    from tocsin_host.formats.document import Document

__all__ = ["KIND_CAP", "KIND_DE", "Document", "load", "loads"]


def load(path: str | PathLike[str], strict: bool = False) -> "Document":
    """Read a file in any of the formats, recognised by its content. Raises InputError."""
    return loads(read_file(path), str(path), strict)


def loads(data: bytes, name: str = "input", strict: bool = False) -> "Document":
    """As `load`. Messages begin with `name`; `strict` refuses what would need a repair."""
    from tocsin_host.formats.document import read_document

    return read_document(data, name, strict)


def __getattr__(name: str) -> Any:
    if name != "Document":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tocsin_host.formats.document import Document

    return Document
