// The RP2350's GPIO coprocessor, as far as MicroPython uses it. rp2350js decodes it otherwise than
// the Pico SDK's hardware/gpio_coproc.h, so it is kept switched off, and its faults come here.
const SIO = 0xd0000000;
const REGISTERS = { 0: 0x10, 4: 0x30 }; // GPIO_OUT and GPIO_OE, by the instruction's CRm
const [XOR, SET, CLEAR, PUT_BIT] = [1, 2, 3, 4];
const OFFSETS = { [SET]: 0x08, [CLEAR]: 0x10, [XOR]: 0x18 };
const MCRR = 0xec40;

export function connectGpioCoprocessor(mcu) {
  const [core] = mcu.core;
  let access = 0;
  Object.defineProperty(core.ppb(), 'cpacr', { get: () => access, set: (all) => (access = all & ~3) });
  core.deliverFault = () => {
    const at = core.currentInstrAddr;
    const [first, second] = [mcu.readUint16(at), mcu.readUint16(at + 2)];
    const [low, high] = [core.regs.r[second >> 12], core.regs.r[first & 15]];
    const [coprocessor, operation, register] = [(second >> 8) & 15, (second >> 4) & 15, REGISTERS[second & 15]];
    const [mask, action] = operation === PUT_BIT ? [1 << low, high & 1 ? SET : CLEAR] : [low, operation];
    if ((first & 0xfff0) !== MCRR || coprocessor || !register || !OFFSETS[action]) {
      throw new Error(`the firmware faulted at 0x${at.toString(16)}`);
    }
    mcu.writeUint32(SIO + register + OFFSETS[action], mask);
  };
}
