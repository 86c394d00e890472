// Disks that come back from a backup, keys on new disks, and clocks that are far out.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Store } from '../../lib/store';
import { expectRejection } from '../support/refusals';
import { gate } from './bytes';
import type { Blobs, MemoryDisk } from './memory-disk';
import { blobCounts, hold, isRecord, keysIn, NEW, OLD, read, rig, valueIn } from './support';

const EMPTY = { bytes: Buffer.alloc(0), modified: 0 };
const specOf = (data: number, parity: number) => ({ code: 'reed-solomon', data, parity }) as const;
const restoreOver = (disk: MemoryDisk, backup: Blobs) => {
  disk.blobs = new Map([...disk.blobs, ...backup]);
};
const withoutMarkers = (blobs: Blobs) =>
  new Map([...blobs].filter(([name]) => !name.startsWith('store/')));
const wanting = async (store: Store) =>
  (await store.status()).disks.flatMap(({ disk, needsRepair }) => (needsRepair ? disk : []));

async function deletedSinceBackup(options = {}) {
  const made = rig(options);
  for (const [key, value] of Object.entries({ k: OLD, short: 'secret', kept: NEW }))
    await made.store.put(key, value);
  const backups = made.disks.map((disk) => disk.snapshot());
  for (const key of ['k', 'short']) await made.store.delete(key);
  await made.store.repair({ grace: 0 });
  return { ...made, backups };
}

describe('a disk that is restored over its contents', () => {
  test.each([
    [4, 2, 2],
    [2, 2, 1],
    [3, 3, 2],
    [1, 2, 2],
    [1, 1, 1],
  ])('at %i+%i, %i of them bring back no deleted key', async (data, parity, count) => {
    const { disks, backups, another } = await deletedSinceBackup({ spec: specOf(data, parity) });
    const clean = blobCounts(disks);
    for (let at = 0; at < count; at++) restoreOver(disks[at], backups[at]);
    const store = another();
    for (const options of [{}, { grace: 0 }]) {
      expect([await valueIn(store), await valueIn(store, 'short')]).toEqual(
        Array(2).fill('ERR_NOT_FOUND'),
      );
      expect(await store.repair(options)).toMatchObject({ isWhole: true });
      expect(await keysIn(store)).toEqual(['kept']);
    }
    expect(blobCounts(disks)).toEqual(clean);
  });

  test('is outvoted, though nothing shows that it was restored', async () => {
    const { store, disks, backups } = await deletedSinceBackup();
    for (const at of [0, 1]) restoreOver(disks[at], withoutMarkers(backups[at]));
    expect([await valueIn(store, 'short'), await keysIn(store)]).toEqual([
      'ERR_NOT_FOUND',
      ['kept'],
    ]);
  });

  test('is the one that status names', async () => {
    const { store, disks, backups } = await deletedSinceBackup({ spec: specOf(1, 2), quorum: 1 });
    restoreOver(disks[1], backups[1]);
    expect([await wanting(store), await keysIn(store)]).toEqual([[1], ['kept']]);
  });

  test('loses its relics in the next repair, however new their files look', async () => {
    const { store, disks, backups } = await deletedSinceBackup();
    const tomorrow = Date.now() + 2 * 864e5;
    for (const blob of backups[0].values()) blob.modified = tomorrow;
    restoreOver(disks[0], backups[0]);
    await atTime(tomorrow, () => store.repair());
    expect(blobCounts(disks)).toEqual([2, 2, 2, 2, 2, 2]);
  });

  test('gives an error, and not the key, while the disks that would outvote it are away', async () => {
    const { store, disks, backups } = await deletedSinceBackup();
    // Only the objects, so that nothing shows which disks they are.
    for (const at of [0, 1]) restoreOver(disks[at], withoutMarkers(backups[at]));
    for (const at of [2, 3]) disks[at].fail();
    expect(await valueIn(store, 'short')).toBe('ERR_UNRECOVERABLE');
    await expectRejection(keysIn(store), 'ERR_UNRECOVERABLE');
  });
});

test('a disk that is restored just as a repair gives it the epoch brings back no key', async () => {
  const { store, disks, backups } = await deletedSinceBackup({ spec: specOf(3, 3) });
  const epoch = [...disks[0].blobs].filter(([name]) => name.endsWith('.sweep'));
  disks[0].blobs = new Map([...backups[0], ...epoch]);
  for (const at of [1, 2]) disks[at].blobs = backups[at];
  expect([await valueIn(store, 'short'), await wanting(store)]).toEqual([
    'ERR_NOT_FOUND',
    [0, 1, 2],
  ]);
  await store.repair({ grace: 0 });
  expect([await keysIn(store), await wanting(store)]).toEqual([['kept'], []]);
});

