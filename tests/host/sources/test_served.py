"""Each kind through the real `tocsin serve --once`, to what a receiver takes from the air."""

import json

import pytest

from support import alerts
from support.feeds import atom, heartbeat, index, notification, wav
from support.head_end import alert, heard, identifiers, toml
from support.xml_signatures import issuer
from tocsin_host.formats.document import attachments_of
from tocsin_host.wire import keys

pytestmark = pytest.mark.service


def test_signed_alerts_of_each_kind_go_on_air(site, stream, mosquitto, tocsin, tmp_path):
    keys.generate(tmp_path / "head")
    signer, sound = issuer(), wav(2000)
    signer.save(tmp_path / "issuer.pem")

    def signed(name, **fields):
        return signer.sign(alert(name, **fields))

    recording = alerts.resource(uri=f"{site.url}/sound?key=SECRET", mime_type="audio/mpeg")
    site.pages |= {
        "/SECRET/feed": index("/linked", "/absent?key=SECRET"),
        "/linked": signed("linked", resource=recording),
        "/sound": sound,
        "/embedded": atom(b'<content xmlns:x="urn:x">%s</content>' % signed("embedded")),
        "/alerts/active": json.dumps({"features": [{"id": f"{site.url}/alerts/1"}]}).encode(),
        "/alerts/1": signed("nws"),
        "/2026-03-01/2026_03_01T12_00_00_00_00Imissed.xml": signed("missed"),
    }
    wrapper = b'<n:alerts xmlns:n="http://gov.fema.ipaws.services/feed">%s</n:alerts>'
    forged = signed("forged").replace(b"high ground", b"the beach")
    site.default = lambda request: (
        wrapper % (signed("ipaws") + forged) if "/recent/" in request.path else b""
    )
    stream.greeting = signed("naads") + heartbeat("missed", sent=alerts.SENT)
    topic = "origin/a/wis2/xx-test/data/core/weather/advisories-warnings"
    mosquitto.publish(topic, notification("1", signed("wis2"), encoding="gzip"), retain=True)
    sources = [
        {"url": f"{site.url}/SECRET/feed?key=SECRET"},
        {"url": f"{site.url}/embedded"},
        {"url": f"{site.url}/alerts/active", "kind": "nws"},
        {"url": f"{site.url}/rest/eas", "kind": "ipaws", "pin": "SECRET"},
        {"url": stream.url, "kind": "naads", "archive": site.url},
        {"url": mosquitto.url, "kind": "wis2", "password": "SECRET"},
    ]
    config = toml(
        key="head.key",
        sources=[one | {"trust": "issuer.pem"} for one in sources],
        links=[{"to": "air", "stages": "whole"}],
    )
    (tmp_path / "head.toml").write_text(config)
    done = tocsin("serve", "--config", "head.toml", "--once", "--time", "2026-03-01T12:01:00Z")
    assert done.returncode == 0, done.stderr
    documents = heard((tmp_path / "air").read_bytes(), tmp_path / "head.pub")
    expected = {"linked", "embedded", "nws", "ipaws", "naads", "missed", "wis2"}
    assert set(identifiers(documents)) == expected, done.stdout + done.stderr
    assert [file.data for one in documents for file in attachments_of(one)] == [sound]
    assert "no trusted signature" in done.stdout + done.stderr
    assert "SECRET" not in done.stdout + done.stderr
