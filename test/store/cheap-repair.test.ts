// What a repair and a degraded get really read, counted at the disks.
import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { noise } from '../shards/support/sets';
import { blocksOfDisks } from '../support/patterns';
import { withWrongByte } from '../support/wrong-byte';
import { expectBytes } from './bytes';
import type { MemoryDisk } from './memory-disk';
import {
  blobCounts,
  blobOn,
  contentsOf,
  isRecord,
  isShard,
  isShardRead,
  keysIn,
  NEW,
  OLD,
  read,
  rig,
  valueIn,
} from './support';

const LRC: Spec = { code: 'lrc', data: 12, groups: 2, globalParity: 2 };
const CLAY: Spec = { code: 'clay', data: 8, parity: 4 };

async function filled(spec: Spec, content = noise(200_000), blockSize = 128) {
  const made = rig({ spec, blockSize });
  await made.store.put('k', content);
  const shards = made.disks.map((disk) => Buffer.from(blobOn(disk, 'shard')));
  const tally = { bytes: 0 };
  for (const disk of made.disks) {
    disk.calls = [];
    countReads(disk, tally);
  }
  return { ...made, content, shards, tally };
}

function countReads(disk: MemoryDisk, tally: { bytes: number }): void {
  const open = disk.open.bind(disk);
  disk.open = async (...names) => {
    const file = await open(...names);
    const counted: typeof file.read = async (...range) => {
      const bytes = await file.read(...range);
      tally.bytes += bytes.length;
      return bytes;
    };
    return { ...file, read: counted };
  };
}

const shardReads = (disks: MemoryDisk[]) =>
  disks.map(({ calls }) => calls.filter(isShardRead).length);

describe('repair without a scrub', () => {
  test.each<[Spec, number, number]>([
    [LRC, 0.5, 0.52],
    [CLAY, 2.75 / 8, 0.37],
    [{ code: 'reed-solomon', data: 4, parity: 2 }, 1, 1.01],
  ])('refills a disk of %j from little more than %d of the object', async (spec, least, most) => {
    const { store, disks, content, shards, tally } = await filled(spec, noise(3_000_000), 4096);
    for (const wiped of [0, 3, disks.length - 5]) {
      disks[wiped].blobs.clear();
      tally.bytes = 0;
      const report = await store.repair({ scrub: false });
      expect(report).toMatchObject({ health: 'damaged', isWhole: true });
      expect(report.objects[0].repairedDisks).toEqual([wiped]);
      expect(tally.bytes / content.length).toBeGreaterThanOrEqual(least);
      expect(tally.bytes / content.length).toBeLessThanOrEqual(most);
      expectBytes(blobOn(disks[wiped], 'shard'), shards[wiped]);
      expect((await store.status()).disks[wiped].needsRepair).toBe(false);
    }
  });

  test('reads no shard of an object that lacks none', async () => {
    const { store, disks } = await filled(LRC);
    expect(await store.repair({ scrub: false })).toMatchObject({ health: 'healthy', checked: 1 });
    expect(shardReads(disks)).toEqual(disks.map(() => 0));
  });

  test('fetches neighbouring blocks in one request', async () => {
    const { store, disks } = await filled(CLAY, noise(50_000));
    disks[0].blobs.clear();
    await store.repair({ scrub: false });
    expect(shardReads(disks)).toEqual([0, ...Array(11).fill(1)]);
  });

  test.each([LRC, CLAY])('of %j reads around a bad block, and reports it', async (spec) => {
    const { store, disks, set, shards, content, tally } = await filled(spec);
    disks[0].blobs.clear();
    blobOn(disks[1], 'shard')[set.stripeOffset(1) + 5] ^= 1;
    const { isWhole, objects } = await store.repair({ scrub: false });
    expectBytes(blobOn(disks[0], 'shard'), shards[0]);
    expect(tally.bytes).toBeLessThan(0.8 * content.length);
    expect(isWhole).toBe(false);
    expect(objects[0].damage).toMatchObject([
      { kind: 'missing', disk: 0 },
      { kind: 'checksum', disk: 1, source: 1, blocks: { stripe: 1, count: 1 } },
    ]);
    expect((await store.status()).disks[0].needsRepair).toBe(false);
    expect((await store.repair()).isWhole).toBe(true);
    expectBytes(blobOn(disks[1], 'shard'), shards[1]);
  });

  test.each([LRC, CLAY])('of %j reads around a helper that fails', async (spec) => {
    const { store, disks, shards } = await filled(spec);
    disks[0].blobs.clear();
    disks[2].fail(isShardRead);
    const { objects } = await store.repair({ scrub: false });
    expectBytes(blobOn(disks[0], 'shard'), shards[0]);
    expect(objects[0].damage.map(({ kind }) => kind)).toContain('unreadable');
  });

  test.each<[Spec, string]>([
    [{ code: 'reed-solomon', data: 4, parity: 2 }, 'healthy'],
    [LRC, 'damaged'],
    [CLAY, 'damaged'],
  ])('of %j beside a wrong block with a right checksum leaves it %s', async (spec, health) => {
    const { store, disks, set, shards } = await filled(spec);
    disks[0].blobs.clear();
    blobOn(disks[1], 'shard').set(
      withWrongByte(shards[1], set.stripeOffset(1), set.full.slotBytes),
    );
    await store.repair({ scrub: false });
    expect((await store.verify({ deep: true })).health).toBe(health);
    expect(await store.repair()).toMatchObject({ health, isWhole: true });
    for (const disk of [0, 1]) expectBytes(blobOn(disks[disk], 'shard'), shards[disk]);
  });

  test.each<[Spec, number]>([
    [{ code: 'clay', data: 4, parity: 2 }, 6],
    [{ code: 'lrc', data: 6, groups: 2, globalParity: 2 }, 10],
  ])('of %j from a wrong block leaves a set that survives its margin', async (spec, count) => {
    for (let wrong = 0; wrong < count; wrong++) {
      for (let refilled = 0; refilled < count; refilled++) {
        if (wrong === refilled) continue;
        const { store, disks, set, shards, content } = await filled(spec, noise(2100), 68);
        const slot = set.stripeOffset(0) + (refilled % set.code.rows) * set.full.slotBytes;
        const bytes = blobOn(disks[wrong], 'shard');
        bytes.set(withWrongByte(shards[wrong], slot, set.full.slotBytes));
        disks[refilled].blobs.clear();
        await store.repair({ scrub: false });
        const { margin } = await store.verify({ deep: true });
        const sound = disks.filter((_, disk) => disk !== wrong && disk !== refilled);
        for (const { blobs } of sound.slice(0, margin as number)) blobs.clear();
        expect((await store.repair()).isWhole, `${wrong} ${refilled}`).toBe(true);
        expectBytes(await read(store), content);
      }
    }
  });

  test('reports an object that turns out to be lost, and changes none of what is left', async () => {
    const { store, disks, set } = await filled({ code: 'raid5', data: 3 });
    disks[0].blobs.clear();
    blobOn(disks[1], 'shard')[set.stripeOffset(2)] ^= 1;
    const before = contentsOf(disks.slice(1));
    expect((await store.repair({ scrub: false })).health).toBe('unrecoverable');
    expect(contentsOf(disks.slice(1))).toEqual(before);
  });
});

