import hashlib
import io

import numpy as np
import pytest
import soundfile

from support import alerts, stories
from support.feeds import Page, cap, wav
from tocsin.outputs.wav import Wav
from tocsin_host import formats
from tocsin_host.formats.document import attachments_of
from tocsin_host.headend.stages import plan
from tocsin_host.sources import conversion
from tocsin_host.sources.audio import Terms
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.packets import Packetiser

SOUND = wav(3003)
DIGEST = hashlib.sha1(SOUND).hexdigest()
TERMS = Terms(10_000)


def linking(*uris, **fields):
    resources = [alerts.resource(uri=uri, **{"mime_type": "audio/mpeg"} | fields) for uri in uris]
    return alerts.cap_xml(resource=resources)


def mp3():
    """A second of 440 Hz."""
    file = io.BytesIO()
    soundfile.write(
        file, np.sin(np.arange(44_100) * 440 / 44_100 * 2 * np.pi) / 2, 44_100, format="MP3"
    )
    return file.getvalue()


@pytest.fixture
def embed(site, taker):
    """Gives the document with its audio, or None, and what was logged."""

    def run(xml, origin=site, terms=TERMS):
        origin.pages = {"/": cap("a"), "/sound": SOUND} | origin.pages
        head = taker(origin.url)
        head.read()
        return head.gatherer.embed_audio("test", formats.loads(xml), terms).result(), head.log

    return run


@pytest.mark.parametrize("given", [{}, {"size": len(SOUND)}, {"size": 3000, "digest": DIGEST}])
def test_linked_audio_is_embedded_and_nothing_else_changes(site, embed, given):
    xml = linking(f"{site.url}/sound", **given)
    document, log = embed(xml)
    assert [one.data for one in attachments_of(document)] == [SOUND] and log == []
    assert document.without_attachments().payload == formats.loads(xml).payload


@pytest.mark.parametrize(
    ("page", "given", "cause"),
    [
        (SOUND[1:], {"digest": DIGEST}, "does not match its digest"),
        (SOUND[1:], {"size": len(SOUND)}, "has 3,002 bytes, and not the 3,003"),
        (SOUND * 4, {}, "larger than the limit of 10,000 bytes"),
        (b"\n<html>Not found</html>", {}, "it is not a recording"),
        (Page(status=404), {}, "HTTP 404"),
    ],
    ids=["digest", "size", "limit", "page", "absent"],
)
def test_a_recording_that_is_not_right_is_left_out(site, embed, page, given, cause):
    site.pages["/sound"] = page
    document, (line,) = embed(linking(f"{site.url}/sound", **given))
    assert document is None and cause in line


def test_the_limit_is_for_all_together_and_one_failure_spoils_no_other(site, embed):
    document, log = embed(linking(f"{site.url}/absent", *[f"{site.url}/sound"] * 4))
    assert len(attachments_of(document)) == 3 and len(log) == 2 and "audio_max_bytes" in log[1]
    assert site.paths.count("/sound") == 1


@pytest.mark.parametrize("mime_type", ["image/png", "audio/x-ipaws-streaming-audio-mp3"])
def test_nothing_but_recordings_is_fetched(site, embed, mime_type):
    assert embed(linking(f"{site.url}/sound", mime_type=mime_type)) == (None, [])
    assert site.paths == ["/"]


def test_audio_keeps_to_the_rules_of_links(site, public_site, embed, tmp_path):
    (file := tmp_path / "sound").write_bytes(SOUND)
    document, log = embed(linking(f"{site.url}/sound", file.as_uri()), public_site)
    assert document is None and site.requests == []
    assert "private address" in log[0] and "only HTTP" in log[1]


def test_a_signed_alert_takes_no_audio_that_anyone_could_have_changed(public_site, embed):
    uri, terms = f"{public_site.url}/sound", TERMS._replace(must_be_authentic=True)
    document, (line,) = embed(linking(uri), public_site, terms)
    assert document is None and "neither a digest nor HTTPS" in line
    assert embed(linking(uri, digest=DIGEST), public_site, terms)[0]


@pytest.mark.service
def test_an_mp3_is_checked_as_it_came_and_goes_as_a_wav_that_boards_play(site, embed):
    data = site.pages["/sound"] = mp3()
    document, _ = embed(linking(f"{site.url}/sound", digest=hashlib.sha1(data).hexdigest()))
    (file,), (resource,) = attachments_of(document), formats.cap.resources(document.alerts[0])
    assert Wav(io.BytesIO(file.data)).rate_hz == 8000
    assert np.argmax(abs(np.fft.rfft(soundfile.read(io.BytesIO(file.data))[0]))) == 440
    assert resource["mimeType"] == "audio/wav"
    assert (resource["size"], resource["digest"]) == (
        len(file.data),
        hashlib.sha1(file.data).hexdigest(),
    )


@pytest.mark.service
@pytest.mark.parametrize("cause", ["not a recording in", "over audio_max_bytes", "did not finish"])
def test_what_cannot_be_converted_goes_as_it_is(site, embed, monkeypatch, cause):
    data = site.pages["/sound"] = b"ID3" + bytes(99) if "recording" in cause else mp3()
    if "finish" in cause:
        monkeypatch.setattr(conversion, "_LONGEST_S", 0)
    document, _ = embed(linking(f"{site.url}/sound"), terms=Terms(8000))
    assert [one.data for one in attachments_of(document)] == [data]
    assert "boards cannot play it" in document.warnings[-1] and cause in document.warnings[-1]


@pytest.mark.service
@pytest.mark.parametrize("is_enveloped", [False, True], ids=["cap", "de"])
def test_receivers_old_and_new_play_it_and_sound_once(site, embed, story, released, is_enveloped):
    site.pages["/sound"], xml = mp3(), linking(f"{site.url}/sound")
    xml = alerts.de_xml(alerts.content(xml)) if is_enveloped else xml
    first, second = formats.loads(xml), embed(xml)[0]
    steps = [*_on_air(first), stories.wait(400), *_on_air(second), stories.wait(400)]
    steps += [*_on_air(second), stories.wait(400)]
    outputs = {"siren": {}, "sign": {}, "audio": {}}
    for tell in (story, released.tell):
        outcome = tell(*steps, outputs=outputs)
        assert (outcome.starts("siren"), outcome.starts("audio")) == ([0], [400])
        assert False not in dict(outcome.switches("sign")).values() and not outcome.rejected


def _on_air(document):

    for stage in plan(document, None):
        packets = Packetiser(stage.message, loss_percent=0).next_pass()
        yield ["send", b"".join(map(frame_stream, packets)).hex()]
