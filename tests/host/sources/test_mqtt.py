import pytest

from support.feeds import until
from support.mosquitto import mosquitto  # noqa: F401
from tocsin_host.sources.mqtt import Connection

pytestmark = pytest.mark.service


def listening(closing, url, **options):
    connection = closing(Connection(url, topics=["news"], **options))
    heard, troubles = [], []
    connection.on_message = lambda message: heard.append(message.payload)
    connection.on_trouble = troubles.append
    connection.open()
    return connection, heard, troubles


def test_it_subscribes_again_after_the_broker_restarts(mosquitto, closing):  # noqa: F811
    connection, heard, troubles = listening(closing, mosquitto.url)
    until(lambda: connection.is_up)
    mosquitto.restart()
    until(lambda: troubles and connection.is_up)
    connection.client.publish("news", b"again", qos=1)
    until(lambda: heard == [b"again"])
    assert connection.peer == "127.0.0.1"
