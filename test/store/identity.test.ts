// Disks that are not what their place in the list says: blank, foreign, doubled, or back from the past.
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import type { Store } from '../../lib/store';
import { Random } from '../support/random';
import { expectRefusal, expectRejection } from '../support/refusals';
import { all } from './bytes';
import type { Call, MemoryDisk } from './memory-disk';
import { blobCounts, contentsOf, hold, isRecord, keysIn, NEW, OLD, rig, valueIn } from './support';

const statesOf = async (store: Store) =>
  (await store.status()).disks.map(({ state }) => state).join(' ');
const SOUND = 'ok ok ok ok ok ok';

/** As the first release left its disks. */
function removeMarkers(disks: MemoryDisk[]): void {
  for (const { blobs } of disks)
    for (const name of blobs.keys()) if (name.startsWith('store/')) blobs.delete(name);
}

/** Leaves empty mount points, and returns the function that mounts the disks again. */
function unmount(disks: MemoryDisk[]): () => void {
  const away = disks.map(({ blobs }) => blobs);
  for (const disk of disks) disk.blobs = new Map();
  return () => {
    for (const [at, disk] of disks.entries()) disk.blobs = away[at];
  };
}

async function filled(options = {}) {
  const made = rig(options);
  await made.store.put('k', OLD);
  return made;
}

describe.each(['marked', 'unmarked'])('a disk of another store, with both %s', (age) => {
  test('is named, and never read or written', async () => {
    const [here, there] = [await filled({ quorum: 5 }), await filled()];
    await there.store.delete('k');
    await there.store.put('stranger', NEW);
    if (age === 'unmarked') removeMarkers([...here.disks, ...there.disks]);
    const store = here.another();
    const [own, foreign] = [here.disks[5].blobs, there.disks[5].snapshot()];
    Object.assign(here.disks[5], { blobs: there.disks[5].blobs, calls: [] });

    expect(await statesOf(store)).toBe('ok ok ok ok ok foreign');
    expect([await valueIn(store), await keysIn(store)]).toEqual(['old', ['k']]);
    expect(await store.repair({ grace: 0, adopt: true })).toMatchObject({ isWhole: false });
    await store.put('other', NEW);
    expect(here.disks[5].calls.filter(({ kind }) => kind !== 'list')).toEqual([]);
    expect(here.disks[5].blobs).toEqual(foreign);
    here.disks[5].blobs = own;
    expect(await store.repair()).toMatchObject({ isWhole: true });
    expect(await valueIn(store)).toBe('old');
  });
});

test('a store that has seen its disks does not follow a swap of them all', async () => {
  const [here, there] = [await filled(), await filled()];
  expect(await valueIn(here.store)).toBe('old');
  for (const [at, disk] of here.disks.entries()) disk.blobs = there.disks[at].blobs;
  expect(await valueIn(here.store)).toBe('ERR_UNRECOVERABLE');
  await expectRejection(here.store.put('k', NEW), 'ERR_QUORUM', /another store/);
});

