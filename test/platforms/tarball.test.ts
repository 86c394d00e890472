// What the tarball holds, and what its binaries ask of the system.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publint } from 'publint';
import { describe, expect, inject, test } from 'vitest';
import { installed, ROOT, run } from './commands';

const [project, tarball] = [inject('project'), inject('tarball')];
const manifest = JSON.parse(readFileSync(installed(project, 'package.json'), 'utf8'));
const PLATFORMS = { 'linux-arm64': 'AArch64', 'linux-x64': 'X86-64' };
const FLOOR = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0' };

test('it has the prebuilds, and nothing that would make npm run a script', () => {
  const files = run(['tar', '-tzf', tarball]).stdout.split('\n').sort();
  expect(files.filter((file) => /\.(node|o|gyp)$/.test(file))).toEqual([
    'package/native/binding.gyp',
    ...[
      'darwin-arm64',
      'darwin-x64',
      'linux-arm64-musl',
      'linux-arm64',
      'linux-x64-musl',
      'linux-x64',
      'win32-x64',
    ].map((platform) => `package/prebuilds/${platform}/shardwright.node`),
  ]);
  expect(Object.keys(manifest.scripts).filter((name) => /^(pre|post)?install$/.test(name))).toEqual(
    [],
  );
});

test('no binary is committed', () => {
  const files = run(['git', 'ls-files'], { cwd: ROOT }).stdout.split('\n');
  expect(files).toContain('package.json');
  expect(files.filter((file) => /\.(node|o|a|so|dll|dylib|tgz|wasm)$/.test(file))).toEqual([]);
});

test.each(Object.keys(manifest.exports).filter((path) => !path.endsWith('.json')))(
  'the entry %s gives require and import the same names',
  (path) => {
    const name = JSON.stringify(`shardwright${path.slice(1)}`);
    const script = `import(${name}).then((imported) => {
      const required = require(${name});
      const names = Object.keys(required);
      console.log(JSON.stringify([names.length > 0, names.filter((key) => !(key in imported))]));
    })`;
    // No other entry may need the optional AWS SDK.
    const env = path === './s3' ? { NODE_PATH: join(ROOT, 'node_modules') } : {};
    const { stdout } = run([process.execPath, '-e', script], { cwd: project, env });
    expect(JSON.parse(stdout)).toEqual([true, []]);
  },
);

test('publint finds nothing', async () => {
  const pack = { tarball: new Uint8Array(readFileSync(tarball)).buffer };
  const { messages } = await publint({ pack, level: 'warning' });
  expect(messages).toEqual([]);
});

test('arethetypeswrong finds nothing', () => {
  run([join(ROOT, 'node_modules', '.bin', 'attw'), tarball, '--no-definitely-typed']);
});

describe.each(Object.entries(PLATFORMS))('the %s prebuild', (platform, machine) => {
  const readelf = (flag: string) =>
    run(['readelf', '--wide', flag, installed(project, 'prebuilds', platform, 'shardwright.node')])
      .stdout;

  test('is for that CPU', () => {
    expect(readelf('--file-header')).toContain(machine);
  });

  test('needs no library version above the documented floor', () => {
    const needs = [...readelf('--version-info').matchAll(/Name: ([A-Z]+)_(\S+)/g)];
    expect(needs.map(([, library]) => library)).toContain('GLIBC');
    const tooNew = needs.filter(
      ([, library, version]) =>
        version.localeCompare(FLOOR[library as keyof typeof FLOOR] ?? '', 'en', { numeric: true }) >
        0,
    );
    expect(tooNew.map(([need]) => need)).toEqual([]);

    const manual = readFileSync(installed(project, 'docs', 'installing.md'), 'utf8');
    expect(manual).toContain(`glibc ${FLOOR.GLIBC}`);
    expect(manual).toContain(`GLIBCXX_${FLOOR.GLIBCXX}`);
  });

  test('imports only Node-API from Node, and none of it that Electron forbids', () => {
    const imports = [...readelf('--dyn-syms').matchAll(/GLOBAL +DEFAULT +UND (\S+)/g)].map(
      ([, name]) => name,
    );
    expect(imports).toContain('napi_get_typedarray_info');
    expect(imports.filter((name) => /external_(array)?buffer/.test(name))).toEqual([]);
    expect(imports.filter((name) => !/^(napi_|node_api_)|@/.test(name))).toEqual([]);
  });
});
