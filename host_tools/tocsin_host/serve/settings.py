"""What a head-end is to do. `config` reads it from a file; `send --watch` has it from its flags."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tocsin_host.habits import SourceSettings
from tocsin_host.headend.ledger import CANCEL_HOLD_S
from tocsin_host.headend.link_options import LinkOptions
from tocsin_host.headend.stages import Coverage, Pole
from tocsin_host.headend.transmitter import Transmitter
from tocsin_host.serve.filters import Filter
from tocsin_host.serve.store import AUDIT_ENTRIES
from tocsin_host.wire.keys import PrivateKey, PublicKey
from tocsin_host.xmlsig.policy import Policy

if TYPE_CHECKING:
    from tocsin_host.places.boundaries import Boundaries
    from tocsin_host.sources.settings import Source


class Places(NamedTuple):
    coverage: Coverage | None = None
    roster: Sequence[Pole] = ()
    boundaries: "Boundaries | None" = None


class Reading(NamedTuple):
    """How a source's documents are read."""

    policy: Policy = Policy()
    strict: bool = False
    habits: SourceSettings = SourceSettings()
    filter: Filter = Filter()
    within_coverage: bool = True
    audio_max_bytes: int = 0  # of what is fetched for one message


class FolderSettings(NamedTuple):
    name: str
    path: Path
    reading: Reading = Reading()
    prefix: str = ""  # of the names of its files, in the log


class NetworkSettings(NamedTuple):
    name: str
    source: "Source"
    reading: Reading = Reading()
    may_end_signed: bool = False


class BrokerSettings(NamedTuple):
    url: str
    prefix: str
    username: str = ""
    password: str = ""
    ca_file: Path | None = None


class SiteSettings(NamedTuple):
    """A gateway, as a source."""

    name: str
    broker: BrokerSettings
    keys: Sequence[PublicKey]


class GatewaySettings(NamedTuple):
    """The sites, as a link."""

    name: str
    broker: BrokerSettings
    key: PrivateKey
    transmitter: Transmitter
    heartbeat_s: int
    sender: str


class Listen(NamedTuple):
    host: str
    port: int


class RadioSettings(NamedTuple):
    name: str
    options: LinkOptions
    transmitter: Transmitter
    must_open: bool = False  # if it is away at the start, that is an error and not a fault


AnySource = FolderSettings | NetworkSettings | SiteSettings
AnyLink = RadioSettings | GatewaySettings


class Settings(NamedTuple):
    sources: Sequence[AnySource]
    links: Sequence[AnyLink]
    state_dir: Path | None  # with none, only the ledger is kept, in the first source's folder
    places: Places = Places()
    cancel_hold_s: int = CANCEL_HOLD_S
    audit_entries: int = AUDIT_ENTRIES
    console: Mapping[str, Any] | None = None  # the table as it was written
    folder: Path = Path()  # where the paths in the config start
    metrics: Listen | None = None
    edition: str = ""  # changes with anything that could change what is accepted
