"""An alert in the receiver's table."""

from tocsin.life.thread import Note
from tocsin.records.identity import split_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.life.warning import LocalWarning
    from tocsin.records.alert import Alert, Block
    from tocsin.records.payload import Kept
    from tocsin.records.stored_file import StoredFile

UNREAD = 0  # known only from stored state, until its payload has been read again
WAITING = 1  # a brief that cannot decide here, until the next stage comes or it has waited
PENDING = 2  # it has not taken effect yet
STANDING = 3
# What became of one that has left the table.
EXPIRED, SUPERSEDED, CANCELLED, DROPPED, REPEATED = range(4, 9)


class Message:
    """Only `Warnings` and its `Table` change one."""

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

    @property
    def is_live(self) -> bool:
        return self.state <= STANDING

    def is_copy_of(self, alert: "Alert") -> bool:
        held = self.alert
        return (
            held.key == alert.key
            and (held.sent_s, held.status) == (alert.sent_s, alert.status)
            and (held.kind == "cancel") == (alert.kind == "cancel")
        )

    def mentions(self, key: bytes) -> bool:
        alert = self.alert
        return (
            key in (alert.key, alert.envelope_key)
            or key in alert.references
            or key in alert.envelope_references
            or key in alert.incidents
        )

    def notes(self) -> list[Note]:
        """Its alert's, then its envelope's and its incident's. It ends when any is ended."""
        alert = self.alert
        clears_here = any(block.all_clear and block.is_inside for block in alert.blocks)
        note = Note(
            alert.key,
            max(alert.sent_s, alert.envelope_sent_s) if alert.withdrawn else alert.sent_s,
            alert.status,
            "update" if alert.kind == "alert" and clears_here else alert.kind,
            split_keys(alert.references),
        )
        note.acts = self.state == STANDING and alert.targeted
        note.named_times_s, note.ends_s = alert.named_times_s, alert.ends_s
        if not alert.envelope_key:
            return [note]
        envelope = Note(
            alert.envelope_key, alert.envelope_sent_s, alert.status, alert.envelope_kind,
            split_keys(alert.envelope_references),
        )  # fmt: skip
        # An envelope ends others wherever the receiver is. A feed may reuse the id of its Reports.
        envelope.acts = self.state == STANDING and alert.envelope_kind != "alert"
        envelope.named_times_s, envelope.ends_s = alert.envelope_named_times_s, alert.ends_s
        if not alert.incidents:
            return [note, envelope]
        own, *others = split_keys(alert.incidents)
        incident = Note(own, alert.sent_s, alert.status, alert.kind, others)
        # References say more exactly what it ends, unless they name the incident.
        incident.acts = envelope.acts and (own in envelope.references or not envelope.references)
        envelope.references = [key for key in envelope.references if key != own]
        incident.ends_s = alert.ends_s
        return [note, envelope, incident]

    def says_more_than(self, held: "Message") -> bool:
        """Whether this copy of a message should take the place of the one that is held."""
        new, old = self.alert, held.alert
        if held.state == UNREAD:
            return True
        if new.undecided and old.inside_indexes:
            return False
        later_s = new.envelope_sent_s - old.envelope_sent_s
        if later_s or new.envelope_key != old.envelope_key:
            if new.verdict != old.verdict:
                return new.verdict > old.verdict
            updates = later_s > 0 and new.envelope_references  # one between may have been missed
            if (updates or new.ends_s > old.ends_s) and not new.undecided:
                return True
        has = (not old.is_brief, not old.undecided, not held.kept.is_lost)
        return (not new.is_brief, not new.undecided, True) > has
