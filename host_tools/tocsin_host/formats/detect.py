"""Any file as a payload, without the slow libraries unless it is XML."""

from os import PathLike

from tocsin_host.formats.sniff import KIND_CAP, KIND_DE, MAX_INPUT_BYTES, binary_kind, read_file

__all__ = ["KIND_CAP", "KIND_DE", "MAX_INPUT_BYTES", "read_payload"]


def read_payload(path: str | PathLike[str]) -> tuple[int, bytes, list[str]]:
    """Kind, payload and warnings. Binary input is passed on unchecked, which is quick."""
    data = read_file(path)
    kind = binary_kind(data, str(path))
    if kind is not None:
        return kind, data, []
    from tocsin_host.formats.document import read_document

    document = read_document(data, str(path), strict=False)
    return document.kind, document.payload, document.warnings