test.each([
  [2, 'ERR_UNRECOVERABLE'],
  [3, 'new'],
])(
  'old disks in place of most that took a write, at a quorum of %i, give %s',
  async (quorum, value) => {
    const { store, disks, another } = rig({ spec: specOf(2, 1), quorum });
    await store.put('k', 'old');
    const retired = disks.map((disk) => disk.snapshot());
    await store.put('gone', OLD);
    await store.delete('gone');
    await store.repair({ grace: 0 });
    if (quorum < 3) disks[0].fail();
    await store.put('k', 'new');
    disks[0].heal();
    for (const at of [1, 2]) disks[at].blobs = retired[at];
    expect(await read(another()).then(String, ({ code }) => code)).toBe(value);
  },
);

test('a write to a minority of a mirror outlasts a watermark that has passed it', async () => {
  const { store, disks, another } = rig({ spec: specOf(1, 2) });
  await store.put('gone', OLD);
  for (const at of [1, 2]) disks[at].fail();
  await another({ quorum: 1 }).put('k', NEW);
  for (const disk of disks) disk.heal();
  await store.delete('gone');
  for (const { blobs } of disks) blobs.set(`store/2.${Date.now() + 1000}.sweep`, EMPTY);
  await store.repair({ grace: 0 });
  expect(await valueIn(store)).toBe('new');
});

test('the last copy in a mirror is kept, though the other disks have lost their files', async () => {
  const { store, disks } = await deletedSinceBackup({ spec: specOf(1, 2) });
  for (const { blobs } of disks.slice(1))
    for (const name of withoutMarkers(blobs).keys()) blobs.delete(name);
  await store.repair({ grace: 0 });
  expect(await valueIn(store, 'kept')).toBe('new');
});

test.each<[string, (store: Store, disks: MemoryDisk[]) => Promise<unknown>]>([
  ['a repair of one key', (store) => store.repair('y', { grace: 0 })],
  ['a resumed repair', (store) => store.repair({ after: 'x', grace: 0 })],
  [
    "an earlier release's watermark",
    async (store, disks) => {
      await store.repair('y');
      for (const { blobs } of disks) blobs.set(`store/2.${Date.now() + 1000}.sweep`, EMPTY);
    },
  ],
])('%s does not expire an object that a store has outgrown without a repair', async (_, act) => {
  const { store, disks, another } = rig();
  const narrow = another({ spec: specOf(2, 1), disks: disks.slice(0, 3) });
  for (const key of 'xy') await narrow.put(key, OLD);
  await narrow.delete('y');
  // As the first release left it: no markers, and the later versions on every disk.
  const tombstone = [...disks[0].blobs].filter(([name]) => name.startsWith('k79'));
  for (const disk of disks) disk.blobs = new Map([...withoutMarkers(disk.blobs), ...tombstone]);
  await act(store, disks);
  expect(await valueIn(store, 'x')).toBe('old');
  expect(await store.repair({ grace: 0 })).toMatchObject({ isWhole: true });
  expect(await valueIn(store, 'x')).toBe('old');
});

test('a value that only a disk which is behind can show is not taken for a relic', async () => {
  const { store, disks } = rig({ spec: specOf(1, 2), quorum: 2 });
  await store.put('k', OLD);
  disks[1].fail();
  disks[2].blobs.clear();
  await store.repair({ adopt: true });
  disks[1].heal();
  disks[2].fail();
  await store.put('k', NEW);
  disks[2].heal();
  disks[0].fail();
  expect(await valueIn(store)).toBe('new');
  await store.repair();
  disks[0].heal();
  await store.repair();
  expect(await valueIn(store)).toBe('new');
});

test('a key outlasts the replacement of every disk, with a repair of it alone after each pair', async () => {
  const { store, disks } = rig();
  await store.put('k', OLD);
  for (const at of [0, 2, 4]) {
    for (const { blobs } of disks.slice(at, at + 2)) blobs.clear();
    expect(await valueIn(store)).toBe('old');
    expect(await store.repair('k')).toMatchObject({ isWhole: true });
  }
});

