"""`tocsin serve` and its parts, for tests."""

from types import SimpleNamespace

from support.alerts import SENT_S
from tocsin_host.habits import SourceSettings
from tocsin_host.serve.folders import FolderSource
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.settings import FolderSettings, Places, Reading


def watched(path, deliver, warn, habits=SourceSettings()):  # noqa: B008
    """A folder as a source, with no head-end behind it."""
    logbook = SimpleNamespace(record=lambda _event, text, **_: warn(text))
    inlet = Inlet("folder", Reading(habits=habits), Places(), logbook, lambda: SENT_S)
    return FolderSource(FolderSettings("folder", path), inlet, deliver, ())
