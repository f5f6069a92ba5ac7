import stat

import pytest

from support.consoles import PASSWORD, Officer
from tocsin_host.cli import main
from tocsin_host.console import guessing
from tocsin_host.console.settings import read_settings
from tocsin_host.errors import InputError


def routes(station, method):
    for rule in station.app.url_map.iter_rules():
        is_open = rule.endpoint in ("static", "leaflet") or rule.endpoint.startswith("login.")
        if method in rule.methods and not is_open:
            yield rule.build(dict.fromkeys(rule.arguments, "tsunami") | (rule.defaults or {}))[1]


def csrf_of(officer):
    return {"csrf": officer.page.xpath("//input[@name='csrf']/@value")[0]}


def test_no_page_shows_or_does_anything_without_an_account(station):
    stranger = Officer(station).open("/")
    token, pages = csrf_of(stranger), list(routes(station, "GET"))
    assert {"/", "/log.csv", "/warn/tsunami"} < set(pages)
    assert {stranger.open(path).reply.request.path for path in pages} == {"/login"}
    for path in routes(station, "POST"):
        assert stranger.open(path, method="POST", data=token).reply.status_code == 401


def test_a_viewer_sees_a_warning_but_can_send_nothing(station, accounts, alice):
    alice.warn()
    accounts.add("bob", "viewer", PASSWORD)
    bob = Officer(station).log_in(" Bob ")
    assert "Tsunami" in bob.text and "Cancel" not in bob.text
    token, cancel = csrf_of(bob), alice.page.xpath("//article//form/@action")[0]
    for path in [cancel, *routes(station, "POST")]:
        assert bob.open(path, method="POST", data=token).reply.status_code == 403
    assert station.held() == [("alert", "on air")]


def test_a_forged_or_rebound_request_sends_nothing(station, alice):
    send = alice.preview().form("Send the")
    others = csrf_of(Officer(station).open("/login"))
    for fields in ({"csrf": ""}, {"csrf": "é"}, others):
        assert send(**fields).reply.status_code == 403
    for origin in ("http://evil.example", "null", "http://localhost:81"):
        assert send({"Origin": origin}).reply.status_code == 403
    assert send({"Sec-Fetch-Site": "same-site"}).reply.status_code == 403
    for host in ("evil.example", "localhost.evil.example", "127.0.0.1.evil.example", "[bad"):
        reply = alice.client.get("/login", environ_overrides={"HTTP_HOST": host})
        assert reply.status_code == 421
    assert station.held() == []
    assert "Sent." in send({"Origin": "http://localhost"}).text


def test_a_login_cannot_be_forged_and_changes_the_cookie(station):
    officer = Officer(station).open("/login")
    before = officer.client.get_cookie("tocsin-session-80").value
    log_in = officer.form("Log in")
    assert log_in(name="alice", password=PASSWORD, csrf="").reply.status_code == 403
    assert "No warning on air" in log_in(name="alice", password=PASSWORD).text
    cookie = officer.client.get_cookie("tocsin-session-80")
    assert cookie.value != before and cookie.http_only and cookie.same_site == "Lax"
    policy = officer.reply.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy
    for path in (station.folder / "state/console").iterdir():
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert PASSWORD not in path.read_text() and cookie.value not in path.read_text()


@pytest.mark.parametrize("end", ["time", "button", "logout", "password", "remove"])
def test_a_session_outlives_a_restart_but_not_its_end(station, accounts, alice, end):
    stolen = alice.client.get_cookie("tocsin-session-80").value
    station.now_s += 12 * 3600 - 1
    station.restart()
    assert "No warning on air" in alice.open("/").text
    {
        "time": lambda: setattr(station, "now_s", station.now_s + 1),
        "button": alice.form("Log out"),
        "logout": lambda: accounts.log_out("alice"),
        "password": lambda: accounts.log_out("alice", PASSWORD + "!"),
        "remove": lambda: (accounts.remove("alice"), accounts.add("alice", "officer", PASSWORD)),
    }[end]()
    alice.client.set_cookie("tocsin-session-80", stolen)
    assert "Log in" in alice.open("/").text


