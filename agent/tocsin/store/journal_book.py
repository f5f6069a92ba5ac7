"""The journal in RAM: plain records, so that a small heap need not hold the code that writes."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json, Storage

DEFAULT_BYTES = 256 << 10


class Entry:
    ring = ""  # until it has been sorted
    skipped = 0  # how many of its kind before it have no record of their own
    activations: dict[str, int] | None = None

    def __init__(self, event: "Json", number: int, ms: int, boot_utc_ms: int | None) -> None:
        self.event = event
        self.number = number  # within this boot
        self.ms = ms  # since the boot
        self.boot_utc_ms = boot_utc_ms  # when that was, by the clock of the moment


class Book:
    """What is remembered between writes."""

    boot = 0  # its number, once the files have been read
    lost = 0  # entries for which there was no room, since the last write
    awaits_clock = False  # an activation has been recorded since the clock was last set

    def __init__(self, storage: "Storage", config: "Json") -> None:
        self.storage = storage
        self.size_bytes: int = config["limits"].get("journal_bytes", DEFAULT_BYTES)
        outputs = config["outputs"]
        self.lamps = [name for name in outputs if outputs[name]["kind"] == "fault"]
        self.alarms = [name for name in outputs if outputs[name]["kind"] not in ("fault", "sign")]
        self.entries: list[Entry] = []
        self.activations: dict[str, int] = {}  # by output, ever
        self.cycles: dict[str, int] = {}  # of the outputs that are activated now
        self.paid_ms: dict[str, int] = {}  # by topic: when its ration will be whole again
        self.held: dict[str, Entry] = {}  # by topic: the latest that was over its ration
