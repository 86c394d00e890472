import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { directoryDisk } from '../../lib/store';
import { expectRefusal, expectRejection } from '../support/refusals';
import { customMatrix, FAMILIES, titled } from '../support/specs';
import { all, bytesOf, chunksOf, expectBytes } from './bytes';
import {
  blobCounts,
  contentsOf,
  keysIn,
  NEW,
  OLD,
  read,
  rig,
  temporaryFolder,
  valueIn,
} from './support';

test('put, stat, get, list, replace and delete', async () => {
  const { store, disks } = rig();
  const first = await store.put('k', OLD);
  expect(first).toEqual({
    key: 'k',
    size: 700,
    version: expect.any(String),
    modified: expect.any(Date),
    checksum: expect.stringMatching(/^[0-9a-f]{16}$/),
    contentType: null,
    metadata: {},
  });
  expect(await store.stat('k')).toEqual(first);
  const second = await store.put('k', NEW);
  expect(second.version > first.version).toBe(true);
  const stream = await store.get('k');
  expect(stream.info).toEqual(second);
  expectBytes(Buffer.concat(await all(stream)), NEW);
  const { key, size, version, modified } = second;
  expect(await all(store.list())).toEqual([{ key, size, version, modified }]);
  expect(blobCounts(disks)).toEqual([2, 2, 2, 2, 2, 2]);

  expect([await store.delete('k'), await store.delete('k')]).toEqual([true, false]);
  expect(await store.delete('never')).toBe(false);
  expect(blobCounts(disks)).toEqual([1, 1, 1, 1, 1, 1]);
  expect(await keysIn(store)).toEqual([]);
  for (const call of [
    () => store.get('k'),
    () => store.stat('k'),
    () => store.verify('never'),
    () => store.repair('never'),
  ]) {
    await expectRejection(call(), 'ERR_NOT_FOUND');
  }
  await store.put('k', OLD);
  expect(await valueIn(store)).toBe('old');
});

test('every kind of source, also one that reuses its buffer', async () => {
  function* reusing() {
    const buffer = Buffer.alloc(100);
    for (let at = 0; at < OLD.length; at += 100) yield buffer.fill(OLD.subarray(at, at + 100));
  }
  const { store } = rig();
  const sources = [
    new Uint8Array(OLD),
    Readable.from(chunksOf(OLD, 9)),
    new Blob([OLD]).stream(),
    chunksOf(OLD, 1),
    reusing(),
  ];
  for (const [i, source] of sources.entries()) {
    await store.put(`${i}`, source);
    expect(await valueIn(store, `${i}`)).toBe('old');
  }
});

test('odd keys are distinct, stay inside the directories and list in byte order', async () => {
  const long = 'x'.repeat(96);
  const keys = [
    ...['../x', '..', '/', 'a', 'a/b', 'A', 'a\\b', '\0', 'a\n', 'CON', '\u00e9', 'e\u0301'],
    ...['\ufeffa', '\uffff', '😀', long.slice(1), long, `${long}b`, `${long}a`, `${long}ab`],
    ...[`${long.slice(1)}é`, 'é'.repeat(512), '\x01'.repeat(1024)],
  ];
  const root = temporaryFolder();
  const disks = ['0', '1'].map((name) => directoryDisk(join(root, name)));
  const { store } = rig({ spec: { code: 'raid5', data: 1 }, disks });
  await Promise.all(keys.map((key) => store.put(key, Buffer.from(key))));
  for (const key of keys) expect((await read(store, key)).toString()).toBe(key);
  keys.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  for (const prefix of ['', 'a', 'a/', 'é', long, `${long}a`, 'none']) {
    expect(await keysIn(store, prefix)).toEqual(keys.filter((key) => key.startsWith(prefix)));
  }
  expect(readdirSync(root).sort()).toEqual(['0', '1']);
  expect(await store.verify()).toMatchObject({ health: 'healthy', checked: keys.length });
});