describe('unmounted disks', () => {
  test.each([3, 6])('%i of them take no write, and vouch for nothing', async (count) => {
    const { store, disks, another } = await filled();
    const { id } = await store.status();
    const remount = unmount(disks.slice(0, count));
    for (const client of [store, another({ id: id as string })]) {
      await expectRejection(client.put('k', NEW), 'ERR_QUORUM', /unmounted/);
      await expectRejection(client.delete('k'), 'ERR_QUORUM', /unmounted/);
      for (const call of [
        () => client.stat('k'),
        () => client.stat('none'),
        () => all(client.list()),
      ])
        await expectRejection(call(), 'ERR_UNRECOVERABLE', /mount the disks/);
      expect(
        await client.verify().then(
          ({ health }) => health,
          () => 'unrecoverable',
        ),
      ).toBe('unrecoverable');
    }
    expect(disks.slice(0, count).map(({ blobs }) => blobs.size)).toEqual(Array(count).fill(0));
    remount();
    expect([await valueIn(store), await statesOf(store)]).toEqual(['old', SOUND]);
  });

  test.each([OLD, 'short'])('three that go just before the commit fail it', async (value) => {
    const { store, disks } = await filled();
    const commit = hold(disks, (call) => call.kind === 'write' && isRecord(call));
    const put = store.put('k', value);
    await commit.reached;
    const remount = unmount(disks.slice(3));
    commit.release();
    await expectRejection(put, 'ERR_QUORUM');
    expect(blobCounts(disks.slice(3))).toEqual([0, 0, 0]);
    remount();
    expect(await valueIn(store)).toBe('old');
  });

  test('two that were taken for blank ones do not make a quorum with two others', async () => {
    const { store, disks } = await filled({ quorum: 4 });
    const remount = unmount(disks.slice(0, 2));
    await store.put('other', OLD);
    for (const disk of disks.slice(4)) disk.fail();
    await expectRejection(store.put('k', NEW), 'ERR_QUORUM', /run repair/);
    remount();
    expect(await valueIn(store)).toBe('old');
  });
});

test('mount points that caught a stray record do not speak for the store beside one old disk', async () => {
  const { disks, another } = await filled();
  const old = disks[0].snapshot();
  await another().put('other', NEW);
  const stray = [...old].filter(([name]) => name.endsWith('.record'));
  for (const [at, disk] of disks.entries()) disk.blobs = at === 0 ? old : new Map(stray);
  expect(await valueIn(another(), 'other')).toBe('ERR_UNRECOVERABLE');
});

describe('blank disks', () => {
  test('join on a write while the code survives their loss, and need a repair', async () => {
    const { store, disks } = await filled();
    unmount(disks.slice(0, 2));
    expect(await statesOf(store)).toBe('blank blank ok ok ok ok');
    await store.put('other', NEW);
    const needs = async () =>
      (await store.status()).disks.filter(({ needsRepair }) => needsRepair).length;
    expect([await statesOf(store), await needs()]).toEqual([SOUND, 2]);
    await store.repair();
    expect(await needs()).toBe(0);
  });

  test('do not join beside too many failed ones', async () => {
    const { store, disks } = await filled({ quorum: 4 });
    unmount(disks.slice(0, 2));
    disks[2].fail();
    await expectRejection(store.put('k', NEW), 'ERR_QUORUM');
    expect(await statesOf(store)).toBe('blank blank failed ok ok ok');
  });

  test('join only by adopt where they are refused', async () => {
    const { store, disks } = await filled({ blankDisks: 'refuse' });
    unmount(disks.slice(0, 1));
    await expectRejection(store.put('k', NEW), 'ERR_QUORUM', /disk 0 is blank/);
    expect([(await store.repair()).isWhole, disks[0].blobs.size]).toEqual([false, 0]);
    expect((await store.repair({ adopt: true })).isWhole).toBe(true);
    await store.put('k', NEW);
  });

  test('past the code, adopt keeps what is lost from passing for absent', async () => {
    const { store, disks } = await filled();
    await store.put('short', 'in its record');
    unmount(disks.slice(0, 3));
    expect((await store.repair({ adopt: true })).objects).toMatchObject([
      { key: 'k', health: 'unrecoverable' },
      { key: 'short', isWhole: true },
    ]);
    unmount(disks.slice(3));
    await store.repair({ adopt: true });
    expect([await valueIn(store), await valueIn(store, 'none')]).toEqual([
      'ERR_UNRECOVERABLE',
      'ERR_NOT_FOUND',
    ]);
  });
});

