"""An SX126x or SX127x on SPI, through micropython-lib's `lora`."""

import lora
import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Json
    from tocsin_board.clock import Clock

_SPI_HZ = 2_000_000
_TCXO_START_US = 10_000  # modules often need 5 ms, and the driver would allow 1
_LOOK_EVERY_MS = 1000  # even without an interrupt, in case its wire is broken
_POLL_EVERY_MS = 10  # where no interrupt is wired
_SET_UP_AGAIN_MS = 600_000  # of silence, in case the chip listens with settings that are upset

# SX1276 data sheet, 6.4
_REG_FIFO_ADDR_PTR = 0x0D
_REG_FIFO_RX_CURRENT_ADDR = 0x10
_REG_IRQ_FLAGS = 0x12
_RX_DONE = 0x40


class Radio:
    """Each `read` gives one packet, or None."""

    def __init__(self, config: "Json", clock: "Clock") -> None:
        self._config = config
        self._clock = clock
        self._look_ms = 0
        self._is_sx127x = config["chip"].startswith("sx127")
        number = config.get("dio0" if self._is_sx127x else "dio1")
        self._interrupt = None if number is None else machine.Pin(number)
        self._set_up()

    def read(self) -> "bytes | None":
        now_ms = self._clock.now_ms()
        # Traffic on the bus costs sensitivity. The pin stays high until its packet is taken.
        if now_ms < self._look_ms and not (self._interrupt and self._interrupt.value()):
            return None
        self._look_ms = now_ms + (_LOOK_EVERY_MS if self._interrupt else _POLL_EVERY_MS)
        if self._chip.is_idle():  # a dip in its supply has reset it
            self._set_up()
        elif packet := self._take_packet():
            self._heard_ms = now_ms
            return packet
        elif now_ms - self._heard_ms >= _SET_UP_AGAIN_MS:
            self._set_up()
        return None

    def _take_packet(self) -> "bytes | None":
        chip = self._chip
        if self._is_sx127x:
            if not chip._reg_read(_REG_IRQ_FLAGS) & _RX_DONE:
                return None
            # The driver reads on from where it last stopped, which is wrong for good once it has
            # skipped a packet. To start receiving afresh would lose one that has begun to arrive.
            chip._reg_write(_REG_FIFO_ADDR_PTR, chip._reg_read(_REG_FIFO_RX_CURRENT_ADDR))
        packet = chip.poll_recv()
        return None if isinstance(packet, bool) else bytes(packet)

    def _set_up(self) -> None:
        self._chip = listening_chip(self._config)
        self._heard_ms = self._clock.now_ms()


class _Unwired:
    """In place of DIO1, without which the SX126x driver leaves the chip's flags switched off."""

    def irq(self, *_: object) -> None:
        pass


def listening_chip(config: "Json") -> "Any":
    """The driver of a chip that is set up, calibrated and receiving."""
    # All are given: a chip's own defaults differ from the driver's, and outlast a restart.
    settings: Json = {
        "freq_khz": None,
        "sf": 7,
        "bw": 125,
        "coding_rate": 5,
        "preamble_len": 12,
        "syncword": 0x12,
        "rx_boost": False,
        "output_power": 14,
    }
    for key in settings:
        settings[key] = config.get(key, settings[key])
    options = _pins(config, "cs", "busy", "dio0", "dio1", "reset")
    if config["chip"].startswith("sx127"):
        settings["crc_en"] = True
        settings["lna_boost_hf"] = settings["rx_boost"]  # the driver reads it under both names
        settings["tx_ant"] = "PA_BOOST" if config.get("pa_boost", True) else "RFO"
    else:
        options.setdefault("dio1", _Unwired())
        options["dio2_rf_sw"] = config.get("dio2_rf_sw", True)
        options["dio3_tcxo_millivolts"] = config.get("dio3_tcxo_millivolts")
        options["dio3_tcxo_start_time_us"] = _TCXO_START_US

    bus = _pins(config, "sck", "mosi", "miso")
    spi = machine.SPI(config.get("spi", 0), baudrate=_SPI_HZ, **bus)
    chip = getattr(lora, config["chip"].upper())(spi, lora_cfg=settings, **options)
    if "dio3_tcxo_millivolts" in config:
        chip.calibrate()  # its own attempt at power-on had no clock
    try:
        chip.calibrate_image()
    except ValueError:
        pass  # an SX126x outside the bands that its data sheet has figures for
    chip.start_recv(continuous=True)
    return chip


def _pins(config: "Json", *keys: str) -> "Json":
    return {key: machine.Pin(config[key]) for key in keys if key in config}
