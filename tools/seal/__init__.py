"""The source of the two generated modules in agent/tocsin/seal: run `python -m tools.seal`.

`make test` checks that they agree with it, and runs the machine code as a Cortex-M0, M4 and M33
under Unicorn. `make test-board` holds it to `cryptography` on the emulated Pico, with random
signatures, good and altered, and with constructed ones: sums that meet a doubling or infinity, an x
beyond the curve's order, and long carries.
"""
