"""`tocsin serve` as a real process."""

import json
import os
import random
import signal
import socket
import threading
import time

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.alerts import SENT, resource
from support.feeds import Stream, index, wav
from support.head_end import alert, cancel, drop, heard, identifiers
from support.links import Pty, free_udp_port
from support.receivers import AT_INSIDE, WHEN_SENT, switches, wait_until
from support.xml_signatures import issuer

pytestmark = pytest.mark.service


def sent(home, name="air"):
    time.sleep(0.1)
    path = home / name
    return identifiers(heard(path.read_bytes() if path.exists() else b"", home / "head.pub"))


def status_of(start):
    asked = start("status", "--config", "head.toml", "--json")
    return asked.finish(), json.loads("".join(asked.out) or "null"), "".join(asked.err)


def test_a_signed_alert_on_a_canadian_stream_reaches_a_pin_and_so_does_its_end(home, serve, start):
    signer, stream, link = issuer(), Stream(), f"udp://127.0.0.1:{free_udp_port()}"
    signer.save(home / "issuer.pem")
    receiver = start("run", "--json", *AT_INSIDE, *WHEN_SENT, "--from", link, "--trust", "head.pub")
    source = {"url": stream.url, "kind": "naads", "trust": ["issuer.pem"]}
    head = serve(sources=[source], links=[{"to": link, "heartbeat": 1}])
    receiver.reports(event="heartbeat")
    stream.send(alert("forged") + signer.sign(alert("a")))
    receiver.reports(event="output", output="siren", on=True)
    stream.send(signer.sign(cancel("a")))
    wait_until(lambda: switches(receiver.events(), "siren") == [True, False], receiver.text)
    assert head.stop() == 0 and len(head.events(event="refused")) == 1
    assert "forged" not in receiver.text()
    stream.close()


def test_killed_at_any_moment_it_loses_no_alert_and_revives_none(home, serve, site, once):
    """The feed drops whatever the head-end has said is on air, and lists cancelled alerts again."""
    dice, listed, aired, number = random.Random(1), [], set(), 0
    site.pages["/"] = lambda _: index(*listed)
    source = {"url": site.url, "poll_s": 1}
    for pause_s in (0.3, 0, 0.01, 0.1):
        for _ in range(25):
            number += 1
            site.pages[f"/a{number}"] = alert(f"a{number}")
            listed.append(f"/a{number}")
        for name in dice.sample(sorted(one for one in aired if one[0] == "a"), min(5, len(aired))):
            site.pages[f"/cancel-{name}"] = cancel(name)
            listed.append(f"/cancel-{name}")
        head = serve(sources=[source], links=[{"to": "air", "stages": "whole", "loss": 0}])
        head.reports(event="aired" if not aired else "accepted")
        time.sleep(pause_s)
        head.popen.kill()
        head.finish()
        cancelled = {one.removeprefix("cancel-") for one in aired if one[0] == "c"}
        assert not cancelled & set(sent(home))
        aired |= set(sent(home))
        (home / "air").unlink(missing_ok=True)
        listed[:] = [one for one in listed if one[1:] not in aired]
        listed += [f"/{one}?again" for one in cancelled]
    published = {path[1:] for path in site.pages if path != "/"}
    ended = {one.removeprefix("cancel-") for one in published if one[0] == "c"}
    assert ended and set(once(sources=[source]).sent) == published - ended


def test_linked_audio_follows_its_warning_and_sounds_no_second_time(home, serve, start, site):
    link, release = f"udp://127.0.0.1:{free_udp_port()}", threading.Event()
    site.pages["/a.wav"] = lambda _: release.wait(60) and wav(2000)
    line = ("--from", link, "--trust", "head.pub", "--state", "pole")
    receiver = start("run", "--json", *AT_INSIDE, *WHEN_SENT, *line)
    head = serve(links=[{"to": link, "heartbeat": 1}])
    receiver.reports(event="heartbeat")
    drop(home / "live/a.xml", alert("a", resource=resource(uri=f"{site.url}/a.wav")))
    receiver.reports(event="output", output="siren", on=True)
    release.set()
    assert (home / receiver.reports(event="resource")["path"]).read_bytes() == wav(2000)
    assert switches(receiver.events(), "siren") == [True] and "differs" not in head.text()


