"""Reads a pulled-down input in spite of erratum RP2350-E9.

While a pad's input buffer is on, it leaks more than the pull-down draws, and a pin that has once
been high stays high. So the buffer is on only for the moment of each reading.
"""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# As in the Pico SDK's hardware/regs/pads_bank0.h and addressmap.h.
_PAD_OF_GPIO0 = 0x4003_8004
_SET_ALIAS, _CLEAR_ALIAS = 0x2000, 0x3000
_INPUT_ENABLE = 0x40


def pulled_down_input(number: int) -> "Callable[[], int]":
    pin = machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_DOWN)
    switch_on = _PAD_OF_GPIO0 + 4 * number + _SET_ALIAS
    switch_off = _PAD_OF_GPIO0 + 4 * number + _CLEAR_ALIAS
    machine.mem32[switch_off] = _INPUT_ENABLE

    def read() -> int:
        machine.mem32[switch_on] = _INPUT_ENABLE
        level: int = pin.value()
        machine.mem32[switch_off] = _INPUT_ENABLE
        return level

    return read
