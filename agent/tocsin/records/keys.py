"""What a receiver knows of its keys between one key list and the next."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

KEY_LIST_FILE = "keys"
TABLES_FILE = "tables"  # of the added keys


class Keys:
    key_list: "Json | None" = None  # the newest that has been taken
    is_stored = True
    time_key_id = ""  # signed the last heartbeat that set the clock, if that was since the boot

    def __init__(self, configured: "list[Json]", roots: list[str]) -> None:
        self.configured = configured  # needed only where there are roots
        self.roots = roots
