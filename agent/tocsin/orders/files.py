"""What orders leave in storage: one record to a file, which is written as the state is."""

from tocsin.store import state_file
from tocsin.store.saving import write_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json, Storage


def write_record(storage: "Storage", name: str, record: "Json") -> None:
    write_records(storage, name, _heading(name), [record])


def read_record(storage: "Storage", name: str) -> "Json":
    """Raises OSError, or ValueError if it is damaged."""
    file = storage.open(name, "rb")
    try:
        if file.read(len(_heading(name))) != _heading(name):
            raise ValueError("it is damaged, or in a later format")
        (record,) = list(state_file.read_records(file))
        return record
    finally:
        file.close()


def _heading(name: str) -> bytes:
    return f"tocsin-{name} 1\n".encode()