test('a wrong id or policy is refused', async () => {
  const { another } = await filled();
  for (const change of [{ id: 'mine' }, { id: 7 }, { blankDisks: 'take' }])
    expectRefusal(() => another(change as never), 'ERR_INVALID_ARGUMENT');
  expect(await statesOf(another({ id: '0'.repeat(32) }))).toBe(SOUND.replaceAll('ok', 'foreign'));
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'clients that make a store at once make one (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const { disks, another } = rig();
    for (const disk of disks) {
      disk.before = async () => {
        for (let turns = random.below(4) ** 3; turns > 0; turns--) await turn();
      };
    }
    const clients = [another(), another(), another()];
    await Promise.all(clients.map((client, at) => client.put(`${at}`, OLD)));
    for (const client of [...clients, another()]) {
      expect([await keysIn(client), await statesOf(client)]).toEqual([['0', '1', '2'], SOUND]);
      expect(await keysIn(another({ id: (await client.status()).id as string }))).toHaveLength(3);
    }
  },
);

test.each(['in', 'out'])(
  "another store's deletion is not believed if all its disks are swapped %s during a read",
  async (way) => {
    for (let moment = 0; moment < 20; moment++) {
      const [here, there] = [await filled(), await filled()];
      await there.store.delete('k');
      const sides = [here, there].map(({ disks }) => disks.map(({ blobs }) => blobs));
      if (way === 'out') sides.reverse();
      let calls = 0;
      for (const [at, disk] of here.disks.entries())
        disk.before = () => Object.assign(disk, { blobs: sides[Number(calls++ >= moment)][at] });
      expect(await valueIn(here.store), `at call ${moment}`).not.toBe('ERR_NOT_FOUND');
    }
  },
);

test('a record that strayed onto a blank disk and a foreign one does not join two stores', async () => {
  const [here, there] = [await filled(), await filled()];
  await there.store.put('k', NEW);
  await here.store.put('stray', 'x');
  const stray = [...here.disks[0].blobs].filter(([name]) => name.startsWith('k7374'));
  here.disks[0].blobs = new Map(stray);
  here.disks[5].blobs = new Map([...there.disks[5].blobs, ...stray]);
  const store = here.another();
  expect([await valueIn(store), (await store.status()).disks[5].state]).toEqual(['old', 'foreign']);
});

test('a disk that is doubled during a commit does not cost the other its record', async () => {
  const { store, disks } = await filled({ quorum: 5 });
  disks[0].before = ({ kind }) => {
    if (kind === 'commit') disks[0].blobs = disks[1].blobs;
  };
  await store.put('k', 'short');
  const names = disks
    .slice(1)
    .map(({ blobs }) => [...blobs.keys()].filter((name) => name[0] === 'k'));
  expect(names).toEqual(Array(5).fill([expect.stringMatching(/\.5\.record$/)]));
});

describe('a store that was made under two ids', () => {
  const [LEAST, OTHER] = ['1'.repeat(32), '2'.repeat(32)];
  /** Gives each disk these markers in place of the one that names it. */
  async function markedAs(markers: string[][]) {
    const made = await filled({ quorum: 4 });
    for (const [at, { blobs }] of made.disks.entries()) {
      const own = [...blobs.keys()].find((name) => name.endsWith('.disk')) as string;
      for (const [count, marker] of markers[at].entries()) {
        const name = marker.replace('*', `${at}${count}`.repeat(16));
        blobs.set(`store/${name}`, { bytes: Buffer.alloc(0), modified: 0 });
      }
      blobs.delete(own);
    }
    return made;
  }

  test('gives a new disk the least of them, whichever comes first', async () => {
    const other = [`${OTHER}.*.disk`, `${LEAST}.claim`];
    const { disks, another } = await markedAs([...Array(5).fill(other), [`${LEAST}.*.disk`]]);
    unmount([disks[2]]);
    await another().repair();
    const names = [...disks[2].blobs.keys()].filter((name) => name.endsWith('.disk'));
    expect(names).toEqual([expect.stringContaining(LEAST)]);
  });

  test('stays one when the only disk to name both has a late marker too', async () => {
    const both = [`${OTHER}.*.disk`, `${LEAST}.*.disk`, `${LEAST}.*.late.disk`];
    const [least, other] = [[`${LEAST}.*.late.disk`], [`${OTHER}.*.disk`]];
    const { another } = await markedAs([least, least, least, other, other, both]);
    expect([await statesOf(another()), await valueIn(another())]).toEqual([SOUND, 'old']);
  });
});

