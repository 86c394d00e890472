import { getEventListeners } from 'node:events';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import type { Spec } from '../../lib';
import { codeFor } from '../../lib/codes';
import { createShardCoder, type Damage, encodeShards, openShards } from '../../lib/shards';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { SEEDED } from '../support/random';
import { expectRefusal, expectRejection } from '../support/refusals';
import { FAMILIES, titled } from '../support/specs';
import { expectBytes, forgeBlock, makeSet, noise, reseal } from './support/sets';
import { bytesOf } from './support/streams';

const CONTENT = noise(20_000);
const FAILURE = new Error('it broke');
const WIDE: Spec = { code: 'reed-solomon', data: 10, parity: 4 };
const coder = createShardCoder({ blockSize: 1024 });
const SHARDS = coder.encode(CONTENT);
const STRANGERS = coder.encode(noise(20_000, 2));
const QUICK = { readDeadline: 5, timeout: 60_000 };

type Read = (shard: Uint8Array, position: number, length: number, signal: AbortSignal) => unknown;
const honest: Read = (shard, position, length) => shard.subarray(position, position + length);

/** Its `conduct` can be changed at any time, and it keeps a log of its reads. */
function sourceOf(shard: Uint8Array, conduct = honest) {
  const source = {
    conduct,
    size: shard.length,
    reads: [] as { length: number; signal: AbortSignal }[],
    read(position: number, length: number, { signal }: { signal: AbortSignal }) {
      expect([position >= 0, length > 0, position + length <= shard.length]).toEqual([
        true,
        true,
        true,
      ]);
      source.reads.push({ length, signal });
      return source.conduct(shard, position, length, signal) as Uint8Array;
    },
  };
  return source;
}
type Source = ReturnType<typeof sourceOf>;

const readsOf = (sources: (Source | null)[]) => sources.flatMap((source) => source?.reads ?? []);
const fetchedBy = (sources: (Source | null)[]) =>
  readsOf(sources).reduce((sum, { length }) => sum + length, 0);

const MISCONDUCT: Record<string, [Read, Damage['kind']]> = {
  throws: [
    () => {
      throw FAILURE;
    },
    'unreadable',
  ],
  'rejects with nothing': [() => Promise.reject(), 'unreadable'],
  hangs: [() => new Promise(() => {}), 'stalled'],
  'gives too few bytes': [
    (shard, at, length) => shard.subarray(at, at + (length >> 1)),
    'truncated',
  ],
  'ignores the range': [(shard) => shard, 'unreadable'],
  'gives text': [() => 'Service Unavailable', 'unreadable'],
  'gives another set': [
    (shard, at, length) => STRANGERS[shard[32]].subarray(at, at + length),
    'checksum',
  ],
};

describe.each(ENGINES)('%s', (engine) => {
  test.each(titled(FAMILIES))('%s is read and rebuilt through its lost disks', async (_, spec) => {
    const shards = createShardCoder({ spec, blockSize: 256 }).encode(CONTENT);
    const { disks } = codeFor(spec).tolerance;
    const set = await openShards(shards.slice(disks).reverse(), { engine });
    expectBytes(await set.read(), CONTENT);
    expectBytes(await set.read({ start: 777, end: 9000 }), CONTENT.subarray(777, 9001));
    for (const disk of [0, shards.length - 1])
      expectBytes(await bytesOf(set.rebuild(disk)), shards[disk]);
    const { health, damage, contentMatches } = await set.verify({ deep: true });
    expect([health, damage.length, contentMatches]).toEqual(['damaged', disks, true]);
  });
});

test('every kind of source will do, and one may reuse its buffer', async () => {
  const scratch = new Uint8Array(2 ** 16);
  const reusing: Read = (shard, at, length) => {
    scratch.set(shard.subarray(at, at + length));
    return scratch.subarray(0, length);
  };
  const heard: Damage[] = [];
  const set = await openShards(
    [
      sourceOf(SHARDS[5], async (shard, at, length) => shard.slice(at, at + length).buffer),
      new Blob([SHARDS[3]]),
      undefined,
      Buffer.from(SHARDS[4]),
      null,
      sourceOf(SHARDS[0], reusing),
      sourceOf(SHARDS[1], reusing),
    ],
    { onDamage: (damage) => heard.push(damage) },
  );
  expect(set.info).toMatchObject({
    length: 20_000,
    shardBytes: SHARDS[0].length,
    spec: coder.spec,
  });
  expectBytes(await set.read(), CONTENT);
  expect(heard).toEqual([{ kind: 'missing', disk: 2, source: null }]);
});