def test_guessing_is_slowed_and_locks_no_officer_out(station, alice):
    alice.form("Log out")()
    stranger = Officer(station)
    statuses = [stranger.log_in(password=f"guess {n}").reply.status_code for n in range(7)]
    assert statuses == [401] * 5 + [429] * 2
    assert stranger.log_in().reply.status_code == 429  # even the right one tells nothing
    assert "No warning" in alice.log_in().text  # from the same address, in a browser that is known
    assert "No warning" in Officer(station, "192.0.2.7").log_in().text
    station.now_s += 5
    assert "No warning" in stranger.log_in().text


def test_the_wait_grows_to_a_minute_and_covers_many_names_and_a_whole_ipv6_network():
    now_s, waits = 0, []
    guesses = guessing.Guesses(lambda: now_s)
    for number in range(42):
        waits.append(guesses.attempt(guessing.stranger(f"2001:db8::{number}", f"name{number}")))
        now_s += waits[-1]
    assert waits == [0] * 30 + [5, 0, 10, 0, 20, 0, 40, 0, 60, 0, 60, 0]


def test_a_password_typed_as_a_name_is_not_logged(station):
    Officer(station).log_in(PASSWORD, "x").log_in("alice", "x")
    station.restart()
    failures = [entry for entry in station.head.audit() if "failed to log in" in entry.text]
    assert [entry.who for entry in failures] == ["alice", ""]


def test_the_account_command(station, tmp_path, monkeypatch, capsys):
    def account(*arguments, typed=""):
        (tmp_path / "typed").write_bytes(typed.encode())
        with open(tmp_path / "typed") as stdin:
            monkeypatch.setattr("sys.stdin", stdin)
            status = main(["account", *arguments, "--config", str(tmp_path / "head.toml")])
        return status, "".join(capsys.readouterr())

    assert "12 to 256" in account("add", "zoë", typed="short\n")[1]
    assert account("add", "Zoë", "--read-only", typed="un mot de passé\r\n")[0] == 0
    assert "already" in account("add", "ZOË")[1] and "a name is" in account("add", "=a b")[1]
    assert account("list") == (0, "alice\tofficer\nzoë\tviewer\n")
    assert "No warning" in Officer(station).log_in("zoë", "un mot de passe\u0301").text
    assert account("password", "zoë", typed=PASSWORD)[0] == account("logout", "zoë")[0] == 0
    assert "No warning" in Officer(station).log_in("zoë").text
    assert [account("remove", name)[0] for name in ("zoë", "zoë", "alice")] == [0, 1, 0]
    assert "tocsin account add NAME" in Officer(station).open("/").text


def test_it_listens_on_loopback_unless_told_otherwise(tmp_path):
    settings = read_settings({}, tmp_path)
    assert (settings.host, settings.port, settings.is_loopback) == ("127.0.0.1", 8480, True)
    assert read_settings({"listen": "[::1]:1"}, tmp_path).is_loopback
    assert read_settings({"url": "https://A.example:443/"}, tmp_path).url == "https://a.example"


@pytest.mark.parametrize(
    "table",
    [
        {"listen": ":8480"},
        {"listen": "127.0.0.1:65536"},
        {"listen": 8480},
        {"lisen": "127.0.0.1:8480"},
        {"url": "https://a.example/sirens"},
        {"tiles": "https://a.example; script-src */{z}"},
    ],
)
def test_a_bad_key_is_named(tmp_path, table):
    with pytest.raises(InputError, match=f"^console.{next(iter(table))}: "):
        read_settings(table, tmp_path)


def test_an_area_needs_a_name_that_can_go_in_an_alert(accounts, tmp_path):
    text = (tmp_path / "areas.geojson").read_text()
    for name, problem in ((" ", 'no property "name"'), ("a\\u0000", "control character")):
        (tmp_path / "areas.geojson").write_text(text.replace("Uplands", name))
        with pytest.raises(InputError, match=problem):
            read_settings({"areas": "areas.geojson"}, tmp_path)
