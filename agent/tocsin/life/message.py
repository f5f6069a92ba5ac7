"""An alert in the receiver's table."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.life.warning import LocalWarning
    from tocsin.records.alert import Alert, Block
    from tocsin.records.payload import Kept
    from tocsin.records.stored_file import StoredFile

UNREAD = 0  # known only from stored state, until its payload has been read again
WAITING = 1  # a brief that cannot decide here, until the next stage comes or it has waited
STANDING = 2
# What became of one that has left the table.
EXPIRED, SUPERSEDED, CANCELLED = 3, 4, 5


class Message:
    """Only `Warnings` changes one."""

    state = UNREAD
    is_recorded = False  # in the state that is saved, or about to be
    in_force: "Sequence[Block]" = ()
    files: "Sequence[StoredFile]" = ()

    def __init__(
        self, alert: "Alert", kept: "Kept", heard_ms: int, warning: "LocalWarning"
    ) -> None:
        self.alert = alert
        self.kept = kept
        self.heard_ms = heard_ms
        self.warning = warning

    def is_copy_of(self, alert: "Alert") -> bool:
        held = self.alert
        return held.key == alert.key and held.sent_s == alert.sent_s and held.status == alert.status