test('any range is right, whole and in chunks', async () => {
  const content = noise(64 * 800 + 5);
  const set = await openShards(createShardCoder({ blockSize: 20 }).encode(content).slice(1));
  const place = fc.oneof(fc.nat(content.length + 9), fc.constantFrom(0, 64, content.length - 1));
  const property = fc.asyncProperty(place, place, async (a, b) => {
    const [start, end] = [Math.min(a, b), Math.max(a, b)];
    expectBytes(await set.read({ start, end }), content.subarray(start, end + 1));
    expectBytes(await bytesOf(set.chunks({ start })), content.subarray(start));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 25 });

  const shards = coder.encode(noise(0));
  const empty = await openShards(shards.slice(2));
  expect([await empty.read(), await bytesOf(empty.chunks())].map(({ length }) => length)).toEqual([
    0, 0,
  ]);
  expectBytes(await bytesOf(empty.rebuild(0)), shards[0]);
});

describe('what is fetched of 40 MB', () => {
  const content = noise(40e6);

  test('a short range takes one block, and one of each shard if that is lost', async () => {
    const sources = createShardCoder({ spec: WIDE })
      .encode(content)
      .map((shard) => sourceOf(shard));
    const range = { start: 655_000, end: 655_099 };
    expectBytes(await (await openShards(sources)).read(range), content.subarray(655_000, 655_100));
    expect(fetchedBy(sources)).toBeLessThan(90_000);
    expectBytes(
      await (await openShards(sources.slice(1))).read(range),
      content.subarray(655_000, 655_100),
    );
    expect(fetchedBy(sources)).toBeLessThan(90_000 + 11 * 65_536);
  });

  test.each<[Spec, number, number]>([
    [WIDE, 1.01, 200],
    [{ code: 'lrc', data: 12, groups: 2, globalParity: 2 }, 0.52, 80],
    [{ code: 'clay', data: 10, parity: 4 }, 0.35, 100],
  ])('a shard of %j takes %d of it, in few reads', async (spec, share, reads) => {
    const shards = createShardCoder({ spec }).encode(content);
    const sources = shards.map((shard, disk) => (disk === 1 ? null : sourceOf(shard)));
    const set = await openShards(sources);
    const chunks: Uint8Array[] = [];
    for await (const chunk of set.rebuild(1)) chunks.push(chunk);
    expectBytes(Buffer.concat(chunks), shards[1]);
    expect(fetchedBy(sources) / content.length).toBeLessThan(share);
    expect(readsOf(sources).length).toBeLessThan(reads);
  });

  test('chunks are fetched only as they are taken, and no longer once they are not', async () => {
    const sources = coder.encode(content).map((shard) => sourceOf(shard));
    const { signal } = new AbortController();
    for await (const _chunk of (await openShards(sources, { signal })).chunks({ signal })) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      break;
    }
    expect(fetchedBy(sources)).toBeLessThan(8e6);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe.each(Object.entries(MISCONDUCT))('a source that %s', (how, [conduct, kind]) => {
  async function open(bad: number, when: 'opening' | 'later', limits = QUICK) {
    const sources = SHARDS.map((shard) => sourceOf(shard));
    const spoil = () =>
      void sources.slice(0, bad).map((source) => Object.assign(source, { conduct }));
    const heard: Damage[] = [];
    if (when === 'opening') spoil();
    const set = await openShards(sources, { ...limits, onDamage: (damage) => heard.push(damage) });
    spoil();
    return { set, heard, sources };
  }

  test.each(['opening', 'later'] as const)('is worked around and reported: %s', async (when) => {
    const { set, heard, sources } = await open(2, when);
    expectBytes(await set.read(), CONTENT);
    expectBytes(await set.read({ start: 5, end: 9 }), CONTENT.subarray(5, 10));
    expectBytes(await bytesOf(set.rebuild(0)), SHARDS[0]);
    for (const source of [0, 1]) {
      const kinds = heard.filter((damage) => damage.source === source).map((damage) => damage.kind);
      expect(kinds).toContainEqual(when === 'later' ? kind : expect.any(String));
    }
    if (how === 'hangs') expect(sources[0].reads.at(-1)?.signal.aborted).toBe(true);

    const { health, damage, margin } = await set.verify({ deep: true });
    expect([health, margin.disks]).toEqual(['damaged', 0]);
    expect(damage.map(({ source }) => source)).toEqual(expect.arrayContaining([0, 1]));
  });

  test.each(['opening', 'later'] as const)('is an error past the margin: %s', async (when) => {
    const { set } = await open(3, when, { readDeadline: 1, timeout: 30 });
    // Of two halves, the other set comes first.
    const other = how === 'gives another set' && when === 'opening';
    await expectRejection(set.read(), 'ERR_UNRECOVERABLE', /more than the code can rebuild/);
    await expectRejection(bytesOf(set.rebuild(other ? 5 : 0)), 'ERR_UNRECOVERABLE');
    expect((await set.verify()).health).toBe('unrecoverable');
  });
});

test('a slow source that is needed is waited for', async () => {
  const slow: Read = async (...args) => {
    await new Promise((resolve) => setTimeout(resolve, 15));
    return honest(...args);
  };
  const sources = [0, 1, 2, 3].map((disk) => sourceOf(SHARDS[disk], disk < 2 ? slow : honest));
  expectBytes(await (await openShards(sources, { readDeadline: 1 })).read(), CONTENT);

  // This one is left behind by the opening, and turns out to be needed.
  const rotten = SHARDS[0].with(200, SHARDS[0][200] ^ 1);
  const late = [rotten, ...SHARDS.slice(1, 4), sourceOf(SHARDS[4], slow)];
  expectBytes(await (await openShards(late, { readDeadline: 1 })).read(), CONTENT);
});

test('a second copy is asked in place of one that hangs', async () => {
  const sources = [0, 1, 2, 3, 0].map((disk) => sourceOf(SHARDS[disk]));
  const set = await openShards(sources, { readDeadline: 20, timeout: 2 ** 40 });
  [sources[0].conduct] = MISCONDUCT.hangs;
  expectBytes(await set.read({ end: 99 }), CONTENT.subarray(0, 100));
});

test('calls at once do not wait behind one another', async () => {
  const sources = SHARDS.map((shard) => sourceOf(shard));
  const set = await openShards(sources, { readDeadline: 2 ** 40 });
  const held: (() => void)[] = [];
  sources[0].conduct = (...args) => new Promise((done) => held.push(() => done(honest(...args))));
  const reads = upTo(100).map((start) => set.read({ start, end: start }));
  await vi.waitFor(() => expect(held).toHaveLength(100));
  for (const answer of held) answer();
  expectBytes(Buffer.concat(await Promise.all(reads)), CONTENT.subarray(0, 100));
});

test('it gives the content whenever a decode in memory does', async () => {
  const { length } = SHARDS[0];
  const place = fc.oneof(
    fc.nat(length - 1),
    fc.nat(150),
    fc.nat(300).map((back) => length - 1 - back),
  );
  const harm = fc.constantFrom('flip', 'flip', 'cut', 'append', 'copy', 'stranger', 'lose', 'ends');
  const outcomes = new Set<string>();
  const property = fc.asyncProperty(
    fc.array(fc.tuple(harm, fc.nat(5), place), { maxLength: 7 }),
    async (harms) => {
      const list: (Buffer | null)[] = SHARDS.map((shard) => Buffer.from(shard));
      for (const [kind, disk, at] of harms) {
        const shard = list[disk];
        if (kind === 'stranger') list[disk] = Buffer.from(STRANGERS[disk % 2]);
        else if (kind === 'lose' || !shard) list[disk] = null;
        else if (kind === 'flip') shard[at] ^= 1;
        else if (kind === 'cut') list[disk] = shard.subarray(0, at);
        else if (kind === 'append') list[disk] = Buffer.concat([shard, noise(at + 1)]);
        else if (kind === 'ends') shard.fill(0, 0, 64).fill(0, Math.max(0, shard.length - 250));
        else list.push(Buffer.from(shard));
      }
      const outcomeOf = (bytes: Promise<Uint8Array>) =>
        bytes.then(
          (found) => (CONTENT.equals(found) ? 'exact' : 'wrong'),
          ({ code }) => code,
        );
      const outcome = await outcomeOf(openShards(list).then((set) => set.read()));
      outcomes.add(outcome);
      if ((await outcomeOf(coder.decodeAsync(list))) === 'exact') expect(outcome).toBe('exact');
    },
  );
  await fc.assert(property, { ...SEEDED, numRuns: 300 });
  expect([...outcomes].sort()).toEqual(['ERR_UNRECOVERABLE', 'exact']);
});

test('a set that has lost every header is known by its trailers', async () => {
  const heard: Damage[] = [];
  const shards = SHARDS.map((shard) => shard.with(0, 0));
  const set = await openShards(shards, { onDamage: (damage) => heard.push(damage) });
  expectBytes(await bytesOf(set.rebuild(2)), SHARDS[2]);
  expect(heard).toEqual(upTo(6).map((disk) => ({ kind: 'header', disk, source: disk })));
});

test('a block that is wrong under a right checksum never ends a whole read, or a rebuild', async () => {
  const made = await makeSet();
  forgeBlock(made, 1, 0);
  const set = await openShards(made.shards.map((path) => readFileSync(path)));
  expectBytes(await set.read(), made.content);
  await expectRejection(bytesOf(set.chunks()), 'ERR_CORRUPT', /does not match its checksum/);
  await expectRejection(bytesOf(set.rebuild(4)), 'ERR_CORRUPT');
  expect((await set.verify()).health).toBe('healthy');
  expect((await set.verify({ deep: true })).damage).toMatchObject([
    { kind: 'inconsistent', disk: 1 },
  ]);
  expectBytes(await bytesOf(set.rebuild(1)), made.originals[1]);
});

test('a signal ends every wait, and the reads behind it', async () => {
  const sources = SHARDS.map((shard) => sourceOf(shard));
  const set = await openShards(sources);
  for (const source of sources) [source.conduct] = MISCONDUCT.hangs;
  for (const start of [
    (signal: AbortSignal) => openShards(sources, { signal }),
    (signal: AbortSignal) => set.read({ signal }),
    (signal: AbortSignal) => bytesOf(set.chunks({ signal })),
    (signal: AbortSignal) => bytesOf(set.rebuild(1, { signal })),
    (signal: AbortSignal) => set.verify({ signal }),
  ]) {
    for (const source of sources) source.reads = [];
    const controller = new AbortController();
    const call = start(controller.signal);
    await vi.waitFor(() => expect(readsOf(sources)).not.toEqual([]), { interval: 1 });
    controller.abort(FAILURE);
    await expect(call).rejects.toBe(FAILURE);
    expect(readsOf(sources).every(({ signal }) => signal.aborted)).toBe(true);
    await expect(start(controller.signal)).rejects.toBe(FAILURE);
  }
});

test('what onDamage throws fails the call', async () => {
  const sources = SHARDS.map((shard) => sourceOf(shard));
  const set = await openShards(sources, { onDamage: MISCONDUCT.throws[0] as () => void });
  sources[0].conduct = () => 'text';
  await expect(set.read()).rejects.toBe(FAILURE);
});

test('each reason not to open', async () => {
  const newer = Buffer.from(SHARDS[0]);
  newer.writeUInt32LE(2, 8);
  const failing = SHARDS.map((shard) => sourceOf(shard, MISCONDUCT.throws[0]));
  for (const [sources, code, message] of [
    [[], 'ERR_UNRECOVERABLE', /none of the 0/],
    [failing, 'ERR_UNRECOVERABLE', /it broke/],
    [SHARDS.map((shard) => shard.subarray(0, 2000)), 'ERR_UNRECOVERABLE', /cut short/],
    [[...SHARDS, ...encodeShards(CONTENT)], 'ERR_AMBIGUOUS', /two different sets/],
    [[reseal(newer)], 'ERR_NEWER_FORMAT', /sources\[0\]/],
    [SHARDS[0], 'ERR_INVALID_ARGUMENT', /sources must be/],
    [['http://127.0.0.1/shard'], 'ERR_INVALID_ARGUMENT', /sources\[0\] must be/],
    [[{ size: '5', read() {} }], 'ERR_INVALID_ARGUMENT', /sources\[0\].size/],
  ] as const)
    await expectRejection(openShards(sources as never), code, message);
  expect(readsOf(failing)).toHaveLength(2 * failing.length);
  await expectRejection(
    openShards(SHARDS, { readDeadline: -1 }),
    'ERR_INVALID_ARGUMENT',
    /readDeadline/,
  );

  const set = await openShards(SHARDS);
  await expectRejection(set.read({ start: 5, end: 4 }), 'ERR_INVALID_ARGUMENT', /end/);
  await expectRejection(set.read({ length: 4 } as never), 'ERR_INVALID_ARGUMENT', /length/);
  await expectRejection(set.verify({ deep: 1 as never }), 'ERR_INVALID_ARGUMENT', /deep/);
  expectRefusal(() => set.rebuild(6), 'ERR_INVALID_ARGUMENT', /index/);
});
