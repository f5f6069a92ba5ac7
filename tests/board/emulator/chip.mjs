// What an RP2040 and an RP2350 have in common, from power-on to the next reset.
import { GPIOPinState, USBCDC } from './library.mjs';
import { TimedUart } from './uart.mjs';

// Typical times of the Pico's W25Q16JV. Interrupts are off meanwhile, so a UART can overrun.
const ERASE_NANOS_PER_BYTE = 45e6 / 4096;
const PROGRAM_NANOS_PER_BYTE = 0.4e6 / 256;
const WATCHDOG_LOAD = 0x04;

export class Chip {
  // `board` has the flash image, and hears of everything that leaves the chip.
  // `places` are the keys of the watchdog and the UARTs among the peripherals of `mcu`.
  constructor(board, watchdogReason, mcu, places) {
    Object.assign(this, { board, mcu, clock: mcu.clock, resetCause: null, idleNanos: 0 });
    const ignore = () => {};
    mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    mcu.flash.set(board.flash);
    this.connectWatchdog(mcu.peripherals[places.watchdog], watchdogReason);
    this.connectConsole();
    for (const [index, address] of places.uarts.entries()) {
      mcu.uart[index] = new TimedUart(mcu.uart[index], (byte) => board.onUartByte(index, byte));
      mcu.peripherals[address] = mcu.uart[index];
    }
    for (const pin of mcu.gpio) {
      pin.addListener((state) => {
        const level = { [GPIOPinState.Low]: 0, [GPIOPinState.High]: 1 }[state] ?? null;
        this.refreshInput(pin.index);
        board.onPin(pin.index, level);
      });
      this.refreshInput(pin.index);
    }
  }

  refreshInput(index) {
    const pin = this.mcu.gpio[index];
    const own = pin.value === GPIOPinState.High || pin.value === GPIOPinState.InputPullUp;
    pin.setInputValue(Boolean(this.board.driven.get(index) ?? own));
  }

  // `r` has the arguments of the ROM function.
  changeFlash(erases, r) {
    const { flash, clock } = this.mcu;
    const [offset, source] = r;
    const count = r[erases ? 1 : 2];
    const powerFails = this.board.onFlashOperation();
    for (let i = 0; i < (powerFails ? count / 2 : count); i++) {
      flash[offset + i] = erases ? 0xff : flash[offset + i] & this.mcu.readUint8(source + i);
    }
    if (powerFails) this.resetCause = 'power';
    else clock.tick(count * (erases ? ERASE_NANOS_PER_BYTE : PROGRAM_NANOS_PER_BYTE));
  }

  connectWatchdog(watchdog, reason) {
    this.watchdog = watchdog;
    watchdog.reason = reason;
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false; // or it fires for ever, at the same instant
      this.resetCause = watchdog.reason === 1 ? 'watchdog' : 'software';
    };
    const write = watchdog.writeUint32.bind(watchdog);
    watchdog.writeUint32 = (offset, value) => {
      if (offset === WATCHDOG_LOAD) this.board.onFeed();
      write(offset, value);
    };
  }

  connectConsole() {
    const usb = this.mcu.usbCtrl;
    const cdc = (this.cdc = new USBCDC(usb));
    cdc.onSerialData = (data) => this.board.onConsole(data);
    cdc.onDeviceConnected = () => (this.enumerated = true);
    // A host that holds the port open and reads nothing never completes the transfer.
    const complete = usb.indicateBufferReady.bind(usb);
    usb.indicateBufferReady = (endpoint, out) => {
      if (!this.board.consoleStalled || out || endpoint !== cdc.inEndpoint) complete(endpoint, out);
      else this.resumeConsole = () => complete(endpoint, out);
    };
  }

  // Takes as much of `bytes` as the USB host has room for, and returns the count.
  type(bytes) {
    const { cdc } = this;
    const count = this.enumerated ? Math.min(bytes.length, cdc.txFIFO.size - cdc.txFIFO.itemCount) : 0;
    for (let i = 0; i < count - 1; i++) cdc.txFIFO.push(bytes[i]);
    if (count) cdc.sendSerialByte(bytes[count - 1]);
    return count;
  }
}
