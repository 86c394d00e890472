// The Mac binaries cannot run here. This is what macOS's loader would look at.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, inject, test } from 'vitest';
import { installed, run } from './commands';

const binaryFor = (platform: string) =>
  installed(inject('project'), 'prebuilds', platform, 'shardwright.node');
const headersOf = (platform: string) =>
  run(['llvm-objdump', '--macho', '--private-headers', binaryFor(platform)]).stdout;

describe.each([
  ['darwin-arm64', 'ARM64', '11.0'],
  ['darwin-x64', 'X86_64', '10.15'],
])('%s', (platform, cpu, oldest) => {
  test('is for that CPU, from the oldest macOS that Node 20 runs on', () => {
    expect(headersOf(platform)).toMatch(new RegExp(`MH_MAGIC_64 +${cpu} `));
    expect(headersOf(platform).match(/(?<=minos ).*/g)).toEqual([oldest]);
  });

  test('imports only Node-API and libSystem, and exports its entry', () => {
    const symbols = (flag: string) =>
      run(['llvm-nm', '-m', flag, binaryFor(platform)])
        .stdout.trim()
        .split('\n');
    const imports = symbols('--undefined-only');
    expect(imports.join()).toContain('_napi_get_typedarray_info');
    expect(imports.filter((line) => !/ _(napi|node_api)_|\(from libSystem\)/.test(line))).toEqual(
      [],
    );
    const libraries = headersOf(platform).match(/(?<=LC_LOAD_DYLIB\n.*\n +name )\S+/g);
    expect(libraries).toEqual(['/usr/lib/libSystem.B.dylib']);
    const exported = run(['llvm-objdump', '--macho', '--exports-trie', binaryFor(platform)]).stdout;
    expect(exported).toContain('_napi_register_module_v1');
  });
});

test('the ARM binary has a signature that covers every page, or macOS would kill its process', () => {
  const binary = readFileSync(binaryFor('darwin-arm64'));
  const start = Number(
    /LC_CODE_SIGNATURE\n.*\n +dataoff (\d+)/.exec(headersOf('darwin-arm64'))?.[1],
  );
  const directory = binary.subarray(start + binary.readUInt32BE(start + 16));
  const [magic, hashesAt, pages, limit] = [0, 16, 28, 32].map((at) => directory.readUInt32BE(at));
  const pageBytes = 2 ** directory[39];
  expect([magic, limit, pages]).toEqual([0xfade0c02, start, Math.ceil(start / pageBytes)]);
  for (let page = 0; page < pages; page++) {
    const bytes = binary.subarray(page * pageBytes, Math.min(limit, (page + 1) * pageBytes));
    const hash = directory.subarray(hashesAt + 32 * page, hashesAt + 32 * (page + 1));
    expect(createHash('sha256').update(bytes).digest().equals(hash), `page ${page}`).toBe(true);
  }
});
