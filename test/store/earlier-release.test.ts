// EARLIER_RELEASE and LAST_RELEASE name the folders of builds of the two releases, which CI makes.
import { readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as ours from '../../lib/store';
import { bytesOf, expectBytes } from './bytes';
import { keysIn, PATIENT, read, SPEC, temporaryFolder } from './support';

const { EARLIER_RELEASE, LAST_RELEASE } = process.env;
const OBJECTS = { 'a/large': bytesOf(300_000), 'a/short': bytesOf(10), labelled: bytesOf(9000) };

function bothOn(root: string, release = EARLIER_RELEASE) {
  const earlier: typeof ours = createRequire(join(release as string, 'package.json'))(
    'shardwright/store',
  );
  const open = ({ createStore }: typeof ours, { directoryDisk }: typeof ours, more = {}) =>
    createStore({
      spec: SPEC,
      disks: [...'012345'].map((name) => directoryDisk(join(root, name))),
      ...PATIENT,
      ...more,
    });
  return {
    store: open(ours, ours, { quorum: 5 }),
    earlier: open(earlier, earlier, release === LAST_RELEASE ? { kernel: 'js' } : {}),
    onEarlierDisks: open(ours, earlier),
  };
}

test.runIf(EARLIER_RELEASE)('its repair destroys nothing in a store of ours', async () => {
  const root = temporaryFolder();
  const { store, earlier } = bothOn(root);
  for (const [key, bytes] of Object.entries(OBJECTS))
    await store.put(key, bytes, key === 'labelled' ? { contentType: 'a/b' } : {});
  await store.put('deleted', 'x');
  await store.delete('deleted');
  const files = () => readdirSync(root, { recursive: true }).sort();
  const before = files();
  expect(await earlier.repair({ grace: 0 })).toMatchObject({ cleared: 0 });
  expect(files()).toEqual(before);

  rmSync(join(root, '1'), { recursive: true });
  await earlier.repair({ grace: 0 });
  expect(await store.repair()).toMatchObject({ isWhole: true });
  for (const [key, bytes] of Object.entries(OBJECTS)) expectBytes(await read(store, key), bytes);
});

const RELEASES = [EARLIER_RELEASE, LAST_RELEASE].filter(Boolean);

test.runIf(EARLIER_RELEASE).each(RELEASES)('the disks of %s serve our store', async (release) => {
  const root = temporaryFolder();
  const { onEarlierDisks: store } = bothOn(root, release);
  for (const [key, bytes] of Object.entries(OBJECTS)) await store.put(key, bytes);
  rmSync(join(root, '1'), { recursive: true });
  expect(await store.repair()).toMatchObject({ health: 'damaged', isWhole: true });
  expect(await keysIn(store, 'a/')).toEqual(['a/large', 'a/short']);
  expect((await store.status()).disks[1]).toMatchObject({
    state: 'ok',
    freeBytes: release === LAST_RELEASE ? expect.any(Number) : null,
  });
});

test.runIf(EARLIER_RELEASE)(
  'what it adds to a store of ours is read, and indexed by a repair',
  async () => {
    const { store, earlier } = bothOn(temporaryFolder());
    await store.put('a/short', 'ours');
    for (const [key, bytes] of Object.entries(OBJECTS)) await earlier.put(key, bytes);
    for (const [key, bytes] of Object.entries(OBJECTS)) expectBytes(await read(store, key), bytes);
    expect(await keysIn(store)).toEqual(Object.keys(OBJECTS));
    await store.repair();
    expect(await keysIn(store, 'a/')).toEqual(['a/large', 'a/short']);
  },
);

test.runIf(LAST_RELEASE)(
  'the last release reads and repairs a store whose disk has missed a write',
  async () => {
    const root = temporaryFolder();
    const { store, earlier } = bothOn(root, LAST_RELEASE);
    await store.put('first', 'x');
    renameSync(join(root, '1'), join(root, 'away'));
    writeFileSync(join(root, '1'), '');
    for (const [key, bytes] of Object.entries(OBJECTS)) await store.put(key, bytes);
    rmSync(join(root, '1'));
    renameSync(join(root, 'away'), join(root, '1'));
    expect(await earlier.repair({ grace: 0 })).toMatchObject({ isWhole: true, cleared: 0 });
    for (const [key, bytes] of Object.entries(OBJECTS))
      expectBytes(await read(earlier, key), bytes);
    expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy' });
  },
);
