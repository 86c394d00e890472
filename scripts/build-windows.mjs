// Cross-compiles the addon for win32-x64 with mingw-w64, which node-gyp cannot drive.
import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './staleness.mjs';

export const WINDOWS_COMPILER = 'x86_64-w64-mingw32-g++-posix';

/** The runtime is linked in, and its licences ask to go with the binary. */
const RUNTIME_NOTICE = '/usr/share/doc/mingw-w64-common/copyright';

const FLAGS = [
  ...['-std=c++17', '-O3', '-Wall', '-Wextra', ...(process.env.CI ? ['-Werror'] : [])],
  // Windows aligns the stack to 16 bytes, and GCC spills wider vectors there as if to more.
  '-Wa,-muse-unaligned-vector-move',
  ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
  ...['-DBUILDING_NODE_EXTENSION', '-DNOMINMAX'],
  ...['-isystem', join(dirname(process.execPath), '..', 'include', 'node')],
  ...['-isystem', dirname(createRequire(import.meta.url).resolve('node-addon-api'))],
];

const run = promisify(execFile);

export async function buildForWindows(binary) {
  const folder = mkdtempSync(join(tmpdir(), 'shardwright-windows-'));
  const compile = async (source, ...flags) => {
    const object = join(folder, `${basename(source)}.o`);
    await run(WINDOWS_COMPILER, [...FLAGS, ...flags, '-c', source, '-o', object]);
    return object;
  };
  try {
    const waiting = ['checksums', 'cpu', 'executor', 'isa', 'node', 'program']
      .map((name) => join(root, 'native', name))
      .flatMap((path) => readdirSync(path).map((name) => join(path, name)))
      .filter((path) => path.endsWith('.cc'));
    const objects = [];
    const work = async () => {
      while (waiting.length > 0) objects.push(await compile(waiting.pop()));
    };
    await Promise.all(Array.from({ length: availableParallelism() }, work));

    const { stdout } = await run('x86_64-w64-mingw32-nm', ['--undefined-only', ...objects]);
    const names = new Set(stdout.match(/(?<=__imp_)(napi|node_api)_\w+/g));
    const imports = [...names].map((name) => `IMPORT(${name})`).join(' ');
    const binder = join(root, 'native', 'windows', 'imports.cc');
    objects.push(await compile(binder, `-DSHARDWRIGHT_IMPORTS=${imports}`));

    mkdirSync(dirname(binary), { recursive: true });
    await run(WINDOWS_COMPILER, ['-shared', '-static', '-s', ...objects.sort(), '-o', binary]);
    copyFileSync(RUNTIME_NOTICE, join(dirname(binary), 'NOTICE.txt'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
