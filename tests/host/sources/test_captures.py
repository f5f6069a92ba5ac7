"""Captures of real feeds, served on loopback. What they link to is made up, unless it was kept."""

import json
import re
import zipfile

import pytest

from support.feeds import cap, until
from support.paths import corpus_files
from tocsin_host import formats
from tocsin_host.sources.notifications import read_notification

METEOALARM = "/api/v1/warnings/feeds-"
NWS_LEGACY = "/cap/wwacapget.php?x="
# How each request for an alert begins.
LINKS = {
    "bom-index.rss": ["/v2/cap-alerts/au-bom-en/2026/01/01/05/01/02-dc6fc32e"],
    "meteoalarm-france.atom": [f"{METEOALARM}france/{one}" for one in ("04d4", "2f32")],
    "meteoalarm-uk.atom": [
        f"{METEOALARM}united-kingdom/{one}" for one in ("3a62", "8dc8", "a464", "bca9")
    ],
    "naads-index-2014.atom": ["/2014-05-10/2014_05_10T02_17_00_00_00I2.49.0.1.124.41b6352f"],
    "nws-active-zone.json": ["/alerts/NWS-IDP-PROD-3965873-3369046"],
    "nws-active-zone-2.json": [f"/alerts/NWS-IDP-PROD-3965873-{n}" for n in ("001", "3369046")],
    "nws-legacy-embedded.atom": [f"{NWS_LEGACY}OR125153E5DB78"],  # its <alert> is only a stub
    "nws-legacy-empty.atom": [],
    "nws-legacy-index.atom": [f"{NWS_LEGACY}NM125154019200.{one}" for one in ("High", "Wind")],
    "ny-index.rss": [
        f"/Public/News/GetCapAlert.aspx?capID=NYAlert-ALLHAZALERT-{n}" for n in (3162202, 3167113)
    ],
    "usgs-html-links.atom": ["/earthquakes/eventpage/usb000qfgs.cap"],
    "usgs-index.atom": ["/earthquakes/catalogs/cap/us2010apcd"],
}


@pytest.mark.parametrize("name", LINKS)
def test_an_index_leads_to_each_of_its_alerts_once(corpus, site, taker, name):
    capture = (corpus / "feeds" / name).read_bytes()
    links = re.compile(rb'(href="|<link>|"@?id": ")https?://[^/"<]+')
    site.pages["/"] = links.sub(rb"\g<1>" + site.url.encode(), capture)
    site.default = lambda request: cap(request.path)
    head = taker(site.url, kind="nws" if name.endswith(".json") else "feed")
    documents, asked = head.read(), sorted(site.paths[1:])
    assert sorted(documents) == sorted(map(cap, asked)) and head.log == []
    assert [path[: len(one)] for path, one in zip(asked, LINKS[name], strict=True)] == LINKS[name]


@pytest.mark.parametrize("path", corpus_files("feeds/*.xml") + corpus_files("feeds/*.zip"))
def test_documents_and_zips_give_their_bytes(site, taker, path):
    site.pages["/"] = path.read_bytes()
    expected = [path.read_bytes()]
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            expected = [archive.read(name) for name in archive.namelist()]
    assert sorted(taker(site.url).read()) == sorted(expected)


def test_an_embedded_canadian_alert_is_a_slice_in_a_feed_or_a_stream(corpus, site, stream, taker):
    capture = site.pages["/"] = (corpus / "feeds/naads-embedded-signed.atom").read_bytes()
    alert = capture[capture.index(b"<alert ") : capture.rindex(b"</alert>") + len("</alert>")]
    assert taker(site.url).read() == [alert]
    head = taker(stream.url, kind="naads")
    head.gatherer.start()
    stream.send(alert)
    until(lambda: head.documents == [alert])


def test_wis2_notifications(corpus):
    def read(name, part=lambda whole: whole):
        feature = part(json.loads((corpus / f"feeds/wis2-{name}.json").read_bytes()))
        return read_notification(json.dumps(feature).encode())

    inline = read("imd-cap-inline", lambda whole: whole["message"])
    assert inline.proof.startswith("sha512:")
    assert formats.loads(inline.inline(4096)).alerts[0]["sender"] == "Gujarat-SDMA"
    assert read("spec-example3").url.endswith("f8ab.txt") and read("spec-example4") is None
