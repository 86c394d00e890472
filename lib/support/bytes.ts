// What Buffer would do, for code that also runs in browsers.
import { ShardwrightError } from '../errors';

export const NO_BYTES: Uint8Array = new Uint8Array(0);
export const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

// Jest's jsdom hides these globals, and leaves Buffer.
const encoder = globalThis.TextEncoder && new globalThis.TextEncoder();
const decoder = globalThis.TextDecoder && new globalThis.TextDecoder('utf-8', { ignoreBOM: true });

export function fromText(text: string): Uint8Array {
  return encoder ? encoder.encode(text) : Uint8Array.from(globalThis.Buffer.from(text));
}

export function toText(bytes: Uint8Array): string {
  return decoder ? decoder.decode(bytes) : globalThis.Buffer.from(bytes).toString();
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function toHex(bytes: Uint8Array): string {
  let hex = '';
  for (const byte of bytes) hex += HEX[byte];
  return hex;
}

/**
 * `subarray` for a caller's memory. It is cheaper than a Buffer's own, and does not go through the
 * constructor of a subclass, which may take its arguments to mean something else.
 */
export function viewOf(bytes: ArrayBufferView, start: number, end: number): Uint8Array {
  if (end > bytes.byteLength)
    throw new ShardwrightError(
      'ERR_INVALID_ARGUMENT',
      'a buffer has lost its memory: it was detached or shrunk',
    );
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
}

/** A copy, which `slice` would not make of a Buffer. */
export function copyOf(bytes: Uint8Array, start: number, end: number): Uint8Array {
  return viewOf(bytes, start, Math.min(end, bytes.length)).slice();
}

/** Whether `expected` stands in `bytes` at this offset. For short runs. */
export function holdsAt(bytes: Uint8Array, at: number, expected: Uint8Array): boolean {
  const { length } = expected;
  if (at + length > bytes.length) return false;
  for (let index = 0; index < length; index++) {
    if (bytes[at + index] !== expected[index]) return false;
  }
  return true;
}

// Numbers are little-endian.

export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function writeUint32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
}
