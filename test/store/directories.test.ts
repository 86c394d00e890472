// What only real directories show: permissions, owners, calls that hang, and the index of prefixes.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { access, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createStore, directoryDisk } from '../../lib/store';
import { SEEDED } from '../support/random';
import { keysIn, OLD, PATIENT, temporaryFolder } from './support';

vi.mock('node:fs/promises', { spy: true });

function onDirectories(data = 4, parity = 2, root = temporaryFolder()) {
  const paths = Array.from({ length: data + parity }, (_, disk) => join(root, `${disk}`));
  const store = createStore({
    spec: { code: 'reed-solomon', data, parity },
    disks: paths.map(directoryDisk),
    blockSize: 68,
    ...PATIENT,
  });
  return { root, paths, store };
}

const everythingIn = (path: string) => readdirSync(path, { recursive: true }) as string[];

/** A link to itself cannot be read, not even by root. */
function spoil(path: string): void {
  rmSync(path, { recursive: true });
  symlinkSync(path, path);
}

test('a folder that cannot be read costs one key one disk, and a stray file nothing', async () => {
  const { paths, store } = onDirectories();
  for (const key of 'abcd') await store.put(key, OLD);
  for (const disk of [0, 1, 2]) spoil(join(paths[disk], `k6${disk + 1}`));
  writeFileSync(join(paths[3], 'k65'), '');
  rmSync(join(paths[5], 'k64'), { recursive: true });
  expect(await keysIn(store)).toEqual([...'abcd']);
  expect((await store.repair()).objects).toMatchObject([
    ...[0, 1, 2].map((disk) => ({ health: 'damaged', staleDisks: [disk] })),
    { key: 'd', isWhole: true },
  ]);
});

test.runIf(process.geteuid?.() === 0)(
  "what root makes belongs to the directory's owner",
  async () => {
    const { paths, store } = onDirectories();
    await store.put('a/b/c', OLD);
    rmSync(paths[2], { recursive: true });
    mkdirSync(paths[2], 0o750);
    chownSync(paths[2], 1234, 5678);
    await store.repair();
    const made = everythingIn(paths[2]).map((name) => lstatSync(join(paths[2], name)));
    expect(made.length).toBeGreaterThan(8);
    expect(new Set(made.map(({ uid, gid }) => `${uid}:${gid}`))).toEqual(new Set(['1234:5678']));
    expect(made.filter(({ size, mode }) => size > 0 && mode & 0o007)).toEqual([]);
  },
);

test.runIf(process.platform === 'linux')(
  'two disks that hang in the kernel leave the process its I/O',
  () => {
    const script = join(__dirname, 'children', 'hung-disks.cjs');
    const output = execFileSync(process.execPath, [script], {
      cwd: temporaryFolder(),
      encoding: 'utf8',
      timeout: 100_000,
      killSignal: 'SIGKILL',
    });
    expect(output).toBe('20 reads, and other I/O goes on\n');
  },
);

test('a listing under a folder of keys does not depend on the others', async () => {
  const { paths, store } = onDirectories(1, 1);
  for (const key of ['a/1', 'a/b/2', 'other/3']) await store.put(key, OLD);
  // Only a listing that reads the root can come upon this.
  for (const path of paths) symlinkSync(join(path, 'k612f39'), join(path, 'k612f39'));
  expect(await keysIn(store, 'a/')).toEqual(['a/1', 'a/b/2']);
  await expect(keysIn(store, 'a')).rejects.toThrow('ELOOP');
});

