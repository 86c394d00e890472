// All that the codec and the shards need from Node. In a browser, package.json swaps in host-browser.ts.
import type { FinishedOptions, Readable, Writable } from 'node:stream';
import type { Addon } from './addon';

export const HAS_ADDONS: boolean = true;

export function warn(message: string, code: string): void {
  process.emitWarning(message, { type: 'ShardwrightWarning', code });
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

export function allocateUnzeroed(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}

export function areBytesEqual(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** The same bytes, which Node's users expect to get as a Buffer. */
export function asBuffer(bytes: Uint8Array): Uint8Array {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Node would warn of a leak past ten. */
export function allowManyListeners(signal: AbortSignal): void {
  const events: typeof import('node:events') = require('node:events');
  events.setMaxListeners(Number.POSITIVE_INFINITY, signal);
}

let streams: typeof import('node:stream') | undefined;

function nodeStreams(): typeof import('node:stream') {
  streams ??= require('node:stream');
  return streams as typeof import('node:stream');
}

/** Calls back once one side of a Node stream has finished, has failed, or was closed early. */
export function whenFinished(
  stream: Readable | Writable,
  sides: FinishedOptions,
  callback: (error: unknown) => void,
): void {
  nodeStreams().finished(stream, sides, callback);
}

/** Whether a web stream has been read to its end. */
export function isWebStreamDrained(stream: unknown): boolean {
  const { Readable, isReadable } = nodeStreams();
  return Readable.isDisturbed(stream as Readable) && !isReadable(stream as Readable);
}

/** From a bundle, the way to `prebuilds` would lead to a folder that is not the package's. */
function isBundled(): boolean {
  return typeof __filename !== 'string' || !/[\\/]engine[\\/]host\.[jt]s$/.test(__filename);
}

export function addonRemedy(): string {
  if (isBundled())
    return 'keep shardwright out of the bundle, or name the binary in SHARDWRIGHT_ADDON';
  const build = '"npx shardwright build" compiles it from the shipped source';
  return process.versions.deno
    ? `it needs --allow-ffi, --allow-read and --allow-env; or ${build}`
    : build;
}

/** Throws whatever stands in the way. Modules are required late, so that a bundle can fall back. */
export function openAddon(): Addon {
  const named = process.env.SHARDWRIGHT_ADDON;
  if (!named && isBundled()) throw new Error('this is a bundle, which leaves the binary behind');
  const path: typeof import('node:path') = require('node:path');
  const file = path.resolve(
    named || path.join(__dirname, '..', '..', 'prebuilds', platformName(), 'shardwright.node'),
  );
  refuseTruncated(file);
  const addon = { exports: {} };
  process.dlopen(addon, path.toNamespacedPath(file));
  return addon.exports as Addon;
}

/** As in `linux-x64`, `linux-arm64-musl` or `darwin-arm64`. */
export function platformName(): string {
  return `${process.platform}-${process.arch}${usesMusl() ? '-musl' : ''}`;
}

function usesMusl(): boolean {
  if (process.platform !== 'linux') return false;
  const fs: typeof import('node:fs') = require('node:fs');
  try {
    return /\/(ld-musl-|libc\.musl-)/.test(fs.readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    return fs.existsSync('/etc/alpine-release');
  }
}

/** The dynamic linker maps a cut ELF file without complaint, and then dies of SIGBUS. */
function refuseTruncated(file: string): void {
  const fs: typeof import('node:fs') = require('node:fs');
  const descriptor = fs.openSync(file, 'r');
  try {
    const header = Buffer.alloc(64);
    fs.readSync(descriptor, header);
    if (header.toString('latin1', 0, 5) !== '\x7fELF\x02') return;
    // The table of sections comes last.
    const end =
      Number(header.readBigUInt64LE(40)) + header.readUInt16LE(58) * header.readUInt16LE(60);
    const { size } = fs.fstatSync(descriptor);
    if (size < end) throw new Error(`${file}: file too short, ${size} of ${end} bytes`);
  } finally {
    fs.closeSync(descriptor);
  }
}
