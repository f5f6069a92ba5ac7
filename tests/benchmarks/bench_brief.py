"""What the brief saves on the corpus: packets, area decided at once, and bytes until the siren."""

import random
import statistics
import sys
import time
from pathlib import Path

import shapely

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.alerts import INSIDE, SENT_S, cap_xml, resource
from support.briefs import brief_of, polygon, signed_packets, star, verdict
from support.paths import CORPUS, NO_CORPUS
from support.stories import udeg
from support.wire import KEY, trusting
from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin.receiver import Receiver
from tocsin.seal.payload import KIND_CAP, KIND_DE
from tocsin.store.memory import MemoryStorage
from tocsin_host import formats
from tocsin_host.brief.areas import read_area
from tocsin_host.formats.cap import start_s
from tocsin_host.headend.stages import plan
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal

RECEIVERS = 200


def report(title, figure, target, unit):
    outcome = "met" if figure >= target else "MISSED"
    print(f"{title}: {figure:,.1f} {unit} (target {target}: {outcome})")


def packets_of(message):
    return Packetiser(message, loss_percent=0).next_pass()


def air_bytes(messages):
    return sum(len(packet) for message in messages for packet in packets_of(message))


def areas_of(document):
    return [
        read_area(area) for info in document.alerts[0]["info-list"] for area in info["area-list"]
    ]


def geocodes_only(document):
    areas = areas_of(document)
    return any(area.geocodes for area in areas) and not any(area.has_extent for area in areas)


def geocodes_decided(document, brief):
    """The share of the alert's geocodes whose receivers need not wait."""
    codes = {code for area in areas_of(document) for code in area.geocodes}
    configs = [{"geocodes": {name.decode(): [value.decode()]}} for name, value in codes if value]
    said = [verdict(KIND_DE, brief.payload, (0, 0, None), Judge(complete(c))) for c in configs]
    return 100 * said.count("inside") / max(len(said), 1)


def places_in_polygons(document):
    """Spread evenly, in latitude and longitude, over the alert's polygons."""
    rings = {ring for area in areas_of(document) for ring in area.rings}
    ground = shapely.union_all([shapely.make_valid(shapely.Polygon(one)) for one in sorted(rings)])
    if not ground.area:
        return []
    shapely.prepare(ground)
    south, west, north, east = map(int, ground.bounds)
    chance, places = random.Random(1), []
    while len(places) < RECEIVERS:
        place = (chance.randint(south, north), chance.randint(west, east), None)
        if shapely.contains_xy(ground, *place[:2]):
            places.append(place)
    return places


def share_decided(document, brief):
    verdicts = [verdict(KIND_DE, brief.payload, place) for place in places_in_polygons(document)]
    return 100 * (1 - verdicts.count("waits") / len(verdicts)) if verdicts else None


def bytes_until_siren(stages, position, time_s):
    """Plays the packets to a receiver with the default rules. None if it never sounds."""
    events = []
    config = {"trust": trusting(KEY), "position": position}
    receiver = Receiver(config, MemoryStorage(), events.append, 0)
    receiver.set_time(time_s, 0)
    heard = 0
    for packet in (packet for stage in stages for packet in packets_of(stage.message)):
        heard += len(packet)
        receiver.feed(0, frame_stream(packet), 0)
        while not receiver.step(0):
            pass
        if any(event.get("output") == "siren" and event["on"] for event in events):
            return heard
    return None


