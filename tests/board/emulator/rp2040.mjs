// A Pico's chip, on rp2040js.
import { readFileSync } from 'node:fs';

import { Chip } from './chip.mjs';
import { runFast, viewMemory } from './fast_core.mjs';
import { RP2040 } from './library.mjs';

const NANOS_PER_CYCLE = 8; // 125 MHz
const ROM_FLASH_FUNCTIONS = ['RE', 'RP', 'IF', 'EX', 'FC', 'CX'];
const BKPT = 0xbe00;

export class Rp2040 extends Chip {
  constructor(board, watchdogReason) {
    const mcu = new RP2040();
    super(board, watchdogReason, mcu, { watchdog: 0x40058, uarts: [0x40034, 0x40038] });
    const rom = readFileSync(`${process.env.PICO_EMULATOR}/bootrom.bin`);
    mcu.bootrom.set(new Uint32Array(Uint8Array.from(rom).buffer));
    this.memory = viewMemory(mcu);
    this.trapFlashFunctions();
    // Straight into the firmware's vector table, as the second-stage loader would.
    mcu.core.VTOR = 0x10000100;
    mcu.core.reset();
  }

  get isWaiting() {
    return this.mcu.core.waiting;
  }

  // rp2040js has no flash chip, so a breakpoint stands at each ROM function that would talk to it.
  trapFlashFunctions() {
    const { rom16, r } = this.memory;
    for (let entry = rom16[0x14 / 2] / 2; rom16[entry]; entry += 2) {
      const index = ROM_FLASH_FUNCTIONS.indexOf(String.fromCharCode(rom16[entry] & 255, rom16[entry] >> 8));
      if (index >= 0) rom16[rom16[entry + 1] >> 1] = BKPT | (0x80 + index);
    }
    this.mcu.onBreak = (code) => {
      const name = ROM_FLASH_FUNCTIONS[code - 0x80];
      if (!name) throw new Error(`the firmware stopped at 0x${r[15].toString(16)}`);
      if (name === 'RE' || name === 'RP') this.changeFlash(name === 'RE', r);
      r[15] = r[14] & ~1;
    };
  }

  runUntil(nanos, fast) {
    const { clock, memory } = this;
    const { core } = this.mcu;
    while (clock.nanos < nanos && !this.resetCause) {
      const free = Math.min(nanos, clock.nextAlarm?.nanos ?? nanos) - clock.nanos;
      if (core.waiting) {
        this.idleNanos += free;
        clock.tick(free);
        continue;
      }
      const runs = fast && !core.interruptsUpdated;
      const cycles = runs ? runFast(memory, core, Math.ceil(free / NANOS_PER_CYCLE) | 0) : 0;
      clock.tick((cycles || core.executeInstruction()) * NANOS_PER_CYCLE);
    }
  }
}
