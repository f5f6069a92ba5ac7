// A Raspberry Pi Pico or Pico 2: its USB console on a loopback port, and all else as JSON lines on
// standard input and output, for tests/support/pico.py. Times are emulated milliseconds.
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

import { isPico2 } from './library.mjs';
import { Rp2040 } from './rp2040.mjs';
import { Rp2350 } from './rp2350.mjs';

const [Chip, FLASH_BYTES] = isPico2 ? [Rp2350, 4 << 20] : [Rp2040, 2 << 20];
const SLICE_NANOS = 1e6;
const [imagePath, core, uptimeMs] = process.argv.slice(2);

console.warn = () => {}; // rp2040js complains of the second core's mailbox at each boot

const report = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);

class Board {
  constructor() {
    this.flash = readFileSync(imagePath);
    this.driven = new Map();
    this.levels = new Map();
    this.lines = [0, 1].map(() => ({ queue: [], lost: 0, sent: [] }));
    this.typed = Buffer.alloc(0);
    this.printed = [];
    this.earlierNanos = -uptimeMs * 1e6;
    this.hurryUntilMs = 0;
    this.flashOperations = 0;
    this.stalls = { plain_ms: 0, writing_ms: 0 };
    this.start(0);
    this.chip.clock.tick(uptimeMs * 1e6);
  }

  get ms() {
    return (this.earlierNanos + this.chip.clock.nanos) / 1e6;
  }

  start(watchdogReason) {
    this.chip = new Chip(this, watchdogReason);
    this.lastFeed = null;
    for (const [index, line] of this.lines.entries()) {
      line.alarm = this.chip.clock.createAlarm(() => this.deliver(index));
      this.scheduleByte(line);
    }
  }

  restart(cause) {
    this.flush();
    report({ type: 'reset', cause, ms: this.ms });
    for (const pin of this.levels.keys()) this.onPin(pin, null);
    this.client?.destroy(); // a USB device leaves the bus
    this.typed = Buffer.alloc(0);
    this.flash = this.chip.mcu.flash.subarray(0, FLASH_BYTES);
    this.earlierNanos += this.chip.clock.nanos;
    this.start(cause === 'power' ? 0 : this.chip.watchdog.reason);
  }

  scheduleByte(line) {
    const [burst] = line.queue;
    if (burst) line.alarm.schedule(10e9 / burst.baud + (burst.offset ? 0 : burst.gap * 1e6));
  }

  deliver(index) {
    const line = this.lines[index];
    const burst = line.queue[0];
    if (!this.chip.mcu.uart[index].receive(burst.bytes[burst.offset++], burst.baud)) line.lost++;
    if (burst.offset === burst.bytes.length) {
      line.queue.shift();
      report({ type: 'delivered', id: burst.id, ms: this.ms });
    }
    this.scheduleByte(line);
  }

  onPin(pin, level) {
    if ((this.levels.get(pin) ?? null) === level) return;
    this.levels.set(pin, level);
    report({ type: 'pin', pin, level, ms: this.ms });
  }

  onUartByte(index, byte) {
    this.lines[index].sent.push(byte);
  }

  onConsole(data) {
    this.printed.push(data);
  }

  // Returns true if the power fails during this operation.
  onFlashOperation() {
    return ++this.flashOperations === this.fatalFlashOperation;
  }

  // The loop feeds the watchdog on each pass, so a stall is the time awake between two feeds.
  onFeed() {
    const feed = {
      awakeMs: (this.chip.clock.nanos - this.chip.idleNanos) / 1e6,
      flashOperations: this.flashOperations,
    };
    if (this.lastFeed) {
      const kind = feed.flashOperations === this.lastFeed.flashOperations ? 'plain_ms' : 'writing_ms';
      this.stalls[kind] = Math.max(this.stalls[kind], feed.awakeMs - this.lastFeed.awakeMs);
    }
    this.lastFeed = feed;
  }

  flush() {
    if (this.printed.length) {
      const data = Buffer.concat(this.printed.splice(0));
      this.client?.write(data);
      report({ type: 'console', hex: data.toString('hex') });
    }
    for (const [uart, { sent }] of this.lines.entries()) {
      if (sent.length) report({ type: 'uart', uart, hex: Buffer.from(sent.splice(0)).toString('hex') });
    }
  }

  // Runs for a few real milliseconds. An idle board keeps to real time unless hurried, because the
  // host's programs have real timeouts and the watchdog has an emulated one.
  run() {
    const started = performance.now();
    const limitMs = this.ms + 4;
    while (this.ms < Math.max(limitMs, this.hurryUntilMs) && performance.now() < started + 4) {
      if (this.typed.length) this.typed = this.typed.subarray(this.chip.type(this.typed));
      this.chip.runUntil(this.chip.clock.nanos + SLICE_NANOS, core !== 'stock');
      if (this.chip.resetCause) this.restart(this.chip.resetCause);
    }
    this.flush();
    if (this.hurryUntilMs && this.ms >= this.hurryUntilMs) {
      this.hurryUntilMs = 0;
      report({ type: 'delivered', id: this.hurryId, ms: this.ms });
    }
    const spareMs = started + 4 - performance.now();
    const rests = spareMs > 0 && !this.hurryUntilMs && this.chip.isWaiting;
    if (rests) this.rest = setTimeout(() => this.wake(), Math.ceil(spareMs));
    else setImmediate(() => this.run());
  }

  wake() {
    if (!this.rest) return;
    clearTimeout(this.rest);
    this.rest = null;
    this.run();
  }
}

const board = new Board();

const commands = {
  uart({ id, uart, hex, baud, gap }) {
    const line = board.lines[uart];
    const burst = { id, bytes: Buffer.from(hex, 'hex'), offset: 0, baud, gap };
    if (line.queue.push(burst) === 1) board.scheduleByte(line);
  },
  type: ({ hex }) => (board.typed = Buffer.concat([board.typed, Buffer.from(hex, 'hex')])),
  drive({ pin, level }) {
    board.driven.set(pin, level);
    board.chip.refreshInput(pin);
  },
  hurry: ({ id, ms }) => Object.assign(board, { hurryId: id, hurryUntilMs: board.ms + ms }),
  reset: () => board.restart('power'),
  cut_power: ({ operations }) => (board.fatalFlashOperation = board.flashOperations + operations),
  stall_console({ stalled }) {
    board.consoleStalled = stalled;
    board.chip.resumeConsole?.();
    board.chip.resumeConsole = null;
  },
  clear_stalls: () => (board.stalls = { plain_ms: 0, writing_ms: 0 }),
  save_flash: ({ path }) => writeFileSync(path, board.chip.mcu.flash.subarray(0, FLASH_BYTES)),
  counters() {},
};

createInterface({ input: process.stdin })
  .on('line', (line) => {
    const command = JSON.parse(line);
    commands[command.name](command);
    report({
      type: 'done',
      id: command.id,
      ms: board.ms,
      lost_bytes: board.lines.map((each) => each.lost),
      flash_operations: board.flashOperations,
      stalls: board.stalls,
    });
  })
  .on('close', () => process.exit());

const server = createServer({ noDelay: true }, (client) => {
  board.client?.destroy();
  board.client = client;
  client.on('data', (data) => {
    commands.type({ hex: data.toString('hex') });
    board.wake();
  });
  client.on('error', () => {});
});
server.listen(0, '127.0.0.1', () => {
  report({ type: 'listening', port: server.address().port });
  board.run();
});