test('a store whose making is cut off at any call is finished by the next put', async () => {
  for (let at = 0, isReached = true; isReached; at++) {
    const { store, disks, another } = rig();
    let count = 0;
    for (const disk of disks) disk.fail(() => count++ >= at);
    isReached = await store.put('k', OLD).then(
      () => false,
      () => true,
    );
    for (const disk of disks) disk.heal();
    await another().put('k', NEW);
    expect([await valueIn(store), await statesOf(store)], `call ${at}`).toEqual(['new', SOUND]);
  }
});

test.each([1, 2, 6])(
  '%i disks that have lost their markers are known by their objects',
  async (count) => {
    const { disks, another } = await filled();
    removeMarkers(disks.slice(0, count));
    const store = another();
    expect([await valueIn(store), await statesOf(store)]).toEqual(['old', SOUND]);
    await store.repair();
    expect(
      disks.filter(({ blobs }) => [...blobs.keys()].some((name) => name.endsWith('.disk'))),
    ).toHaveLength(6);
  },
);

describe('a replaced disk that returns', () => {
  test('brings back no key that was deleted and cleared', async () => {
    const { store, disks } = await filled();
    const putBack = unmount(disks.slice(0, 1));
    await store.delete('k');
    await store.repair({ grace: 0 });
    expect(blobCounts(disks)).toEqual([0, 0, 0, 0, 0, 0]);
    putBack();
    expect([await valueIn(store), await keysIn(store)]).toEqual(['ERR_NOT_FOUND', []]);
    await store.repair({ grace: 0 });
    expect(blobCounts(disks)).toEqual([0, 0, 0, 0, 0, 0]);
  });

  test('does not hide a value behind a failed commit whose shards are gone', async () => {
    const { store, disks } = await filled();
    disks[0].fail(({ kind }) => kind === 'remove');
    for (const disk of disks.slice(1)) disk.fail((call) => call.kind === 'write' && isRecord(call));
    await expectRejection(store.put('k', NEW), 'ERR_QUORUM');
    for (const disk of disks) disk.heal();
    const putBack = unmount(disks.slice(0, 1));
    await store.repair({ grace: 0 });
    expect((await store.repair({ grace: 0 })).cleared).toBe(5);
    putBack();
    expect(await valueIn(store)).toBe('old');
  });
});

describe('one disk in two places', () => {
  test.each(['marked', 'unmarked'])('counts once, if %s', async (age) => {
    const { disks, another } = await filled();
    if (age === 'unmarked') removeMarkers(disks);
    disks[5].blobs = disks[4].blobs;
    const store = another();
    expect((await store.verify('k')).objects).toMatchObject([
      { health: 'damaged', margin: { disks: 1 } },
    ]);
    expect(await store.repair()).toMatchObject({ isWhole: false });
    expect([await statesOf(store), blobCounts(disks)[4]]).toEqual(['ok ok ok ok ok duplicate', 2]);
  });

  test('crowded shards are spread once there is a disk for them', async () => {
    const { disks, another } = await filled();
    const whole = contentsOf(disks);
    // The first release repaired a doubled disk into this.
    removeMarkers(disks);
    disks[5].blobs = disks[4].blobs = new Map([...disks[4].blobs, ...disks[5].blobs]);
    const store = another();
    expect((await store.verify('k')).objects).toMatchObject([
      {
        health: 'damaged',
        margin: { disks: 1 },
        damage: [{ kind: 'crowded', disk: 5, source: 4 }],
      },
    ]);
    disks[5].blobs = new Map();
    expect(await store.repair()).toMatchObject({ isWhole: true });
    expect(contentsOf(disks)).toEqual(whole);
  });
});

