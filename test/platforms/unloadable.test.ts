// An installed binary that cannot be used gives the fallback, and one warning that says why.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { installed, newProject } from './commands';
import { expectFallback } from './round-trips';

const script = [process.execPath, 'by-require.cjs'];
const prebuild = (project: string, platform = 'linux-x64') =>
  installed(project, 'prebuilds', platform, 'shardwright.node');

function copyOfProject(): string {
  const cwd = newProject(inject('scratch'));
  cpSync(join(inject('project'), 'node_modules'), join(cwd, 'node_modules'), { recursive: true });
  return cwd;
}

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
  const cwd = copyOfProject();
  writeFileSync(prebuild(cwd), damage(readFileSync(prebuild(cwd))));
  expectFallback(script, { cwd }, reason);
});

test("under musl, glibc's binary is not tried", () => {
  // glibc under the name of Debian's musl, since the name is how the process is recognised.
  const disguised = join(inject('scratch'), 'libc.so');
  cpSync('/lib/x86_64-linux-gnu/libc.so.6', disguised, { dereference: true });
  const cwd = copyOfProject();
  rmSync(prebuild(cwd, 'linux-x64-musl'));
  expectFallback(script, { cwd, env: { LD_PRELOAD: disguised } }, /ENOENT.*linux-x64-musl/);
});