def fit_and_area(documents):
    briefs, slowest = {}, (0, "")
    for document in documents:
        began_s = time.process_time()
        briefs[document.name] = brief_of(document)
        slowest = max(slowest, (time.process_time() - began_s, Path(document.name).name))

    def in_one_packet(some):
        return sum(
            bool(briefs[d.name]) and signed_packets(briefs[d.name].payload) == 1 for d in some
        )

    plain = [document for document in documents if document.kind == KIND_CAP]
    wrapped = [document for document in documents if document.kind == KIND_DE and document.alerts]
    share = 100 * in_one_packet(plain) / len(plain)
    report(f"A signed brief in one 222-byte packet, of {len(plain)} CAP alerts", share, 90, "%")
    packets = [signed_packets(briefs[d.name].payload) for d in wrapped if briefs[d.name]]
    print(f"  {len(wrapped)} envelopes that hold CAP take {sorted(packets)} packets")
    print(f"  with them: {100 * in_one_packet(plain + wrapped) / len(plain + wrapped):.1f} %")
    print(f"  slowest to build: {slowest[1]}, {slowest[0]:.2f} s")

    shares = {d.name: share_decided(d, briefs[d.name]) for d in plain if briefs[d.name]}
    shares = {name: share for name, share in shares.items() if share is not None}
    title = f"Area decided by the brief alone, median of {len(shares)} polygon alerts"
    report(title, statistics.median(shares.values()), 80, "%")
    inexact = sorted(share for name, share in shares.items() if briefs[name].tolerance_m > 1)
    print(
        f"  the {len(inexact)} whose outline is not exact: median "
        f"{statistics.median(inexact):.1f} %, least {inexact[0]:.1f} %"
    )
    coded = [document for document in plain if briefs[document.name] and geocodes_only(document)]
    told = [geocodes_decided(document, briefs[document.name]) for document in coded]
    print(
        f"  of {len(coded)} alerts with only geocodes, {told.count(100)} list every one; "
        f"the others a median of {statistics.median(s for s in told if s < 100):.0f} %"
    )
    return plain


def savings(documents):
    """As if each alert were for the siren; then with a receiver, for those that really are."""
    rows, heard = [], []
    for document in documents:
        stages = plan(document, KEY)
        xml = seal(KIND_CAP, Path(document.name).read_bytes(), KEY)
        first, whole = air_bytes([stages[0].message]), air_bytes([stages[-1].message])
        rows.append((first, whole, air_bytes([xml]), Path(document.name).stat().st_size))
        for place in places_in_polygons(document)[:1]:
            info = document.alerts[0]["info-list"][0]
            time_s = start_s(document.alerts[0], info)
            if until := bytes_until_siren(stages, place, time_s):
                heard.append(whole / until)
    first, whole, xml, plain_xml = map(statistics.median, zip(*rows, strict=True))
    print(f"Median bytes on air: first stage {first:,.0f}; signed, deflated UPER {whole:,.0f};")
    print(f"  signed, deflated XML {xml:,.0f}; the XML file {plain_xml:,.0f}")
    ratio, xml_ratio, file_ratio = (
        statistics.median(row[column] / row[0] for row in rows) for column in (1, 2, 3)
    )
    report("Fewer bytes than the UPER, for the median alert", ratio, 6, "times")
    print(f"  than deflated XML: {xml_ratio:.1f} times; than the XML file: {file_ratio:.1f} times")
    print(
        f"  to a receiver inside each of the {len(heard)} polygon alerts that sound the default "
        f"siren: median {statistics.median(heard):.1f} times"
    )


def with_audio():
    audio = random.Random(1).randbytes(120_000)  # compressed sound does not deflate
    outline = polygon(star(random.Random(1), INSIDE, 0.1, 200, 0.05))
    stages = plan(formats.loads(cap_xml(polygon=outline, resource=resource(audio))), KEY)
    until, whole = bytes_until_siren(stages, udeg(INSIDE), SENT_S), air_bytes([stages[-1].message])
    title = f"With 120 KB of audio, {until} bytes until the siren in place of {whole:,}"
    report(title, whole / until, 300, "times")


def main():
    if CORPUS.is_dir():
        paths = sorted([*CORPUS.glob("cap/*.xml"), *CORPUS.glob("de/*.xml")])
        savings(fit_and_area([formats.load(path) for path in paths]))
    else:
        print(NO_CORPUS)
    with_audio()


if __name__ == "__main__":
    main()
