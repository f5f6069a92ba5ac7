"""Every address here is on loopback, and `loopback_only` lets no other be looked up."""

import logging
import os
import shutil
import subprocess
import sys

import pytest

from support.feeds import PRIVATE, PUBLIC, Page, Site, cap, index, source
from support.paths import ROOT
from support.tls import server_identity
from tocsin_host.sources.network import is_public

REFUSED = "a public source may not lead to a private address"


def redirect(url):
    return Page(status=302, headers={"Location": url})


def test_which_addresses_are_public():
    """Only text is judged here: nothing is connected to."""
    private = """
        127.0.0.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.1.1 100.64.0.1 192.0.0.100
        198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1%lo fd00::1 fec0::1 ff0e::1
        ::ffff:127.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:a00:1:: 2001::1
    """
    assert [one for one in private.split() if is_public(one)] == []
    assert all(map(is_public, ["11.0.0.1", "2a00::1", "::ffff:11.0.0.1", "64:ff9b::11.0.0.1"]))


def test_a_public_source_leads_to_no_private_address(site, public_site, taker):
    site.default = cap("private")
    by_name = f"http://inside.test:{site.port}/a"
    public_site.pages |= {
        "/": index(f"{site.url}/a", by_name, "moved", "good"),
        "/moved": redirect(f"{site.url}/a"),
        "/good": cap("good"),
    }
    head = taker(public_site.url, names={"inside.test": [PRIVATE]})
    assert head.read() == [cap("good")]
    assert len(head.log) == 3 and all(line.endswith(REFUSED) for line in head.log)
    public_site.pages["/"] = redirect(site.url)
    assert head.read() == [] and head.health.last_error.endswith(REFUSED)
    assert site.requests == []


def test_the_address_that_was_checked_is_the_one_that_is_used(site, public_site, taker):
    site.default = cap("private")
    answers = [[PUBLIC], [PRIVATE]]
    names = {"turns.test": lambda: answers.pop(0), "both.test": [PRIVATE, PUBLIC]}
    public_site.pages["/"] = index(*(f"http://{name}:{site.port}/a" for name in names))
    assert taker(public_site.url, names=names).read() == []
    assert site.requests == [] and answers == [[PRIVATE]]


def test_a_private_source_may_lead_there_but_not_by_way_of_a_public_one(site, public_site, taker):
    site.pages |= {"/": index("a", f"{public_site.url}/back"), "/a": cap("a"), "/b": cap("b")}
    public_site.pages |= {"/back": redirect(f"{site.url}/b"), "/": index(f"{site.url}/b")}
    assert taker(site.url).read() == [cap("a")]
    site.pages["/"] = redirect(public_site.url)
    assert taker(site.url).read() == []
    assert "/b" not in site.paths


_IN_A_NAMESPACE = """
import socket, subprocess
from support.feeds import Site, cap, index, source
from tocsin_host.sources.gatherer import Gatherer

assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []
subprocess.run("ip link set lo up && ip address add 11.0.0.1 dev lo", shell=True, check=True)
public, private = Site("11.0.0.1"), Site("127.0.0.1")
hosts = "127.0.0.1 localhost 127.1 2130706433 0x7f000001 0.0.0.0 [::ffff:127.0.0.1]".split()
links = [f"http://{host}:{private.port}/" for host in hosts]
public.pages |= {"/": index(*links, "a"), "/a": cap("a")}
items, log = [], []
deliver, report = lambda _, batch: items.extend(batch), lambda *line: log.append(line[-1])
Gatherer([source(url=public.url)], None, deliver, report).read_once()
print(len(items), len(private.requests), sum(line.endswith("private address") for line in log))
"""


@pytest.mark.service
def test_the_real_resolver_and_rule_in_a_network_that_has_only_loopback():
    apart = ["unshare", "--map-root-user", "--net"]
    if not all(map(shutil.which, ("unshare", "ip"))) or subprocess.call([*apart, "true"]):
        pytest.skip("no network namespace can be made here")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    counts = subprocess.check_output(
        [*apart, sys.executable, "-c", _IN_A_NAMESPACE], env=environment
    )
    assert counts.split() == [b"1", b"0", b"7"]


def test_only_http_is_followed(site, taker, tmp_path):
    (file := tmp_path / "a.xml").write_bytes(cap("a"))
    site.pages["/"] = index(file.as_uri(), f"ftp://{PRIVATE}:{site.port}/a", "data:,a", "moved")
    site.pages["/moved"] = redirect(file.as_uri())
    head = taker(site.url)
    assert head.read() == [] and head.health.unread == 4
    assert all(line.endswith("only HTTP and HTTPS links are followed") for line in head.log)


def test_the_next_address_of_a_name_is_tried(site, taker):
    site.pages["/"] = cap("a")
    head = taker(f"http://two.test:{site.port}", names={"two.test": ["127.0.0.3", PRIVATE]})
    assert head.read() == [cap("a")]
    assert site.requests[0].headers["Host"] == f"two.test:{site.port}"


def test_a_certificate_is_checked_against_the_name_in_each_link(closing, taker, tmp_path):
    identity = server_identity(tmp_path, "feed.test")
    site = closing(Site(tls=identity.context))
    url, names = f"https://feed.test:{site.port}", {"feed.test": [PRIVATE], "other.test": [PRIVATE]}
    site.pages |= {"/": index("a", f"https://other.test:{site.port}/b"), "/a": cap("a")}
    head = taker(url, names=names, ca_file=str(identity.certificate_file))
    assert head.read() == [cap("a")] and "/b" not in site.paths
    assert "its certificate is not trusted: Hostname mismatch" in head.health.last_error
    head = taker(url, names=names)
    assert head.read() == [] and head.health.last_error.endswith("(see ca_file)")


def test_a_login_goes_only_to_its_own_server(site, public_site, taker):
    site.pages |= {"/": index("a", "b"), "/a": cap("a"), "/b": redirect(public_site.url)}
    taker(site.url.replace("//", "//name:p%40ss@")).read()
    assert {one.headers["Authorization"] for one in site.requests} == {"Basic bmFtZTpwQHNz"}
    assert [one.headers["Authorization"] for one in public_site.requests] == [None]


@pytest.mark.parametrize("kind", ["feed", "nws", "ipaws"])
def test_no_secret_reaches_a_log(site, taker, caplog, tmp_path, kind):
    caplog.set_level(logging.DEBUG)
    url = f"{site.url.replace('//', '//name:SECRET1@')}/SECRET2/index?key=SECRET3"
    keys = {"kind": kind} | ({"pin": "SECRET4"} if kind == "ipaws" else {})
    head = taker(url, folder=tmp_path, **keys)
    for answer in (
        lambda _request: Page(status=403),
        lambda request: redirect(request.path),
        lambda request: redirect(f"http://[{request.path}"),
        lambda request: request.wfile.write(request.path.encode() + b"\r\n\r\n") and None,
        lambda request: request.path.encode(),
        lambda request: b'{"title": "%s"}' % request.path.encode(),
        lambda _request: index("a?key=SECRET3", "SECRET3.xml", "/SECRET2", "?key=SECRET3"),
    ):
        site.default = answer
        errors = head.health.errors
        assert head.read() == [] and head.health.errors > errors
    stored = [(file.name, file.read_text()) for file in tmp_path.iterdir()]
    shown = [head.log, head.health, caplog.text, stored, source("", url=url, **keys)]
    assert "SECRET" not in repr(shown)