test('a repair leaves alone a commit that is under way below the watermark', async () => {
  const { store, disks, another } = rig();
  await store.put('first', 'x');
  // As a repair leaves them whose clock is a little ahead.
  const time = Date.now() + 600_000;
  for (const { blobs } of disks)
    for (const name of [`2.${time}.sweep`, `${time}.repaired`]) blobs.set(`store/${name}`, EMPTY);
  const commit = hold(disks.slice(2), (call) => call.kind === 'commit' && isRecord(call));
  const put = store.put('k', 'short');
  await commit.reached;
  await another({ readDeadline: 1 }).repair();
  commit.release();
  await put;
  expect(blobCounts(disks)).toEqual([2, 2, 2, 2, 2, 2]);
});

describe('backups that were taken at different times', () => {
  async function skewed() {
    const made = rig();
    const { version } = await made.store.put('k', OLD, { contentType: 'a/b' });
    const early = made.disks.map((disk) => disk.snapshot());
    await made.store.put('k', NEW);
    for (const at of [0, 1, 2, 3]) made.disks[at].blobs = early[at];
    return { ...made, version };
  }

  test('name the older version, which only a rollback restores', async () => {
    const { store, version } = await skewed();
    const lost = { isWhole: false, margin: 0, objects: [{ olderVersion: version }] };
    expect(await store.verify()).toMatchObject(lost);
    expect(await store.repair({ grace: 0 })).toMatchObject(lost);
    expect(await valueIn(store)).toBe('ERR_UNRECOVERABLE');
    expect(await store.repair('k', { rollback: true })).toMatchObject({ isWhole: true });
    expect([await valueIn(store), (await store.stat('k')).contentType]).toEqual(['old', 'a/b']);
    expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy', margin: 2 });
  });

  test.each<[string, (disk: MemoryDisk) => unknown]>([
    ['away', (disk) => disk.fail()],
    ['unreadable', (disk) => disk.fail(({ kind }) => kind === 'read')],
    ['unmounted', (disk) => disk.blobs.clear()],
  ])('are not rolled back while a disk is %s', async (_, harm) => {
    const { disks, another } = await skewed();
    harm(disks[5]);
    const store = another({ quorum: 5 });
    expect(await store.repair('k', { rollback: true })).toMatchObject({ isWhole: false });
    expect(await valueIn(store)).toBe('ERR_UNRECOVERABLE');
  });
});

test.each<[string, (store: Store) => Promise<unknown>]>([
  ['a repair of it', (store) => store.repair('k')],
  ['a put', (store) => store.put('k', OLD)],
])('new disks that were given a key by %s are witnesses for that key alone', async (_, give) => {
  const { store, disks } = rig();
  for (const key of ['k', 'other']) await store.put(key, OLD);
  for (const at of [0, 2]) disks[at].blobs.clear();
  await give(store);
  for (const at of [1, 3]) disks[at].blobs.clear();
  expect(await valueIn(store)).toBe('old');
  expect(await valueIn(store, 'absent')).toBe('ERR_UNRECOVERABLE');
});

describe('a disk that has missed a write', () => {
  test.each<[string, (disk: MemoryDisk) => unknown]>([
    ['was down', (disk) => disk.fail()],
    ['refused the shard', (disk) => disk.fail(({ name }) => name.endsWith('.shard'))],
    ['was unmounted', (disk) => Object.assign(disk, { blobs: new Map() })],
  ])('because it %s needs a repair of all keys', async (_, harm) => {
    const { store, disks, another } = rig({ quorum: 5 });
    await store.put('first', OLD);
    const { blobs } = disks[1];
    harm(disks[1]);
    await store.put('k', OLD);
    Object.assign(disks[1], { blobs }).heal();
    await store.repair('first');
    expect(await wanting(another())).toEqual([1]);
    await store.repair();
    expect(await wanting(another())).toEqual([]);
    expect(disks.map(({ blobs }) => [...blobs.keys()].join())).not.toContainEqual(
      expect.stringMatching(/degraded|missed/),
    );
  });

  test('during a repair still needs one', async () => {
    const { store, disks } = rig({ quorum: 5 });
    const putWithoutDisk = async (key: string) => {
      disks[1].fail(({ kind, name }) => kind === 'write' && name.startsWith('k'));
      await store.put(key, OLD);
      disks[1].heal();
    };
    await putWithoutDisk('k');
    const end = hold(
      disks.slice(0, 1),
      ({ kind, name }) => kind === 'read' && name.startsWith('k6b'),
    );
    const repair = store.repair();
    await end.reached;
    await putWithoutDisk('a');
    end.release();
    await repair;
    expect(await wanting(store)).toEqual([1]);
  });
});

