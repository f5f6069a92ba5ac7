"""Applies every habit to the documents of one source."""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tocsin_host.formats import Document, cap
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.formats.report import Report
from tocsin_host.habits import (
    australia,
    confidential,
    eccc,
    envelopes,
    ipaws,
    markup,
    mowas,
    names,
    nws,
    points,
)
from tocsin_host.habits.blocks import Note
from tocsin_host.habits.history import History


class SourceSettings(NamedTuple):
    """What is true of a source, and cannot be told from one of its messages."""

    tie_incidents: bool = False  # an alert replaces the earlier ones of its incident
    lifetime_s: int | None = None  # of what gives no expiry
    confidential: bool = False  # what is marked confidential may be broadcast


class Editor:
    """It remembers what it has seen, to write the references that issuers leave out."""

    def __init__(self, settings: SourceSettings | None = None) -> None:
        self._settings = settings or SourceSettings()
        self._history = History()

    def edit(
        self, documents: Sequence[Document], warn: Callable[[str], None]
    ) -> list[Document | None]:
        """Each document as it should go on air, with each change among its warnings.

        None takes the place of one that must not go on air, and `warn` hears why.
        """
        edited: list[Document | None] = [None] * len(documents)
        for index, document in sorted(enumerate(documents), key=lambda pair: _sent_s(pair[1])):
            public = document if self._settings.confidential else confidential.public_part(document)
            if public is None:
                warn(f"{document.name}: is marked confidential, and is not sent (--confidential)")
                continue
            try:
                edited[index] = self._edit(public)
            except Exception as error:  # a warning as its issuer wrote it is better than none
                warn(f"{document.name}: goes as it is, as its issuer's habits failed: {error!r}")
                edited[index] = public
        return edited

    def _edit(self, document: Document) -> Document:
        report = Report(document.name)
        alerts, envelope = copy.deepcopy((document.alerts, model_of(document)))

        def note(change: str) -> None:
            report.notice("", change)

        for alert in sorted(alerts, key=lambda alert: cap.instant_s(alert["sent"])):
            self._edit_alert(alert, note)
        if envelope:
            envelopes.edit(envelope, self._settings.lifetime_s, self._history, note)
            names.respell_envelope(envelope, note)
        return rebuilt(document, alerts, envelope, report.warnings) if report.warnings else document

    def _edit_alert(self, alert: cap.Alert, note: Note) -> None:
        ipaws.restore_identifiers(alert, note)
        # Expiry comes first: it is settled by the issuer's own msgType, and ties depend on it.
        australia.drop_empty_expiry(alert, note)
        if self._settings.lifetime_s:
            mowas.give_lifetime(alert, self._settings.lifetime_s, note)
        nws.edit(alert, self._history, note)
        eccc.edit(alert, note)
        if self._settings.tie_incidents:
            australia.tie_incidents(alert, self._history, note)
        points.drop_beside_geocodes(alert, note)
        markup.strip_html(alert, note)
        names.respell_alert(alert, note)


def _sent_s(document: Document) -> int:
    """Of its latest alert: a feed's envelope is dated by when it was fetched."""
    envelope = model_of(document)
    own_s = envelope.sent_s if envelope else 0
    return max((cap.instant_s(alert["sent"]) for alert in document.alerts), default=own_s)
