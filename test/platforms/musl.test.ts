// The musl binaries on Debian's musl. There is no Node for that, so a small program stands in for it.
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { kernels } from '../../dist';
import { mapsMusl } from '../../lib/engine/addon-file';
import { installed, run, ZIG } from './commands';

const project = inject('project');
const onArm = ['int64x1', 'int64x2', 'int64x4', 'int64x8', 'neonx1', 'neonx2', 'neonx4'];

test.each([
  ['linux-x64-musl', 'x86_64', [], kernels().map(({ name }) => name)],
  ['linux-arm64-musl', 'aarch64', ['qemu-aarch64', '-cpu', 'cortex-a53'], onArm],
])('%s passes its self-tests, and every kernel multiplies', (platform, cpu, emulator, names) => {
  const cwd = mkdtempSync(join(inject('scratch'), 'musl-'));
  const binary = installed(project, 'prebuilds', platform, 'shardwright.node');
  const source = join(project, 'musl-host.c');
  const imports = run(['readelf', '--wide', '--dyn-syms', binary]).stdout.match(
    /(?<=UND )napi_\w+/g,
  );
  const unused = imports?.filter((name) => !readFileSync(source, 'utf8').includes(`int ${name}(`));
  writeFileSync(join(cwd, 'unused.h'), unused?.map((name) => `UNUSED(${name})\n`).join('') ?? '');
  const flags = ['-target', `${cpu}-linux-musl`, '-O2', '-dynamic', '-rdynamic', '-I.'];
  run([ZIG, 'cc', ...flags, source, '-o', 'host'], { cwd });

  const [ran, ...maps] = run([...emulator, './host', binary], { cwd }).stdout.split('\n');
  expect(ran.trim().split(' ')).toEqual(names);
  expect(maps.join('\n')).toContain(`${cpu}-linux-musl/libc.so`);
  expect(mapsMusl(maps.join('\n'))).toBe(true);
});

test("Alpine's musl is known too, and glibc is not taken for it", () => {
  expect(mapsMusl('7f00-7f01 r-xp 0 08:01 5 /lib/ld-musl-x86_64.so.1')).toBe(true);
  expect(mapsMusl('7f00-7f01 r-xp 0 08:01 5 /usr/lib64/libc-2.28.so')).toBe(false);
  expect(mapsMusl(readFileSync('/proc/self/maps', 'latin1'))).toBe(false);
});
