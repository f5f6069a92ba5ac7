"""A real MQTT broker on loopback. Tests that use it take the marker `service`."""

import getpass
import os
import shutil
import socket
import subprocess
import time

import pytest
from paho.mqtt import publish

_PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")


class Mosquitto:
    def __init__(self, folder):
        self._folder, self._process = folder, None
        self._settings = ["allow_anonymous true"]
        self.scheme = "mqtt"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    @property
    def url(self):
        return f"{self.scheme}://127.0.0.1:{self.port}"

    def require_login(self, username, password):
        """From the next start, as with the other settings."""
        file = self._folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-b", "-c", file, username, password], check=True)
        self._settings[0] = f"password_file {file}"

    def require_tls(self, certificate_file, key_file):
        self._settings += [f"certfile {certificate_file}", f"keyfile {key_file}"]
        self.scheme = "mqtts"

    def keep_messages(self):
        """Sessions and retained messages then outlive a restart."""
        self._settings += ["persistence true", f"persistence_location {self._folder}/"]

    def start(self):
        config = self._folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *self._settings]
        config.write_text("\n".join(lines) + "\n")
        log = self._folder / "mosquitto.log"
        with log.open("w") as out:
            self._process = subprocess.Popen([_PROGRAM, "-c", config], stdout=out, stderr=out)
        deadline_s = time.monotonic() + 20
        while " running" not in log.read_text():
            assert self._process.poll() is None and time.monotonic() < deadline_s, log.read_text()
            time.sleep(0.02)

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()
            self._process = None

    def publish(self, topic, *payloads, retain=False, **options):
        """Returns once the broker has them. The options are those of paho's `multiple`."""
        messages = [(topic, payload, 1, retain) for payload in payloads]
        publish.multiple(messages, "127.0.0.1", self.port, **options)

    def restart(self):
        self.stop()
        self.start()


@pytest.fixture
def mosquitto(tmp_path_factory):
    """Running, and open to all. Import this name into the test's module."""
    if _PROGRAM is None:
        pytest.skip("mosquitto is not installed")
    broker = Mosquitto(tmp_path_factory.mktemp("mosquitto"))
    try:
        broker.start()
        yield broker
    finally:
        broker.stop()
