"""Chooses the reader for a payload."""

from tocsin.judge.read_de import EnvelopeReader
from tocsin.records.payload import KIND_CAP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job, Stream
    from tocsin.judge.reading import Reading


def read(reading: "Reading", kind: int, stream: "Stream") -> "Job[None]":
    """One pass that decodes the payload and judges it into `reading`. Raises Rejected."""
    if kind == KIND_CAP:
        return read_cap(reading, stream)
    return EnvelopeReader(reading, stream, read_cap).read()


def read_cap(reading: "Reading", stream: "Stream") -> "Job[None]":
    from tocsin.judge.read_cap import CapReader  # a reader, chosen by the payload

    return CapReader(reading).read(stream)
