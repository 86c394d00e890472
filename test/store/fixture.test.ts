// test/fixtures/store was written by the first release, and store-2 by the second. Never write them
// again: stores like them exist.
import { cpSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createStore, directoryDisk } from '../../lib/store';
import { all, bytesOf, expectBytes } from './bytes';
import { PATIENT, ROOT, read, temporaryFolder } from './support';

const FIXTURE = join(ROOT, 'test', 'fixtures', 'store');
const OBJECTS: [string, Buffer][] = [
  ['../é', bytesOf(300, 1)],
  ['empty', Buffer.alloc(0)],
  ['replaced', bytesOf(40, 3)],
  ['x'.repeat(97), bytesOf(10, 4)],
];

function copyOfFixture(fixture = FIXTURE) {
  const root = temporaryFolder();
  cpSync(fixture, root, { recursive: true });
  const disks = [...'012'].map((name) => directoryDisk(join(root, name)));
  return { root, store: createStore({ spec: { code: 'raid5', data: 2 }, disks, ...PATIENT }) };
}

function filesIn(folder: string): [string, Buffer][] {
  return (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => /^\d.k/.test(name) && statSync(join(folder, name)).isFile())
    .sort()
    .map((name) => [name, readFileSync(join(folder, name))]);
}

test('the first release’s store is whole', async () => {
  const { store } = copyOfFixture();
  expect((await all(store.list())).map(({ key, size }) => [key, size])).toEqual(
    OBJECTS.map(([key, bytes]) => [key, bytes.length]),
  );
  expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy', checked: 5 });
  expect((await store.verify('deleted')).objects).toMatchObject([{ isDeleted: true }]);
});

test.each([...'012'])(
  'it is read without disk %s, which is rebuilt byte for byte',
  async (disk) => {
    const { root, store } = copyOfFixture();
    rmSync(join(root, disk), { recursive: true });
    for (const [key, bytes] of OBJECTS) expectBytes(await read(store, key), bytes, key);
    await store.repair();
    expect(filesIn(root)).toEqual(filesIn(FIXTURE));
  },
);

test('it gains markers on its first write, and nothing that it held changes', async () => {
  const { root, store } = copyOfFixture();
  expect(await store.status()).toMatchObject({ id: null });
  await store.put('new/key', bytesOf(5000));
  const { id, disks } = await store.status();
  expect([
    typeof id,
    disks.filter(({ state, needsRepair }) => state !== 'ok' || needsRepair),
  ]).toEqual(['string', []]);
  expect(filesIn(root)).toEqual(expect.arrayContaining(filesIn(FIXTURE)));
  expect((await all(store.list('../'))).map(({ key }) => key)).toEqual(['../é']);
  await store.put('replaced', 'again');
  expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy', checked: 6 });
});

test('the second release’s store is whole, takes writes, and keeps a cleared key deleted', async () => {
  const { root, store } = copyOfFixture(`${FIXTURE}-2`);
  cpSync(join(root, 'backup-of-0'), join(root, '0'), { recursive: true });
  expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy', checked: 3 });
  expect(await store.stat('a/long')).toMatchObject({ contentType: 'a/b', metadata: { c: 'd' } });
  expect(await store.repair({ grace: 0 })).toMatchObject({ cleared: 4 });
  await store.put('a/new', bytesOf(5000));
  rmSync(join(root, '1'), { recursive: true });
  expect(await store.repair({ grace: 0 })).toMatchObject({ isWhole: true });
  expect((await all(store.list('a/'))).map(({ key }) => key)).toEqual([
    'a/long',
    'a/new',
    'a/short',
  ]);
  expectBytes(await read(store, 'a/long'), bytesOf(300, 1));
  expectBytes(await read(store, 'a/short'), bytesOf(10, 2));
});
