"""Both ends of a link: serial ports, pyserial URLs, KISS, RNodes, UDP, pipes and files."""

from tocsin_host.transports.address import framing_of
from tocsin_host.transports.lora import LoRa
from tocsin_host.transports.sink import Sink, open_sink
from tocsin_host.transports.source import Source, open_source

__all__ = ["LoRa", "Sink", "Source", "framing_of", "open_sink", "open_source"]
