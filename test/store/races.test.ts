import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Random } from '../support/random';
import { expectRejection } from '../support/refusals';
import { all, bytesOf, expectBytes, gate } from './bytes';
import {
  blobCounts,
  eventually,
  hold,
  isRecord,
  isShard,
  NEW,
  OLD,
  read,
  rig,
  valueIn,
} from './support';

test.each([1, 2, 3, 4, 5, 6])('writers, readers and repair race (seed %i)', async (seed) => {
  const random = new Random(seed);
  const { store, disks, another } = rig({ quorum: seed > 3 ? 4 : 6 });
  for (const disk of disks) {
    disk.holdsOpenBlobs = seed % 2 === 0;
    disk.before = async () => {
      for (let turns = random.below(4) ** 3; turns > 0; turns--) await turn();
    };
  }
  // A value's length is its seed, so a reader can tell that it is whole.
  const put = (size: number) => another().put('k', bytesOf(size, size));
  const acknowledged = [(await put(300)).version];
  const write = async (first: number) => {
    for (let size = first; size < first + 6; size++) acknowledged.push((await put(size)).version);
  };
  const check = async () => {
    const floor = acknowledged.toSorted().at(-1) as string;
    const stream = await store.get('k');
    expect(stream.info.version >= floor).toBe(true);
    expectBytes(Buffer.concat(await all(stream)), bytesOf(stream.info.size, stream.info.size));
  };
  const repeat = async (work: () => Promise<unknown>) => {
    for (let round = 0; round < 8; round++) await work();
  };
  await Promise.all([
    write(400),
    write(500),
    write(600),
    repeat(check),
    repeat(check),
    repeat(() => store.repair()),
  ]);
  expect((await store.stat('k')).version).toBe(acknowledged.toSorted().at(-1));
  await store.repair({ grace: 0 });
  expect(blobCounts(disks)).toEqual([2, 2, 2, 2, 2, 2]);
  await check();
});

test('a reader keeps its version through a put, also on disks like S3', async () => {
  const { store, disks } = rig({ blockSize: 65_536 });
  const big = bytesOf(9_000_000);
  for (const disk of disks) disk.holdsOpenBlobs = false;
  await store.put('k', big);
  const stream = await store.get('k');
  await store.put('k', NEW);
  expectBytes(Buffer.concat(await all(stream)), big);
  await eventually(() => expect(blobCounts(disks)).toEqual([1, 1, 1, 1, 1, 1]));
});

test('a reader whose version another process removes is told so', async () => {
  const [here, there] = [rig({ blockSize: 65_536 }), rig()];
  for (const disk of here.disks) disk.holdsOpenBlobs = false;
  await here.store.put('k', bytesOf(9_000_000));
  const stream = await here.store.get('k');
  for (const [at, disk] of here.disks.entries())
    there.disks[at].blobs = new Map([...disk.blobs].filter(([name]) => name.startsWith('store/')));
  await there.store.put('k', NEW);
  for (const [at, disk] of here.disks.entries()) disk.blobs = there.disks[at].blobs;
  await expectRejection(all(stream), 'ERR_REPLACED');
});

test('a later put wins although its clock is behind', async () => {
  const { store } = rig();
  await store.put('k', OLD);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(1000);
  onTestFinished(() => clock.mockRestore());
  await store.put('k', NEW);
  expect(await valueIn(store)).toBe('new');
});

test('a put takes from its source no faster than the slowest disk writes', async () => {
  const { store, disks } = rig({ blockSize: 65_536 });
  const [resume, chunk] = [gate(), bytesOf(2 ** 20)];
  disks[5].before = (call) => isShard(call) && resume.opened;
  let taken = 0;
  function* source() {
    while (taken++ < 16) yield chunk;
  }
  const put = store.put('k', source());
  await eventually(() => expect(taken).toBeGreaterThan(0));
  for (let turns = 0; turns < 500; turns++) await turn();
  expect(taken).toBeLessThan(4);
  resume.open();
  await put;
  expectBytes(await read(store, 'k', { start: 15 * 2 ** 20 }), chunk);
});

test.each([1, 6])(
  'a put that loses a shard is not saved by a later commit on %i disks that is then withdrawn',
  async (count) => {
    const { store, disks } = rig();
    await store.put('k', OLD);
    const commit = hold(disks, (call) => call.kind === 'write' && isRecord(call));
    const put = store.put('k', NEW);
    await commit.reached;
    const later = `k6b/7fffffffffff-${'0'.repeat(32)}.deleted.record`;
    disks[0].blobs = new Map(
      [...disks[0].blobs].filter(([name]) => count > 1 && name.startsWith('store/')),
    );
    for (const { blobs } of disks.slice(0, count))
      blobs.set(later, { bytes: Buffer.alloc(0), modified: 0 });
    // A fault takes its record from a disk too, as only a later write that had succeeded would.
    disks[1].before = ({ kind, name }) => kind === 'committed' && disks[1].blobs.delete(name);
    commit.release();
    await expectRejection(put, 'ERR_QUORUM');
    for (const { blobs } of disks) blobs.delete(later);
    expect(await valueIn(store)).toBe('old');
  },
);
