"""The parts of a receiver that an order acts on."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.health import Health
    from tocsin.hints import Emit, Storage
    from tocsin.intake import Intake
    from tocsin.judge.permission import Permissions
    from tocsin.lanes import Task
    from tocsin.life.clock import Clock
    from tocsin.life.table import Table
    from tocsin.life.warnings import Warnings
    from tocsin.link.inbox import Inbox
    from tocsin.records.keys import Keys
    from tocsin.saver import Saver
    from tocsin.signals.signals import Signals


class Parts:
    """`signal` brings the outputs up to date; `drive_outputs` runs their drivers."""

    def __init__(
        self, name: str, keys: "Keys", inbox: "Inbox", tasks: "list[Task]", intake: "Intake",
        warnings: "Warnings", table: "Table", clock: "Clock", signals: "Signals", health: "Health",
        saver: "Saver", storage: "Storage", emit: "Emit", now_ms: "Callable[[], int]",
        signal: "Callable[[], None]", drive_outputs: "Callable[[], None]",
    ) -> None:  # fmt: skip
        self.name = name
        self.keys = keys
        self.inbox = inbox
        self.tasks = tasks
        self.intake = intake
        self.permissions: Permissions = intake.permissions
        self.warnings = warnings
        self.table = table
        self.clock = clock
        self.signals = signals
        self.health = health
        self.saver = saver
        self.storage = storage
        self.emit = emit
        self.now_ms = now_ms
        self.signal = signal
        self.drive_outputs = drive_outputs
