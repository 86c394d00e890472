// Builds the prebuilds of the other platforms with zig, if that is installed. Run setup.mjs first.
import { execFile, spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { addonPath } from '../dist/cli/build-addon.js';
import { isStale, root } from './staleness.mjs';

const ZIG = process.env.ZIG ?? 'zig';

/** Each has the oldest system that Node 20 runs on. */
const TARGETS = {
  'darwin-arm64': 'aarch64-macos.11.0',
  'darwin-x64': 'x86_64-macos.10.15',
  'linux-arm64': 'aarch64-linux-gnu.2.28',
  'linux-arm64-musl': 'aarch64-linux-musl',
  'linux-x64': 'x86_64-linux-gnu.2.28',
  'linux-x64-musl': 'x86_64-linux-musl',
  'win32-x64': 'x86_64-windows-gnu',
};

const FLAGS = [
  ...['-std=c++17', '-O3', '-g0', '-fvisibility=hidden', '-Wall', '-Wextra'],
  ...(process.env.CI ? ['-Werror'] : []),
  ...['-DNAPI_VERSION=8', '-DNAPI_CPP_EXCEPTIONS', '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
  ...['-DBUILDING_NODE_EXTENSION', '-DNOMINMAX'],
  ...['-isystem', join(dirname(process.execPath), '..', 'include', 'node')],
  ...['-isystem', dirname(createRequire(import.meta.url).resolve('node-addon-api'))],
];
/** zig turns off by name what the baseline CPU lacks, and a target region does not turn these back on. */
const X64_FLAGS = ['-mevex512', '-mcrc32'];

const SOURCES = ['isa', 'checksums', 'cpu', 'executor', 'node', 'program']
  .map((name) => join(root, 'native', name))
  .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
  .filter((path) => path.endsWith('.cc'));

let permits = availableParallelism();
const waiting = [];

async function zig(...args) {
  if (permits > 0) permits--;
  else await new Promise((resolve) => waiting.push(resolve));
  try {
    return (await promisify(execFile)(ZIG, args, { maxBuffer: 2 ** 26 })).stdout;
  } finally {
    if (waiting.length > 0) waiting.shift()();
    else permits++;
  }
}

/** Windows has no undefined symbols, so each Node-API function that the objects name gets a pointer. */
function importsOf(objects) {
  const text = objects.map((path) => readFileSync(path, 'latin1')).join();
  const names = new Set(text.match(/(?<=__imp_)(napi|node_api)_\w+/g));
  return [...names].map((name) => `IMPORT(${name})`).join(' ');
}

/** The C++ runtime is linked in, and its licences ask to go with the binary. */
async function noticeFor(platform) {
  const [, library] = /"?lib_dir"?\s*[:=]\s*"(.*)"/.exec(await zig('env'));
  const parts = ['libcxx', 'libcxxabi', 'libunwind'].map((name) => join(name, 'LICENSE.TXT'));
  if (platform.startsWith('win32')) parts.push(join('libc', 'mingw', 'COPYING'));
  return parts.map((part) => readFileSync(join(library, part), 'utf8')).join('\n');
}

async function build(platform) {
  const target = TARGETS[platform];
  const folder = mkdtempSync(join(tmpdir(), `shardwright-${platform}-`));
  const compiler = ['c++', '-target', target, ...(platform.includes('x64') ? X64_FLAGS : [])];
  const compile = async (source, ...flags) => {
    const object = join(folder, `${basename(source)}.o`);
    await zig(...compiler, ...FLAGS, '-fPIC', ...flags, '-c', source, '-o', object);
    return object;
  };
  try {
    const objects = await Promise.all(SOURCES.map((source) => compile(source)));
    if (platform.startsWith('win32')) {
      const binder = join(root, 'native', 'windows', 'imports.cc');
      objects.push(await compile(binder, `-DSHARDWRIGHT_IMPORTS=${importsOf(objects)}`));
    }
    const flags = platform.startsWith('darwin')
      ? ['-undefined', 'dynamic_lookup', '-install_name', 'shardwright.node']
      : [];
    const built = join(folder, 'shardwright.node');
    await zig('c++', '-target', target, '-shared', '-O3', '-s', ...flags, ...objects, '-o', built);

    const binary = addonPath(platform);
    mkdirSync(dirname(binary), { recursive: true });
    writeFileSync(join(dirname(binary), 'NOTICE.txt'), await noticeFor(platform));
    copyFileSync(built, binary);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const stale = Object.keys(TARGETS).filter((platform) =>
  isStale(addonPath(platform), 'native', 'binding.gyp'),
);
if (spawnSync(ZIG, ['version']).status === 0) {
  if (stale.length > 0) console.error(`Compiling the native addon for ${stale.join(', ')}...`);
  await Promise.all(stale.map(build));
} else if (stale.length > 0) {
  console.error(
    `zig is not installed, so this package will have no binary for ${stale.join(', ')}.`,
  );
  for (const binary of stale.map((platform) => addonPath(platform)).filter(existsSync)) {
    console.error(`${binary} is out of date; delete it, or install zig.`);
    process.exitCode = 1;
  }
}
