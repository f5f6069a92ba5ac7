"""Put on an emulated Pico as machine.py, by tests/board/test_lora.py: the emulator has no LoRa
chip, so the simulator's model runs inside the Pico, behind `Pin` and `SPI`.

The chip hears the packets in air.py. What it transmits leaves on UART 1, a line of hex each.
"""

import time

import umachine
from air import air, wiring
from umachine import *  # noqa: F403

from tocsin_sim.board.lora_chip import Signal
from tocsin_sim.board.lora_module import LoraModule


class Clock:
    alarms = ()

    @property
    def now_us(self):
        return time.ticks_us()

    def set_alarm(self, due_us, ring):
        self.alarms += ((due_us, ring),)

    def catch_up(self):
        while self.alarms and self.alarms[0][0] <= self.now_us:
            ring, self.alarms = self.alarms[0][1], self.alarms[1:]
            ring()


def on_sent(_signal, packet):
    umachine.UART(1, 115200, tx=4, rx=5, txbuf=1024).write(packet.hex() + "\n")


clock = Clock()
module = LoraModule(wiring, clock, on_sent)


class ModulePin:
    def __init__(self, number):
        self.number = number

    def init(self, mode, value=None):
        self.value(value)

    def irq(self, handler, trigger):
        pass

    def value(self, level=None):
        clock.catch_up()
        if level is not None:
            return module.drive(self.number, level)
        is_high = module.level(self.number)
        if self.number == 20 and air and not is_high and not clock.alarms:
            packet, is_damaged = air.pop(0)
            module.chip.hear(Signal(869_525_000), bytes.fromhex(packet), is_damaged)
        return is_high

    __call__ = value


class Pins:
    def __call__(self, number, *arguments, **options):
        if number in module.pin_names:
            return ModulePin(number)
        return umachine.Pin(number, *arguments, **options)

    def __getattr__(self, name):
        return getattr(umachine.Pin, name)


Pin = Pins()


class SPI:
    def __init__(self, bus, **options):
        umachine.SPI(bus, **options)  # which checks the pins

    def write(self, data):
        module.exchange(bytes(data))

    def readinto(self, answer, write=0):
        answer[:] = module.exchange(bytes([write]) * len(answer))

    def write_readinto(self, data, answer):
        answer[:] = module.exchange(bytes(data))
