"""A text file as Windows and spreadsheets save it."""

from os import PathLike

from tocsin_host.errors import InputError
from tocsin_host.formats.sniff import MAX_INPUT_BYTES, read_file, unicode_form


def read_text(path: str | PathLike[str]) -> str:
    """UTF-8, unless the file shows itself to be UTF-16 or UTF-32. Raises InputError."""
    data = read_file(path)
    if len(data) > MAX_INPUT_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_INPUT_BYTES >> 20} MiB")
    try:
        return data.decode(unicode_form(data) or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8: save the file as UTF-8") from None
