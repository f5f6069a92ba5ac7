// A Pico 2's chip, on rp2350js: the Arm cores, started by the real boot ROM.
import { Chip } from './chip.mjs';
import { connectGpioCoprocessor } from './gpio_coprocessor.mjs';
import { GPIOPinState, RP2350 } from './library.mjs';

const NANOS_PER_CYCLE = 1e9 / 150e6;
const PERIPHERAL_HZ = 48e6; // as MicroPython sets it; rp2350js does not follow the clock registers
const WATCHDOG_HZ = 1e6; // rp2350js counts twice as fast, as only an RP2040 does
const ROM_TABLE_POINTER = 0x14;
const ARM_SECURE = 4; // among the flags of an entry in that table, each of which adds a halfword
const BKPT = 0xbe00;
const [ERASE, PROGRAM] = [0x80, 0x81];
const [POWER, PADS] = [0x40018, 0x40038];
const [FORCE_OFF, SECOND_CORE] = [0x04, 1 << 24];

const countBits = (flags) => flags.toString(2).replaceAll('0', '').length;

export class Rp2350 extends Chip {
  constructor(board, watchdogReason) {
    const mcu = new RP2350({ coreArch: 'arm' });
    super(board, watchdogReason, mcu, { watchdog: 0x400d8, uarts: [0x40070, 0x40078] });
    mcu.clkPeri = PERIPHERAL_HZ;
    this.watchdog.timer.frequency = WATCHDOG_HZ;
    this.trapFlashFunctions();
    this.connectSecondCoresPower();
    connectGpioCoprocessor(mcu);
    const pads = mcu.peripherals[PADS];
    const write = pads.writeUint32.bind(pads);
    pads.writeUint32 = (offset, value) => {
      write(offset, value);
      if (offset) this.refreshInput(offset / 4 - 1);
    };
  }

  get isWaiting() {
    return this.mcu.core.every((core) => core.waiting);
  }

  // Each soft reset restarts the second core, and waits to hear from it.
  connectSecondCoresPower() {
    const power = this.mcu.peripherals[POWER];
    power.writeUint32 = (offset, value) => {
      if (offset !== FORCE_OFF) return;
      if (power.frceOff & ~value & SECOND_CORE) this.mcu.core[1].reset();
      power.frceOff = value;
    };
  }

  // Erratum E9: a pin that has been high stays so against its pull-down, while its input is on.
  refreshInput(index) {
    const pin = this.mcu.gpio[index];
    const isLatched = pin.rawInputValue && pin.inputEnable && pin.value === GPIOPinState.InputPullDown;
    if (!isLatched || this.board.driven.get(index) === 0) super.refreshInput(index);
  }

  // There is no flash chip, so a breakpoint stands at the two ROM functions that would change it.
  trapFlashFunctions() {
    const rom16 = new Uint16Array(this.mcu.bootrom.buffer);
    for (let at = rom16[ROM_TABLE_POINTER / 2] / 2; rom16[at]; at += 2 + countBits(rom16[at + 1])) {
      const code = { RE: ERASE, RP: PROGRAM }[String.fromCharCode(rom16[at] & 255, rom16[at] >> 8)];
      const address = rom16[at + 2 + countBits(rom16[at + 1] & (ARM_SECURE - 1))];
      if (code) rom16[address >> 1] = BKPT | code;
    }
    const [core] = this.mcu.core;
    core.onBreak = (code) => {
      if (code !== ERASE && code !== PROGRAM) throw new Error(`the firmware stopped at 0x${core.PC.toString(16)}`);
      this.changeFlash(code === ERASE, core.regs.r);
      core.PC = core.regs.lr & ~1;
    };
  }

  runUntil(nanos) {
    const { clock, mcu } = this;
    const [first, second] = mcu.core;
    while (clock.nanos < nanos && !this.resetCause) {
      if (!second.waiting) {
        mcu.currentCore = 1;
        second.executeInstruction();
        mcu.currentCore = 0;
      } else if (first.waiting) {
        const free = Math.min(nanos, clock.nextAlarm?.nanos ?? nanos) - clock.nanos;
        this.idleNanos += free;
        clock.tick(free);
        continue;
      }
      clock.tick(first.executeInstruction() * NANOS_PER_CYCLE);
    }
  }
}