test('the index follows puts and deletions, and is made again by a repair', async () => {
  const key = fc
    .array(fc.constantFrom('/', '/', 'a', 'ò', '\x02', '😀', 'x'.repeat(60)), {
      minLength: 1,
      maxLength: 12,
    })
    .map((parts) => parts.join(''));
  const property = fc.asyncProperty(
    fc.uniqueArray(key, { minLength: 8, maxLength: 8 }),
    async (keys) => {
      const { paths, store } = onDirectories(1, 1);
      const expectListings = async (present: string[]) => {
        const sorted = present.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
        for (const prefix of new Set(
          keys.flatMap((name) => [name, name.slice(0, name.indexOf('/') + 1)]),
        ))
          expect(await keysIn(store, prefix), prefix).toEqual(
            sorted.filter((name) => name.startsWith(prefix)),
          );
      };
      await Promise.all(keys.map((name) => store.put(name, '')));
      await expectListings(keys);
      for (const path of paths) rmSync(join(path, '.index'), { recursive: true });
      await Promise.all(keys.slice(4).map((name) => store.delete(name)));
      await expectListings(keys.slice(0, 4));
      await store.repair({ grace: 0 });
      await expectListings(keys.slice(0, 4));
      await Promise.all(keys.map((name) => store.delete(name)));
      await store.repair({ grace: 0 });
      expect(everythingIn(join(paths[0], '.index'))).toEqual(['complete']);
    },
  );
  await fc.assert(property, { ...SEEDED, numRuns: 5 });
});

test('an index that cannot be written goes out of use, and fails no put', async () => {
  const { paths, store } = onDirectories(1, 1);
  await store.put('first', OLD);
  for (const path of paths) writeFileSync(join(path, '.index', 'k612f'), '');
  await store.put('a/b', OLD);
  await store.repair();
  expect(await keysIn(store, 'a/')).toEqual(['a/b']);
});

test.runIf(process.geteuid?.() === 0)(
  'in a directory that is open to all, so are the folders that root makes',
  async () => {
    const { paths, store } = onDirectories(1, 1);
    mkdirSync(paths[0]);
    chmodSync(paths[0], 0o777);
    await store.put('k', OLD);
    expect(lstatSync(join(paths[0], 'k6b')).mode & 0o777).toBe(0o777);
  },
);

test('status gives the room on each directory', async () => {
  const { store } = onDirectories(1, 1);
  expect(await store.status()).toMatchObject({
    id: null,
    disks: [{ state: 'blank' }, { state: 'blank' }],
  });
  await store.put('k', OLD);
  const { id, disks } = await store.status();
  expect(id).toMatch(/^[0-9a-f]{32}$/);
  expect(
    disks.map(({ freeBytes, latency }) => Number(freeBytes) > 0 && Number(latency) > 0),
  ).toEqual([true, true]);
});

test.each([undefined, 'logs/a'])(
  'verify of %s finds a gap in the index, and repair closes it',
  async (key) => {
    const { paths, store } = onDirectories(1, 1);
    for (const name of ['logs/a', 'other/b']) await store.put(name, OLD);
    for (const path of paths) rmSync(join(path, '.index', 'k6c6f67732f'), { recursive: true });
    expect((await store.verify(key)).objects).toMatchObject([
      { key: 'logs/a', health: 'damaged', staleDisks: [0, 1] },
    ]);
    expect(await store.repair(key)).toMatchObject({ health: 'damaged', isWhole: true });
    expect([await keysIn(store, 'logs/'), (await store.verify()).health]).toEqual([
      ['logs/a'],
      'healthy',
    ]);
  },
);

test.runIf(process.platform === 'linux')(
  'a deep key works where paths have room for only 1024 bytes',
  async () => {
    const padding = Array(12).fill('p'.repeat(255));
    const { store } = onDirectories(1, 1, join(temporaryFolder(), ...padding));
    const folder = `${'x'.repeat(80)}/a/b/c/d/e/f/g/`;
    await store.put('first/key', OLD);
    expect(await keysIn(store, folder)).toEqual([]);
    await store.put(`${folder}key`, OLD);
    expect(await store.repair()).toMatchObject({ health: 'healthy' });
    expect(await keysIn(store, folder)).toEqual([`${folder}key`]);
    expect(await store.delete(`${folder}key`)).toBe(true);
  },
);

test('status knows a read-only mount, and does not guess the room on virtiofs', async () => {
  const { store } = onDirectories(1, 1);
  await store.put('k', OLD);
  onTestFinished(() => void vi.resetAllMocks());
  vi.mocked(access).mockRejectedValue(Object.assign(new Error(), { code: 'EROFS' }));
  vi.mocked(statfs).mockResolvedValue({ type: 0x65735546, bsize: 2 ** 20, bavail: 1000 } as never);
  expect((await store.status()).disks[0]).toMatchObject({ state: 'read-only', freeBytes: null });
});
