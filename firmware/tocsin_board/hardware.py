"""The `machine` module, as the agent's links, outputs and inputs want it."""

import select
import sys

import machine

from tocsin.link.framing import DELIMITERS
from tocsin_board.links import Link, UartPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin.hints import Json, Source
    from tocsin_board.clock import Clock

_RX_BUFFER_BYTES = 2048  # two seconds at 9,600 baud
_SPARE_BUFFER_BYTES = 512  # the ordinary driver's, behind a DMA reader
_I2S_BUFFER_BYTES, _LEAST_I2S_BUFFER_BYTES = 8192, 1024


def _has_chip(name: str) -> bool:
    return name in getattr(sys.implementation, "_machine", "")


class Hardware:
    """`poller` wakes for bytes on a UART. The `polled` links have to be asked."""

    def __init__(self, config: "Json", clock: "Clock") -> None:
        self.poller = select.poll()
        self.polled: list[Link] = []
        self.unopened: dict[str, str] = {}
        self._config = config
        self._clock = clock
        self._ports: dict[int, UartPort] = {}
        self._dma_readers: dict[int, Any] = {}
        uses_dma = (_has_chip("RP2040") or _has_chip("RP2350")) and config.get("board", {}).get(
            "dma", True
        )
        self._dma_uarts = [link["uart"] for link in config["links"] if uses_dma and "uart" in link]

    def close(self) -> None:
        for number in self._dma_readers:
            self._dma_readers[number].close()

    def source(self, name: str, config: "Json") -> "Source":
        link = Link(lambda: self._open_source(config), self._clock)
        if link.error:
            self.unopened[name] = link.error
        if "uart" not in config or config["uart"] in self._dma_uarts:
            self.polled.append(link)
        return link

    def _open_source(self, config: "Json") -> "Any":
        if "uart" in config:
            port = self.serial(config)
            number = config["uart"]
            if number not in self._dma_uarts:
                self.poller.register(port.uart, select.POLLIN)
                return port
            if number not in self._dma_readers:
                size = config.get("rx_buffer_bytes", _RX_BUFFER_BYTES)
                delimiter = DELIMITERS.get(config.get("framing", "stream"), b"")
                try:
                    from tocsin_board.rp2_dma import DmaReader

                    self._dma_readers[number] = DmaReader(port, number, size, delimiter=delimiter)
                except (ImportError, OSError, MemoryError):
                    return port  # no channel is free, or no room for the ring
            return self._dma_readers[number]
        if "lora" in config:
            from tocsin_board.radio import Radio

            return Radio(config["lora"], self._clock)
        if "driver" in config:
            return self.driver(config["driver"], config)
        raise OSError("expected uart, lora or driver in its config")

    def serial(self, config: "Json") -> UartPort:
        number = config["uart"]
        if number not in self._ports:
            # A sign may write on the UART that a link or the GPS reads.
            everything = self._config
            settings = {"baud": 9600, "rx_buffer_bytes": 256}
            for reader in everything["links"] + [everything["gps"] or {}]:
                if reader.get("uart") == number:
                    settings["rx_buffer_bytes"] = _RX_BUFFER_BYTES
                    settings.update(reader)
            for output in everything["outputs"].values():
                if output.get("uart") == number:
                    settings.update(output)
            if number in self._dma_uarts:
                settings["rx_buffer_bytes"] = _SPARE_BUFFER_BYTES
            self._ports[number] = UartPort(settings)
        return self._ports[number]

    def pin(self, number: int, level: int) -> "Callable[[int], object]":
        return machine.Pin(number, machine.Pin.OUT, value=level).value  # type: ignore[no-any-return]

    def input(self, number: int, pull_up: bool) -> "Callable[[], int]":
        if not pull_up and _has_chip("RP2350"):
            from tocsin_board.rp2350 import pulled_down_input

            return pulled_down_input(number)
        pull = machine.Pin.PULL_UP if pull_up else machine.Pin.PULL_DOWN
        return machine.Pin(number, machine.Pin.IN, pull).value  # type: ignore[no-any-return]

    def pwm(self, number: int) -> "Callable[[int], object]":
        pwm = machine.PWM(machine.Pin(number), freq=1000, duty_u16=0)

        def set_hz(hz: int) -> None:
            if hz:
                pwm.freq(hz)
            pwm.duty_u16(0x8000 if hz else 0)

        return set_hz

    def i2s(self, config: "Json", rate_hz: int, bits: int, channels: int) -> "Any":
        buffer_bytes = _I2S_BUFFER_BYTES
        while True:
            try:
                return machine.I2S(
                    config.get("i2s", 0),
                    sck=machine.Pin(config["sck"]),
                    ws=machine.Pin(config["ws"]),
                    sd=machine.Pin(config["sd"]),
                    mode=machine.I2S.TX,
                    bits=bits,
                    format=machine.I2S.MONO if channels == 1 else machine.I2S.STEREO,
                    rate=rate_hz,
                    ibuf=buffer_bytes,
                )
            except MemoryError:  # the heap has no such gap: speech that may stutter beats none
                buffer_bytes //= 2
                if buffer_bytes < _LEAST_I2S_BUFFER_BYTES:
                    raise

    def open(self, path: str) -> "Any":
        return open(path, "rb")

    def driver(self, name: str, config: "Json") -> "Any":
        if ":" not in name:
            raise ValueError("a board has no driver " + name)
        module_name, class_name = name.split(":")
        module = __import__(module_name, None, None, (class_name,))
        return getattr(module, class_name)(**config.get("options", {}))
