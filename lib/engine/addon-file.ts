// Finds and opens the addon's binary. A bundle for any other host than Node gets addon-file-browser.ts.
import type { Addon } from './addon';

export const HAS_ADDONS: boolean = true;

/** From a bundle, the way to `prebuilds` would lead to a folder that is not the package's. */
function ownFile(): string | undefined {
  const file = typeof __filename === 'string' ? __filename : '';
  return /[\\/]engine[\\/]addon-file\.(js|mjs|ts)$/.test(file) ? file : undefined;
}

export function addonRemedy(): string {
  const unbundle =
    "keep shardwright out of the bundle (in Next, list it in serverExternalPackages, and './node_modules/shardwright/prebuilds/**' in outputFileTracingIncludes), or name the binary in SHARDWRIGHT_ADDON";
  if (!ownFile()) return unbundle;
  const build = '"npx shardwright build" compiles it from the shipped source';
  if (process.versions.deno)
    return `it needs --allow-ffi, --allow-read and --allow-env; or ${build}`;
  // Some bundlers write the path of the machine that built the bundle into it.
  return `${build}; or if a framework has built this app, ${unbundle}`;
}

/** Throws whatever stands in the way. Modules are required late, so that a bundle can fall back. */
export function openAddon(): Addon {
  const named = process.env.SHARDWRIGHT_ADDON;
  const own = ownFile();
  if (!named && !own) throw new Error('this is a bundle, which leaves the binary behind');
  const path: typeof import('node:path') = require('node:path');
  const file = path.resolve(
    named ||
      path.join(own as string, '..', '..', '..', 'prebuilds', platformName(), 'shardwright.node'),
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

/** From a process's memory map. musl's library has another name on each system, and glibc's has not. */
export function mapsMusl(maps: string): boolean {
  return !/\/libc(\.so\.6|-2\.\d+\.so)/.test(maps);
}

function usesMusl(): boolean {
  if (process.platform !== 'linux') return false;
  const fs: typeof import('node:fs') = require('node:fs');
  try {
    return mapsMusl(fs.readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    const { header } = process.report.getReport() as { header?: { glibcVersionRuntime?: string } };
    return !header?.glibcVersionRuntime && !process.versions.deno;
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
