// rp2040js or rp2350js, its fork. Both are installed in the cache, where Node would not look.
import { pathToFileURL } from 'node:url';

export const isPico2 = process.env.PICO_BOARD === 'pico2';
const folder = `${process.env.PICO_EMULATOR}/node_modules/${isPico2 ? 'rp2350js' : 'rp2040js'}`;
const load = (path) => import(pathToFileURL(`${folder}/dist/esm/${path}`));

export const { RP2040, RP2350, USBCDC, GPIOPinState } = await load('index.js');
export const { RPUART } = await load('peripherals/uart.js');