test('wrong arguments are refused before a disk is touched', async () => {
  const { store, disks, another } = rig();
  for (const key of ['', 'x'.repeat(1025), 'é'.repeat(513), '\ud800', 7, null] as string[]) {
    await expectRejection(store.put(key, OLD), 'ERR_INVALID_ARGUMENT', /key/);
    for (const method of ['get', 'stat', 'delete', 'verify', 'repair'] as const) {
      await expectRejection(store[method](key), 'ERR_INVALID_ARGUMENT', /key/);
    }
  }
  for (const options of [
    { start: -1 },
    { start: 0.5 },
    { start: 5, end: 4 },
    { stop: 1 },
    { signal: 1 },
  ]) {
    await expectRejection(store.get('k', options as never), 'ERR_INVALID_ARGUMENT');
  }
  await expectRejection(store.put('k', 7 as never), 'ERR_INVALID_ARGUMENT');
  await expectRejection(store.repair({ grace: -1 }), 'ERR_INVALID_ARGUMENT');
  for (const change of [
    { quorum: 3 },
    { quorum: 7 },
    { timeout: 0 },
    { qourum: 5 },
    { disks: disks.slice(1) },
    { disks: disks.map(() => disks[0]) },
    { disks: [1, 2, 3, 4, 5, 6] },
    { spec: customMatrix([1, 0, 0, 0], [1, 0, 0, 0]), quorum: 5 },
  ]) {
    expectRefusal(() => another(change as never), 'ERR_INVALID_ARGUMENT');
  }
  expect(disks.flatMap(({ calls }) => calls)).toEqual([]);
});

test.each([0, 1, 255, 256, 257, 600])('ranges at every boundary of %i bytes', async (size) => {
  const { store, disks } = rig();
  const bytes = bytesOf(size);
  await store.put('k', bytes);
  // The last stripe of 600 bytes has blocks of 22.
  const near = [0, 64, 256, 512, 534, size]
    .filter((at) => at <= size)
    .flatMap((at) => [at - 1, at, at + 1]);
  const edges = [...new Set(near)].filter((at) => at >= 0);
  for (const down of [[], [0, 3]]) {
    for (const disk of down) disks[disk].fail();
    for (const start of edges) {
      for (const end of [...edges.filter((at) => at >= start), undefined]) {
        const expected = bytes.subarray(start, (end ?? size) + 1);
        expectBytes(await read(store, 'k', { start, end }), expected, `${start}-${end}`);
      }
    }
  }
});

test('an object of several batches, whole and across their seams', async () => {
  const { store, disks } = rig({ blockSize: 65_536, sectorSize: 4096 });
  const bytes = bytesOf(9_000_000);
  await store.put('k', chunksOf(bytes));
  disks[2].fail();
  expectBytes(await read(store), bytes);
  expectBytes(await read(store, 'k', { start: 7, end: 8_000_000 }), bytes.subarray(7, 8_000_001));
});

test.each(titled(FAMILIES))('%s loses disks, reads and is repaired', async (_, spec) => {
  const { store, disks, set } = rig({ spec });
  const bytes = bytesOf(2 * set.full.contentBytes + 37);
  await store.put('k', bytes);
  const before = contentsOf(disks);
  for (const disk of disks.slice(0, set.code.tolerance.disks)) disk.blobs.clear();
  expectBytes(await read(store), bytes);
  expectBytes(await read(store, 'k', { start: 3, end: 99 }), bytes.subarray(3, 100));
  expect(await store.repair()).toMatchObject({ health: 'damaged', isWhole: true });
  expect(contentsOf(disks)).toEqual(before);
});

test('objects outlive a change of code, and of the order of the disks', async () => {
  const { store, disks, another } = rig();
  await store.put('k', OLD);
  const changed = another({ spec: { code: 'raid5', data: 5 }, disks: disks.toReversed() });
  disks[1].blobs.clear();
  expect(await valueIn(changed)).toBe('old');
  expect(await changed.repair()).toMatchObject({ isWhole: true });
  expect(blobCounts(disks)).toEqual([2, 2, 2, 2, 2, 2]);
  expect(await store.verify({ deep: true })).toMatchObject({ health: 'healthy' });
});

test('two disks that are one directory are refused, as they would fail together', async () => {
  const root = temporaryFolder();
  const disks = [...'012341'].map((name) => directoryDisk(join(root, name)));
  const { store } = rig({ disks });
  await expectRejection(store.put('k', OLD), 'ERR_INVALID_ARGUMENT', /disks 1 and 5/);
  expect(await keysIn(store)).toEqual([]);
});