def test_an_absent_and_a_blocked_link_hold_up_no_other_and_are_faults(home, serve, start):
    os.mkfifo(home / "pipe")  # which nothing reads
    (home / "port").symlink_to(home / "unplugged")
    head = serve(links=[{"to": "pipe"}, {"to": "port"}, {"to": "air"}])
    drop(home / "live/a.xml", alert("a"))
    wait_until(lambda: sent(home) == ["a"], head.text)
    wait_until(lambda: any("link port" in one["text"] for one in head.events(event="fault")))

    def status_shows_it():  # it may be some seconds old
        code, status, _ = status_of(start)
        has_sent = status and [bool(one["packets"]) for one in status["links"]]
        return (code, has_sent) == (1, [False, False, True])

    wait_until(status_shows_it, head.text)

    (home / "port").unlink()
    port = Pty(home / "port")
    head.reports(event="aired", link="port")
    head.reports(event="recovered")
    second = start("serve", "--config", "head.toml")
    assert second.finish() == 1 and "another head-end" in second.text()
    assert head.stop() == 0
    assert status_of(start)[::2] == (
        1,
        "error: state: no head-end is running on this state folder\n",
    )
    port.unplug()


def test_a_source_that_goes_quiet_is_a_fault_in_the_log_and_the_metrics(home, serve, site):
    site.pages |= {"/": index("/a"), "/a": alert("a")}
    with socket.create_server(("127.0.0.1", 0)) as free:
        listen = f"127.0.0.1:{free.getsockname()[1]}"
    source = {"url": site.url, "name": "met", "poll_s": 1, "quiet_s": 2}
    head = serve(sources=[source], metrics={"listen": listen})
    head.reports(event="aired")
    site.pages["/"] = site.hang
    head.says("source met: it has gone quiet")

    def once_quiet():  # a slow start may have raised the fault for a moment before
        text = httpx.get(f"http://{listen}/metrics", trust_env=False).text
        value = {s.name: s.value for f in text_string_to_metric_families(text) for s in f.samples}
        return value["tocsin_source_age_seconds"] > 2.1 and value

    value = wait_until(once_quiet)
    assert value["tocsin_source_fault"] == 1
    assert value["tocsin_link_airtime_seconds_total"] > 0 and value["tocsin_on_air"] == 1
    assert value["tocsin_arrival_to_air_seconds_count"] == 1


def test_metrics_that_cannot_listen_are_a_fault_and_the_air_goes_on(home, serve):
    drop(home / "live/a.xml", alert("a"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        head = serve(metrics={"listen": f"127.0.0.1:{taken.getsockname()[1]}"})
        assert "metrics: it cannot start" in head.reports(event="fault")["text"]
        head.reports(event="aired")


def test_send_watch_prints_its_status_on_sigusr1_and_feeds_the_watchdog(home, start):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        name = f"tocsin-test-{os.getpid()}"
        manager.bind(f"\0{name}")
        said = []  # read as it comes: a full queue drops what is sent to it
        messages = iter(lambda: manager.recv(999), b"STOPPING=1")
        reader = threading.Thread(target=said.extend, args=[messages], daemon=True)
        reader.start()
        prefix = ("env", f"NOTIFY_SOCKET=@{name}", "WATCHDOG_USEC=1000000")
        line = f"send --watch live --to air --key head.key --time {SENT}"
        head = start(*line.split(), prefix=prefix)
        wait_until(lambda: b"READY=1" in said and said.count(b"WATCHDOG=1") >= 2, head.text)
        head.popen.send_signal(signal.SIGUSR1)
        head.says("status: no faults")
        assert head.stop() == 0
        wait_until(lambda: not reader.is_alive(), lambda: "it never said STOPPING=1")
