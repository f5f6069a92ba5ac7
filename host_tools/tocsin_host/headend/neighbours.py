"""The messages that lie beside a file. They are all that a single command knows of the past."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.formats.sniff import read_file
from tocsin_host.headend.guards import Concern, Guard
from tocsin_host.headend.notices import Notice, notices_of
from tocsin_host.places.coverage import Coverage

# The newest files only, since a Cancel waits for this.
_MOST_OPENED, _MOST_READ, _LARGEST_BYTES = 300, 30, 1 << 20


def neighbours(files: Iterable[str], words: Collection[str]) -> Iterator[Document]:
    """The other XML files in the folders of `files` that hold any of `words`, newest first.

    One of `files` may be yet to be written.
    """
    own = {Path(file).resolve() for file in files if file != "-"}
    dated = []
    for path in {path for file in own for path in file.parent.glob("*.xml")} - own:
        with suppress(OSError):
            if path.is_file() and path.stat().st_size <= _LARGEST_BYTES:
                dated.append((path.stat().st_mtime_ns, path))
    newest = [path for _, path in sorted(dated, reverse=True)[:_MOST_OPENED]]
    return islice(_holding(newest, [word.encode() for word in words]), _MOST_READ)


def _holding(paths: list[Path], words: list[bytes]) -> Iterator[Document]:
    for path in paths:
        with suppress(InputError):
            data = read_file(path)
            if any(word in data for word in words):
                yield formats.loads(data, path.name)


def concerns_of_files(
    documents: Sequence[Document], now_s: float, coverage: Coverage | None, expects_others: bool
) -> Iterator[tuple[Document, Concern]]:
    """For documents that are named after their files."""
    known = [notice for document in documents for notice in notices_of(document)]
    if senders := _senders_of_loose_ends(known):
        files = filter(os.path.isfile, (document.name for document in documents))
        beside = neighbours(files, senders)
        known += [notice for document in beside for notice in notices_of(document)]
    guard = Guard(now_s, coverage, known, expects_others)
    return ((document, one) for document in documents for one in guard.concerns(document))


def _senders_of_loose_ends(notices: list[Notice]) -> set[str]:
    keys = {link.name.key for notice in notices for link in notice.links}
    return {
        name.sender
        for notice in notices
        for link in notice.links
        if link.kind in ("update", "cancel") and keys.isdisjoint(n.key for n in link.references)
        for name in (link.name, *link.references)
        if name.sender
    }
