// The cross-built binary in Node for Windows, under Wine.
import { copyFileSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { fromCondaForge, installed, run } from './commands';
import { expectConsistent } from './consistency';
import {
  expectBackgroundWorks,
  expectCommandRestores,
  expectNative,
  expectStoreWorks,
} from './round-trips';

const cwd = inject('project');
const folder = mkdtempSync(join(inject('scratch'), 'windows-'));
// Without these two, a new prefix would offer to download .NET and a browser.
const env = {
  WINEPREFIX: join(folder, 'wine'),
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml=',
};
const options = { cwd, env };
const wine = ['sh', join(cwd, 'wine.sh')];
const node = [...wine, fromCondaForge('node22-windows', 'node.exe')];
const objdump = (flag: string) =>
  run(['llvm-objdump', flag, installed(cwd, 'prebuilds', 'win32-x64', 'shardwright.node')]).stdout;

beforeAll(() => {
  run([...wine, 'winecfg', '-v', 'win10'], options);
  expect(run([...node, '-p', 'process.platform'], options).stdout).toBe('win32\n');
});
afterAll(() => void run(['wineserver', '--wait'], options));

test("it needs only Windows's own libraries", () => {
  const libraries = objdump('--private-headers').match(/(?<=DLL Name: ).*/g);
  expect(libraries?.filter((name) => !name.startsWith('api-ms-win-crt-'))).toEqual([
    'KERNEL32.dll',
  ]);
});

test('it loads in an executable of another name', () => {
  copyFileSync(node[2], join(folder, 'Some App.exe'));
  expectNative([...wine, join(folder, 'Some App.exe'), 'by-import.mjs'], options);
});

test("every kernel agrees with the reference and the peers' vectors", () => {
  expectConsistent(node, options);
});

test('it works on other threads', () => expectBackgroundWorks(node, options));

test('the command restores a file', () => {
  expectCommandRestores([...node, installed(cwd, 'bin', 'shardwright.js')], options);
});

test('the store outlives a disk', () => expectStoreWorks(node, options));
