"""Judges a CAP alert field by field as the UPER decoder streams it."""

from tocsin.codec import cap
from tocsin.codec.uper import Decoder
from tocsin.errors import Rejected
from tocsin.geo.shape_text import PolygonText, parse_circle
from tocsin.judge.area import Area, band_m
from tocsin.judge.words import References, Words
from tocsin.records import verdict
from tocsin.records.alert import CERTAINTIES, SEVERITIES, URGENCIES, Alert, Block, gravity_of
from tocsin.records.identity import KEEP_BYTES, code_key, message_key
from tocsin.records.text import clean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job, Json, Stream
    from tocsin.judge.reading import Reading

    Feed = Callable[[bytes], None]


class CapReader:
    _alert: Alert
    _area: Area | None = None  # None outside an area, and once an earlier one has decided
    _polygon: PolygonText | None = None
    _addressed = False
    _index = -1

    def __init__(self, reading: "Reading") -> None:
        self._reading = reading
        self._judge = reading.judge
        self._references = References()
        self._reference_words = Words(self._references.take)
        self._address_words = Words(self._address, quoted=True)

    def read(self, stream: "Stream") -> "Job[None]":
        hooks = {
            ">addresses": lambda _: self._address_words.feed,
            ">references": self._begin_references,
            "<info-list": self._begin_alert,
            "<category-list": self._begin_info,
            "category-list": lambda name, _: self._facts.add("category", name.lower()),
            "responseType-list": self._response_type,
            "eventCode-list": lambda pair, _: self._note_pair("event_code", pair),
            "parameter-list": lambda pair, _: self._note_pair("parameter", pair),
            ">derefUri": self._begin_content,
            "resource-list": self._end_resource,
            "<polygon-list": self._begin_area,
            ">polygon-list": self._begin_polygon,
            "polygon-list": self._end_polygon,
            "circle-list": self._circle,
            ">value": self._begin_hole,
            "geocode-list": self._geocode,
            "area-list": self._end_area,
            "info-list": self._end_info,
        }
        self._decoder = Decoder(stream, hooks, KEEP_BYTES)
        try:
            yield from self._decoder.message(cap.ALERT)
        except Rejected as error:
            raise Rejected(f"bad CAP alert: {error}")
        self._reading.add_alert(self._alert)

    def _address(self, address: bytes) -> None:
        if self._judge.addresses and code_key(b"", address) in self._judge.addresses:
            self._addressed = True

    def _begin_references(self, record: "Json") -> "Feed":
        self._references.sent_s = cap.instant_s(record["sent"])
        return self._reference_words.feed

    def _begin_alert(self, record: "Json") -> None:
        sender, identifier = record["sender"], record["identifier"]
        if not sender.strip() or not identifier.strip():
            raise Rejected("the alert has no sender or no identifier")
        self._reference_words.feed(b" ")
        self._address_words.feed(b" ")
        key, sent_s = message_key(sender, identifier), cap.instant_s(record["sent"])
        alert = self._alert = Alert(key, sent_s, record["status"], record["msgType"])
        alert.sender, alert.identifier = clean(sender, 128), clean(identifier, 128)
        alert.references = self._references.close()
        alert.named_times_s = self._references.named_times_s
        self._reading.begin(alert, record["scope"], self._addressed)

    def _begin_info(self, _: "Json") -> None:
        self._index += 1
        self._facts = self._judge.rules.new_facts()
        self._actions: set[str] = set()
        self._probe = self._reading.probe()
        self._finding: verdict.Finding | None = None  # the best of its areas so far
        self._area_name = b""

    def _note_pair(self, field: str, pair: "Json") -> None:
        if self._facts.wants(field):
            self._facts.add(field, code_key(pair["valueName"], pair["value"]))

    def _response_type(self, name: str, _: "Json") -> None:
        self._actions.add(name)
        self._facts.add("response_type", name.lower())

    def _begin_content(self, resource: "Json") -> "Feed | None":
        self._reading.has_attachments = True
        extractor = self._reading.extractor
        return extractor.begin(resource["mimeType"], is_base64=True) if extractor else None

    def _end_resource(self, resource: "Json", _: "Json") -> None:
        if self._reading.extractor:
            uri, digest = resource.get("uri", b""), resource.get("digest", b"")
            self._reading.extractor.end(uri, digest, self._alert.key, self._index)

    def _begin_area(self, _: "Json") -> None:
        if not self._finding or self._finding.verdict != verdict.INSIDE:
            self._area = Area(self._probe)

    def _begin_polygon(self, _: "Json") -> "Feed | None":
        if not self._area or self._area.in_shape:
            return None
        self._polygon = PolygonText(self._probe)
        return self._polygon.feed

    def _end_polygon(self, _text: bytes, _: "Json") -> None:
        if self._area and self._polygon:
            inside = self._polygon.close()
            if not self._polygon.empty:
                self._area.shape(inside)
            self._polygon = None

    def _circle(self, text: bytes, _: "Json") -> None:
        if self._area and text.strip():
            self._area.circle(parse_circle(text))

    def _begin_hole(self, pair: "Json") -> "Feed | None":
        if not self._area or pair["valueName"].strip().upper() != b"EXCLUDE_POLYGON":
            return None
        self._polygon = PolygonText(self._probe)
        return self._polygon.feed

    def _geocode(self, pair: "Json", _: "Json") -> None:
        if self._area and self._polygon:
            if self._polygon.close() and not self._polygon.ring.on_edge:
                self._area.in_hole = True
            self._polygon = None
        elif self._area:
            self._area.geocode(self._judge.geocodes, pair["valueName"], pair["value"])

    def _end_area(self, record: "Json", _: "Json") -> None:
        if not self._area:
            return
        finding = self._area.finding(self._judge.shapes_first)
        self._area = None
        if finding.verdict != verdict.OUTSIDE and ("altitude" in record or "ceiling" in record):
            band = band_m(record.get("altitude"), record.get("ceiling"))
            if not self._reading.in_band(self._probe, *band):
                finding = verdict.OUT_OF_BAND
        if finding.is_better_than(self._finding):
            self._finding = finding
            self._area_name = record["areaDesc"]
            self._decoder.skimming = finding.verdict == verdict.INSIDE  # the rest add nothing

    def _end_info(self, record: "Json", _: "Json") -> None:
        self._decoder.skimming = False
        sent_s = self._alert.sent_s
        effective_s = cap.instant_s(record["effective"]) if "effective" in record else sent_s
        if "expires" in record:
            expires_s = cap.instant_s(record["expires"])
        else:
            expires_s = max(sent_s, effective_s) + self._judge.lifetime_s
        gravity = gravity_of(
            SEVERITIES.index(record["severity"]),
            URGENCIES.index(record["urgency"]),
            CERTAINTIES.index(record["certainty"]),
        )
        block = Block(self._index, gravity, effective_s, expires_s)
        block.finding = self._finding or verdict.EVERYWHERE
        block.set_actions(self._actions)
        block.language = record["language"]
        record["area"] = self._area_name
        self._reading.add_block(self._alert, block, self._probe, self._facts, record)
