import pytest

from support.feeds import Stream, until
from support.tls import server_identity
from tocsin_host.sources.mqtt import Connection

pytestmark = pytest.mark.service


def listening(closing, url, **options):
    connection = closing(Connection(url, topics=["news"], **options))
    heard, troubles = [], []
    connection.on_message = lambda message: heard.append(message.payload)
    connection.on_trouble = troubles.append
    connection.open()
    return connection, heard, troubles


def test_it_subscribes_again_after_the_broker_restarts(mosquitto, closing):
    connection, heard, troubles = listening(closing, mosquitto.url)
    until(lambda: connection.is_up)
    mosquitto.restart()
    until(lambda: troubles and connection.is_up)
    connection.client.publish("news", b"again", qos=1)
    until(lambda: heard == [b"again"])
    assert connection.peer == "127.0.0.1"


def test_a_login_and_a_certificate_are_checked(mosquitto, closing, tmp_path):
    identity = server_identity(tmp_path)
    mosquitto.require_login("site", "SECRET/1")
    mosquitto.require_tls(identity.certificate_file, identity.key_file)
    mosquitto.restart()
    right, trusting = mosquitto.url.replace("//", "//site:SECRET%2F1@"), identity.certificate_file
    good, _, no_troubles = listening(closing, right, ca_file=trusting)
    *_, untrusted = listening(closing, right)
    *_, wrong = listening(
        closing, mosquitto.url, username="site", password="SECRET", ca_file=trusting
    )
    until(lambda: good.is_up and untrusted and wrong)
    assert "its certificate is not trusted" in untrusted[0] and not no_troubles
    assert wrong[0].endswith("the broker refuses the connection: Not authorized")
    assert "SECRET" not in repr([untrusted, wrong])


def test_a_garbled_packet_does_not_end_it(closing):
    server = closing(Stream(greeting=b"\x20\x03\x00\x55\x00"))  # a CONNACK with no such reason
    *_, troubles = listening(closing, server.url.replace("tcp", "mqtt"))
    until(lambda: troubles and len(server.clients) > 1)
