"""The console of the real `tocsin serve`, over real sockets."""

import re
import shutil
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from support.alerts import cap_xml
from support.consoles import PASSWORD, lay_out, served
from support.links import Process
from support.paths import ROOT
from support.receivers import WHEN_SENT, wait_until

pytestmark = pytest.mark.service


def log_in(client, password=PASSWORD, **headers):
    token = re.search(r'name="csrf" value="(\w+)"', client.get("/login").text)[1]
    fields = {"name": "alice", "password": password, "csrf": token}
    return client.post("/login", data=fields, headers=headers, follow_redirects=True)


def test_the_air_goes_on_while_the_console_has_no_port_and_while_it_is_swamped(tmp_path):
    def goes_out(name):
        (tmp_path / f"live/{name}.xml").write_bytes(cap_xml(identifier=name))
        head.says(f"{name}.xml: went out")

    (tmp_path / "live").mkdir()
    with ExitStack() as stack:
        squatter = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        address = squatter.getsockname()
        (tmp_path / "head.toml").write_text(
            '[[sources]]\nfolder = "live"\n[[links]]\nto = "air.bin"\n'
            f'[console]\nlisten = "127.0.0.1:{address[1]}"'
        )
        command = ("serve", "--config", "head.toml", *WHEN_SENT)
        head = stack.enter_context(Process(*command, cwd=tmp_path))
        head.says("console: cannot listen")
        head.says("tocsin account add NAME")
        goes_out("first")
        squatter.close()
        head.says("console is back")

        with ExitStack() as idlers:
            for _ in range(150):
                idlers.enter_context(socket.create_connection(address)).send(b"GET / HT")
            goes_out("second")

        url = "http://{}:{}".format(*address)
        client = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))
        client.get("/login")
        with ThreadPoolExecutor(20) as pool:
            tries = [pool.submit(log_in, client, f"wrong {number}") for number in range(200)]
            goes_out("third")
        assert {one.result().status_code for one in tries} == {401, 429}
        assert sum(one.result().status_code == 401 for one in tries) < 15
        assert client.post("/login", content=bytes(140_000)).status_code == 413
        assert head.stop() == 0


def test_behind_nginx_as_the_manual_has_it(tmp_path):
    nginx = shutil.which("nginx") or pytest.skip("no nginx on PATH")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    public = f"https://sirens.example:{port}"
    lay_out(tmp_path, console=f'url = "{public}"')
    with socket.create_server(("127.0.0.1", 0)) as probe:
        behind = f"127.0.0.1:{probe.getsockname()[1]}"
    config = tmp_path / "head.toml"
    config.write_text(config.read_text().replace("127.0.0.1:0", behind))
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    make += " -addext subjectAltName=IP:127.0.0.1 -keyout console.key -out console.crt"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    (block,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/console.md").read_text(), re.S)
    block = block.replace("listen 443", f"listen 127.0.0.1:{port}")
    block = block.replace("/etc/tocsin", str(tmp_path)).replace("127.0.0.1:8480", behind)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} "
        f"http {{ access_log off; {paths} {block} }}"
    )
    with ExitStack() as stack:
        head, url = stack.enter_context(served(tmp_path))
        command = [nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
        wait_until((tmp_path / "pid").exists)
        trust = ssl.create_default_context(cafile=tmp_path / "console.crt")
        transport = httpx.HTTPTransport(verify=trust, local_address="127.0.0.9")
        headers = {"Host": f"sirens.example:{port}", "X-Forwarded-For": "192.0.2.1"}
        client = stack.enter_context(
            httpx.Client(
                base_url=f"https://127.0.0.1:{port}",
                transport=transport,
                headers=headers,
                trust_env=False,
            )
        )
        assert url == public
        assert log_in(client, Origin="https://evil.example").status_code == 403
        assert "No warning on air" in log_in(client, Origin=public).text
        assert all(one.secure and one.name.startswith("__Host-") for one in client.cookies.jar)
        assert client.get("/", headers={"Host": "evil.example"}).status_code == 421
        head.says("logged in from 127.0.0.9")
