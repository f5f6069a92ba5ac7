"""What the agent's drivers find on a Linux host."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO, NoReturn

from tocsin_host.errors import InputError
from tocsin_host.linux.gpio import GpioLine, PwmChannel
from tocsin_host.linux.plugins import build_plugin
from tocsin_host.linux.programs import CommandHook, Player

if TYPE_CHECKING:
    from tocsin.hints import Output
    from tocsin_host.linux.ports import OutputPort

Json = dict[str, Any]

_RELAY_LINES = ("dtr", "rts")
_BUTTON_LINES = ("cts", "dsr", "cd", "ri")
_DEFAULT_BAUD = 9600


class LinuxHardware:
    """`faults` holds, by name, what is wrong (or None) with the parts that only the host sees."""

    def __init__(self, config: Json) -> None:
        self.faults: dict[str, str | None] = {}
        self._config = config
        self._ports: dict[str, OutputPort] = {}
        self._closers = ExitStack()
        _refuse_relay_on_a_source(config)

    def pin(self, spec: Any, level: int) -> Callable[[int], object]:
        device, line = _split(spec)
        if line in _RELAY_LINES:
            return partial(self._port(device).set_line, line)
        if not line.isdecimal():
            raise InputError(f"{spec}: {line.upper()} is an input")
        gpio = GpioLine(device, int(line), level)
        self._close_later(gpio)
        return gpio.write

    def input(self, spec: Any, pull_up: bool) -> Callable[[], int]:
        device, line = _split(spec)
        if line in _BUTTON_LINES:
            return partial(self._port(device).get_line, line)
        gpio = GpioLine(device, int(line), None, pull_up)
        self._close_later(gpio)
        return gpio.read

    def pwm(self, spec: Any) -> Callable[[int], object]:
        chip, _, channel = str(spec).rpartition(":")
        if not (chip.startswith("pwmchip") and channel.isdecimal()):
            raise InputError(f'on Linux a tone needs a PWM channel like "pwmchip0:0", not {spec}')
        pwm = PwmChannel(chip, int(channel))
        self._close_later(pwm)
        return pwm.sound

    def serial(self, config: Json) -> "OutputPort":
        if "port" not in config:
            raise InputError("uart is for a board; on Linux give port")
        return self._port(config["port"])

    def i2s(self, config: Json, rate_hz: int, bits: int, channels: int) -> NoReturn:
        raise InputError("i2s is for a board; on Linux use the player driver")

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def driver(self, name: str, config: Json) -> "Output":
        output_name = next(key for key, one in self._config["outputs"].items() if one is config)
        report_fault = partial(self.faults.__setitem__, f"program-{output_name}")
        output: Output
        if name == "command":
            output = CommandHook(output_name, config, report_fault)
        elif name == "player":
            output = Player(config, report_fault)
        else:
            output = build_plugin(config)
        for command in filter(None, (config.get("command"), config.get("off_command"))):
            if not shutil.which(command[0]):  # better known now than during a warning
                report_fault(f"{command[0]}: no such program")
        self._close_later(output)
        return output

    def check_ports(self) -> None:
        for port in self._ports.values():
            port.check()
            self.faults[f"port-{port.name}"] = port.failure

    def close(self) -> None:
        self._closers.close()

    def _close_later(self, part: Any) -> None:
        def close() -> None:
            with suppress(Exception):  # the other parts must still be closed
                part.close()

        self._closers.callback(close)

    def _port(self, name: str) -> "OutputPort":
        """One for each device, opened with all that the config asks of it: opening moves lines."""
        from tocsin_host.linux.ports import OutputPort

        device = _identity(name)
        if device not in self._ports:
            signs = [
                (output.get("baud", _DEFAULT_BAUD), output.get("line", "8N1"))
                for output in self._config["outputs"].values()
                if _identity(output.get("port", "")) == device
            ]
            off_levels = {
                line: level
                for _, port, line, level in _modem_relays(self._config)
                if _identity(port) == device
            }
            baud, line = signs[0] if signs else (_DEFAULT_BAUD, "8N1")
            self._ports[device] = OutputPort(name, baud, off_levels, line)
            self._close_later(self._ports[device])
        return self._ports[device]


def _split(spec: Any) -> tuple[str, str]:
    if not isinstance(spec, str):
        raise InputError(f'pin {spec} is for a board; on Linux write "gpiochip0:{spec}"')
    device, _, line = spec.rpartition(":")
    return device, line


def _identity(port: str) -> str:
    return port if not port or "://" in port else os.path.realpath(port)


def _modem_relays(config: Json) -> Iterator[tuple[str, str, str, int]]:
    """Each relay on DTR or RTS: its place in the config, port, line, and level when off."""
    for name, output in config["outputs"].items():
        for key, spec in output.items():
            port, _, line = str(spec).rpartition(":")
            if key.endswith("pin") and line in _RELAY_LINES:
                yield f"outputs.{name}.{key}", port, line, int(output.get("active_low", False))


def _refuse_relay_on_a_source(config: Json) -> None:
    readers = [*config["links"], config["gps"] or {}]
    sources = {_identity(one.get("source", "").removeprefix("kiss://")) for one in readers}
    for place, port, line, _ in _modem_relays(config):
        if _identity(port) in sources:
            raise InputError(
                f"{place}: {port} is also a link or the GPS, and opening that raises "
                f"{line.upper()}; give the relay a port of its own"
            )