test('a deletion is cleared only after the grace, and when every disk has it', async () => {
  const { store, disks } = await filled();
  await store.delete('k');
  await store.repair();
  disks[0].fail();
  await store.repair({ grace: 0 });
  expect(blobCounts(disks)).toEqual([1, 1, 1, 1, 1, 1]);
  disks[0].heal();
  expect(await store.repair({ grace: 0 })).toMatchObject({ cleared: 6 });
  await store.put('k', NEW);
  expect(await valueIn(store)).toBe('new');
});

test.each([
  [4, 2],
  [1, 2],
])(
  'at %i+%i, a disk from a copy of the store that is ahead costs no object',
  async (data, parity) => {
    const options = { spec: { code: 'reed-solomon', data, parity } } as const;
    const [live, copy] = [await filled(options), rig(options)];
    for (const [at, disk] of copy.disks.entries()) disk.blobs = live.disks[at].snapshot();
    await live.store.put('later', NEW);
    await copy.store.put('later', OLD);
    await copy.store.delete('later');
    await copy.store.repair({ grace: 0 });
    live.disks[0].blobs = copy.disks[0].blobs;

    await expectRejection(live.store.get('later'), 'ERR_UNRECOVERABLE', /disk 0 is ahead/);
    await live.store.repair({ grace: 0 });
    await live.store.repair({ grace: 0, adopt: true });
    expect([await valueIn(live.store), await valueIn(live.store, 'later')]).toEqual(['old', 'new']);
  },
);

test('with an id, neither blank disks nor unmarked ones become the store, and the error says what to do', async () => {
  const { store, disks, another } = await filled();
  const known = another({ id: (await store.status()).id as string });
  removeMarkers(disks);
  await expectRejection(known.get('k'), 'ERR_UNRECOVERABLE', /repair without the id/);
  unmount(disks);
  await expectRejection(
    known.repair({ adopt: true }),
    'ERR_UNRECOVERABLE',
    /none of the store's disks/,
  );
});

test('a repair that was resumed does not call a new disk whole', async () => {
  const { store, disks } = await filled();
  unmount(disks.slice(0, 1));
  expect([(await store.repair({ after: 'a' })).isWhole, (await store.repair()).isWhole]).toEqual([
    false,
    true,
  ]);
});

describe("another store's disk, swapped in while a repair marks the one before it,", () => {
  const isProbe = ({ name }: Call) => name.endsWith('.probe');
  const isMarker = ({ name }: Call) => name.endsWith('.disk');

  test.each([
    ['a copy that is being probed', true, isProbe],
    ['a copy that is being marked', true, isMarker],
    ['a blank disk that is being marked', false, isMarker],
  ])('is not taken for %s', async (_, isCopy, isMoment) => {
    const [own, other] = [rig(), rig()];
    await own.store.put('k', OLD);
    for (const value of [OLD, NEW]) await other.store.put('k', value);
    const [disk, foreign] = [own.disks[5], other.disks[5].snapshot()];
    disk.blobs = isCopy ? own.disks[0].snapshot() : new Map();
    for (const watched of own.disks) {
      watched.before = (call) => {
        if (call.kind === 'commit' && isMoment(call)) disk.blobs = foreign;
      };
    }
    await own.store.repair();
    expect(await statesOf(own.store)).toBe('ok ok ok ok ok foreign');
    expect(await valueIn(own.store)).toBe('old');
    if (isMoment === isProbe) expect(contentsOf([disk])).toEqual(contentsOf([other.disks[5]]));
  });
});

test('a disk is not taken for a copy when its double goes away during the probe', async () => {
  const { disks, another } = await filled();
  const own = disks[0].blobs;
  disks[0].blobs = disks[1].blobs;
  disks[0].before = ({ name }) => {
    if (name.endsWith('.probe')) disks[0].blobs = own;
  };
  const before = [...disks[1].blobs.keys()];
  await another().repair('k');
  expect([disks[0].blobs === own, [...disks[1].blobs.keys()]]).toEqual([true, before]);
});