test.each([true, false])(
  'a new disk that took a record but no shard needs a repair, with scrub %s',
  async (scrub) => {
    const { store, disks } = rig();
    await store.put('k', OLD);
    disks[0].blobs.clear();
    disks[0].fail(({ kind, name }) => kind === 'write' && name.endsWith('.shard'));
    expect(await store.repair({ scrub })).toMatchObject({ isWhole: false });
    expect(await wanting(store)).toEqual([0]);
  },
);

test('a disk that refuses writes is read-only until it takes one', async () => {
  const { store, disks } = rig({ quorum: 5 });
  await store.put('k', OLD);
  disks[2].before = ({ kind }) =>
    kind === 'write' && Promise.reject(Object.assign(new Error(), { code: 'EROFS' }));
  await store.put('k', NEW);
  expect((await store.status()).disks[2]).toMatchObject({ state: 'read-only', needsRepair: true });
  disks[2].heal();
  await store.repair();
  expect((await store.status()).disks[2]).toMatchObject({ state: 'ok', needsRepair: false });
});

test("a report's margin is that of the weakest object, healthy or not", async () => {
  const { store, disks, another } = rig();
  expect((await store.verify()).margin).toBeNull();
  await another({ spec: specOf(2, 1), disks: disks.slice(0, 3) }).put('k', OLD);
  await store.repair({ adopt: true });
  await store.put('wide', OLD);
  expect(await store.verify()).toMatchObject({ health: 'healthy', margin: 1 });
  await store.repair({ recode: true });
  expect((await store.verify()).margin).toBe(2);
});

describe('epochs', () => {
  test('a disk that is seen in the middle of another repair is not left behind', async () => {
    const { store, disks, another } = rig();
    await store.put('k', OLD);
    disks[0].blobs.clear();
    // Disk 5 answers the last check of this repair, and the others do so after a second repair.
    const [reached, resume] = [gate(), gate()];
    const onProgress = () => {
      const others = hold(disks.slice(0, 5), ({ name }) => name === 'store/');
      others.reached.then(reached.open);
      resume.opened.then(others.release);
    };
    const repair = store.repair({ onProgress });
    await reached.opened;
    await another().repair();
    resume.open();
    await repair;
    expect(await wanting(store)).toEqual([]);
  });

  test('with half of the disks behind, the other half overrule them', async () => {
    const { store, disks, backups } = await deletedSinceBackup({ spec: specOf(3, 3) });
    for (const at of [0, 1, 2]) disks[at].blobs = backups[at];
    expect(await valueIn(store)).toBe('ERR_NOT_FOUND');
    await store.repair();
    expect([await keysIn(store), await wanting(store)]).toEqual([['kept'], []]);
  });
});

async function atTime(time: number, work: () => Promise<unknown>): Promise<void> {
  const clock = vi.spyOn(Date, 'now').mockReturnValue(time);
  onTestFinished(() => clock.mockRestore());
  await work();
  clock.mockRestore();
}

describe('a clock that is decades ahead', () => {
  const LATER = Date.now() + 70 * 365 * 864e5;

  test('dates no other key, even in its own process', async () => {
    const { store } = rig();
    await store.put('wrong', 'x');
    await atTime(LATER, () => store.delete('wrong').then(() => store.repair({ grace: 0 })));
    const { modified } = await store.put('unrelated', 'x');
    expect(modified.getTime()).toBeLessThan(Date.now() + 60_000);
  });

  test('does not make later values look like relics', async () => {
    const { store, disks } = rig();
    await store.put('wrong', 'x');
    await atTime(LATER, () => store.delete('wrong').then(() => store.repair({ grace: 0 })));
    const early = disks.map((disk) => disk.snapshot());
    await store.put('k', 'short');
    for (const at of [0, 1, 2, 3, 4]) disks[at].blobs = early[at];
    await store.repair({ grace: 0 });
    expect(await keysIn(store)).toEqual(['k']);
  });

  test('leaves a tombstone that is cleared all the same', async () => {
    const { store, disks } = rig();
    await store.put('wrong', 'x');
    await atTime(LATER, () => store.delete('wrong'));
    for (const _ of [1, 2]) await store.repair({ grace: 0 });
    expect(blobCounts(disks)).toEqual([0, 0, 0, 0, 0, 0]);
  });
});