test.each([LRC, CLAY])('a degraded get of %j fetches what the plan reads', async (spec) => {
  const { store, disks, content, tally } = await filled(spec);
  disks[0].fail();
  expectBytes(await read(store), content);
  expect(tally.bytes / content.length).toBeLessThan(1.05);
  for (const disk of disks) disk.calls = [];
  expectBytes(await read(store, 'k', { start: 3, end: 9 }), content.subarray(3, 10));
  const blocks = disks
    .flatMap(({ calls }) => calls.filter(isShardRead))
    .reduce((sum, { length = 0 }) => sum + length / 128, 0);
  expect(blocks).toBe(
    createCodec(spec).plan(blocksOfDisks(createCodec(spec), [0]), [0]).reads.length,
  );
});

describe('an LRC that has lost more disks than it is sure to survive', () => {
  const [DECODABLE, FATAL] = [
    [0, 1, 6, 7],
    [0, 1, 2, 3],
  ];

  test('is read and listed where the rest decode, and is an error where they do not', async () => {
    for (const [dead, outcome] of [
      [DECODABLE, 'old'],
      [FATAL, 'ERR_UNRECOVERABLE'],
    ] as const) {
      const { disks, another } = await filled(LRC, OLD);
      for (const disk of dead) disks[disk].fail();
      expect(await valueIn(another())).toBe(outcome);
      expect(await keysIn(another())).toEqual(['k']);
    }
  });

  test.each([true, false])(
    'takes in blank disks only where the rest decode; scrub %s',
    async (scrub) => {
      const { store, disks, shards } = await filled(LRC);
      for (const disk of DECODABLE) disks[disk].blobs.clear();
      expect(await store.repair({ scrub })).toMatchObject({ health: 'damaged', isWhole: true });
      for (const disk of DECODABLE) expectBytes(blobOn(disks[disk], 'shard'), shards[disk]);

      for (const disk of FATAL) disks[disk].blobs.clear();
      const before = contentsOf(disks);
      expect((await store.repair({ scrub, grace: 0 })).health).toBe('unrecoverable');
      expect(contentsOf(disks)).toEqual(before);
    },
  );

  test('keeps a version that still decodes while the next one may be withdrawn', async () => {
    const { store, disks } = await filled(LRC, OLD);
    const earlier = disks.map((disk) => disk.snapshot());
    await store.put('k', NEW);
    for (const [at, disk] of disks.entries()) {
      for (const [name, blob] of DECODABLE.includes(at) ? [] : earlier[at])
        if (isShard({ name }) || isRecord({ name })) disk.blobs.set(name, blob);
    }
    const before = blobCounts(disks);
    expect((await store.repair()).cleared).toBe(0);
    expect(blobCounts(disks)).toEqual(before);
    expect((await store.repair({ grace: 0 })).cleared).toBe(24);
  });
});
