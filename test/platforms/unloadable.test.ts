// An installed binary that cannot be used gives the fallback, and one warning that says why.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { installed, newProject, run } from './commands';
import { expectFallback } from './round-trips';

const script = [process.execPath, 'by-require.cjs'];
const prebuild = (project: string, platform = 'linux-x64') =>
  installed(project, 'prebuilds', platform, 'shardwright.node');

/** Spoils the byte shuffle that the 16-bit multipliers start with. The file still loads. */
function withWrongConstant(binary: Buffer): Buffer {
  const shuffle = Buffer.from([0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15]);
  expect(binary.includes(shuffle)).toBe(true);
  for (let at = binary.indexOf(shuffle); at >= 0; at = binary.indexOf(shuffle)) binary[at] = 1;
  return binary;
}

test.each<[string, (binary: Buffer) => Buffer, RegExp]>([
  ['overwritten', (binary) => binary.fill('x'), /invalid ELF header/],
  ['cut short', (binary) => binary.subarray(0, binary.length >> 1), /file too short/],
  [
    'for another CPU',
    () => readFileSync(prebuild(inject('project'), 'linux-arm64')),
    /cannot open shared object/,
  ],
  ['wrong in one constant', withWrongConstant, /kernel ssse3x1 gave a wrong answer/],
])('the binary is %s', (_, damage, reason) => {
  const cwd = newProject(inject('scratch'));
  cpSync(join(inject('project'), 'node_modules'), join(cwd, 'node_modules'), { recursive: true });
  writeFileSync(prebuild(cwd), damage(readFileSync(prebuild(cwd))));
  expectFallback(script, { cwd }, reason);
});

test("under musl, glibc's binary is not tried", () => {
  // An empty library by the name of musl's loader, which is how the process is recognised.
  const loader = join(inject('scratch'), 'ld-musl-x86_64.so.1');
  run(['cc', '-shared', '-x', 'c', '/dev/null', '-o', loader]);
  const options = { cwd: inject('project'), env: { LD_PRELOAD: loader } };
  expectFallback(script, options, /ENOENT.*linux-x64-musl/);
});
