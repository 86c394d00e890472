import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { codeFor } from '../../lib/codes';
import {
  type Damage,
  decodeShards,
  decodeShardsAsync,
  encodeShards,
  encodeShardsAsync,
  rebuildShards,
  rebuildShardsAsync,
  shardBytes,
} from '../../lib/shards';
import { decodeStream } from '../../lib/shards/stream';
import { ENGINES } from '../support/engines';
import { Random, SEEDED } from '../support/random';
import { expectRefusal, expectRejection } from '../support/refusals';
import { FAMILIES, titled } from '../support/specs';
import { readSet } from './support/reader';
import { expectBytes, expectShards, forgeBlock, makeSet, noise, reseal } from './support/sets';
import { bytesOf, SMALL, shardsOf } from './support/streams';

const CONTENT = noise(20_000);
const FAILURE = new Error('it broke');
const buffersOf = (shards: readonly Uint8Array[]) => shards.map((shard) => Buffer.from(shard));

describe.each(ENGINES)('%s', (engine) => {
  test.each(titled(FAMILIES))(
    '%s follows the format, and survives its lost disks',
    async (_, spec) => {
      const options = { ...SMALL, spec, engine };
      const shards = encodeShards(CONTENT, options);
      expectBytes(readSet(buffersOf(shards)).content, CONTENT);
      expect(shards[0].length).toBe(shardBytes(CONTENT.length, options));
      const left = new Random(1).sample(shards).slice(codeFor(spec).tolerance.disks);
      expectBytes(decodeShards([null, ...left, undefined], { engine }), CONTENT);
      expectShards(rebuildShards(left, { engine }), shards);
      const streamed = await shardsOf(CONTENT, options);
      expectShards(await rebuildShardsAsync(streamed.slice(1), { engine }), streamed);
    },
  );

  test('content of any length comes back, through any two lost shards', () => {
    for (const length of [0, 1, 3, 47, 48, 49, 48 * 341, 48 * 341 + 1, 48 * 700]) {
      const shards = encodeShards(noise(length), { blockSize: 16, sectorSize: 1, engine });
      expect(shards[5].length).toBe(shardBytes(length, { blockSize: 16, sectorSize: 1 }));
      expectBytes(decodeShards(shards.slice(2), { engine }), noise(length));
      expectShards(rebuildShards(shards.slice(1, 5), { engine }), shards);
    }
  });

  test('long asynchronous calls let the event loop turn, and can be aborted on the way', async () => {
    const content = noise(engine === 'native' ? 2 ** 25 : 2 ** 22);
    const shards = await encodeShardsAsync(content, { engine });
    expectBytes(await decodeShardsAsync(shards.slice(2), { engine }), content);
    for (const start of [
      (signal: AbortSignal) => encodeShardsAsync(content, { engine, signal }),
      (signal: AbortSignal) => decodeShardsAsync(shards, { engine, signal }),
      (signal: AbortSignal) => rebuildShardsAsync(shards, { engine, signal }),
    ]) {
      const controller = new AbortController();
      setImmediate(() => controller.abort(FAILURE));
      await expect(start(controller.signal)).rejects.toBe(FAILURE);
      await expect(start(controller.signal)).rejects.toBe(FAILURE);
    }
  });

  test('memory that is taken away in mid-call is an error, never a result', async () => {
    const content = noise(2 ** 21);
    const transfer = ({ buffer }: Uint8Array) =>
      structuredClone(0, { transfer: [buffer as ArrayBuffer] });
    const [source, into] = [new Uint8Array(content), new Uint8Array(content.length)];
    const calls = [
      encodeShardsAsync(source, { engine }),
      decodeShardsAsync(encodeShards(content), { engine, into }),
    ].map((call) => expectRejection(call, 'ERR_INVALID_ARGUMENT', /lost its memory/));
    transfer(source);
    transfer(into);
    await Promise.all(calls);
  });
});

test('a spec that is changed between calls is read again', () => {
  const spec = { code: 'reed-solomon' as const, data: 3, parity: 1 };
  expect(encodeShards(CONTENT, { spec })).toHaveLength(4);
  spec.parity = 2;
  expect(encodeShards(CONTENT, { spec })).toHaveLength(5);
  for (const data of [5, 6]) {
    const inherited = Object.create({ code: 'raid5', data });
    expect(encodeShards(CONTENT, { spec: inherited })).toHaveLength(data + 1);
  }
  const boxed = { ...spec, data: Object(3) };
  expectRefusal(() => encodeShards(CONTENT, { spec: boxed }), 'ERR_INVALID_SPEC');
});

test('every set has an id of its own', () => {
  const ids = Array.from({ length: 600 }, () =>
    encodeShards(noise(1), SMALL)[0].slice(16, 32).join(),
  );
  expect(new Set(ids).size).toBe(ids.length);
});

describe('the same answers as from the streams', () => {
  const outcomeOf = async (decode: (onDamage: (damage: Damage) => void) => unknown) => {
    const damage: Damage[] = [];
    try {
      const bytes = (await decode((found) => damage.push(found))) as Uint8Array;
      return { isExact: CONTENT.equals(bytes), damage };
    } catch (error) {
      return { code: (error as { code: string }).code };
    }
  };

  async function expectSameAnswers(shards: (Buffer | null)[]) {
    const before = shards.map((shard) => shard && Buffer.from(shard));
    const streamed = await outcomeOf((onDamage) =>
      bytesOf(decodeStream(shards, { onDamage, stallTimeout: 1e6 })),
    );
    expect(streamed.isExact).not.toBe(false);
    expect(await outcomeOf((onDamage) => decodeShards(shards, { onDamage }))).toEqual(streamed);
    const unheard = streamed.code ? streamed : { ...streamed, damage: [] };
    expect(await outcomeOf(() => decodeShards(shards))).toEqual(unheard);
    expect(
      await outcomeOf((onDamage) => decodeShards(rebuildShards(shards, { onDamage }))),
    ).toEqual(streamed);
    expect(shards.every((shard, at) => !shard || shard.equals(before[at] as Buffer))).toBe(true);
    return streamed;
  }

  test('for flips, cuts, additions, copies and strangers', async () => {
    const [shards, strangers] = [
      encodeShards(CONTENT, SMALL),
      encodeShards(noise(20_000, 2), SMALL),
    ];
    const { length } = shards[0];
    const place = fc.oneof(
      fc.nat(length - 1),
      fc.nat(150),
      fc.nat(300).map((back) => length - 1 - back),
    );
    const kind = fc.constantFrom('flip', 'flip', 'cut', 'append', 'copy', 'stranger', 'lose');
    const seen = new Set<string>();
    const property = fc.asyncProperty(
      fc.array(fc.tuple(kind, fc.nat(5), place), { maxLength: 7 }),
      async (harms) => {
        const list: (Buffer | null)[] = buffersOf(shards);
        for (const [harm, disk, at] of harms) {
          const shard = list[disk];
          if (harm === 'stranger') list[disk] = Buffer.from(strangers[disk % 3]);
          else if (harm === 'lose' || !shard) list[disk] = null;
          else if (harm === 'flip') shard[at] ^= 1;
          else if (harm === 'cut') list[disk] = shard.subarray(0, at);
          else if (harm === 'append') list[disk] = Buffer.concat([shard, noise(at + 1)]);
          else list.push(Buffer.from(shard));
        }
        const { code, damage = [] } = await expectSameAnswers(list);
        for (const found of [code ?? 'fine', ...damage.map((entry) => entry.kind)]) seen.add(found);
      },
    );
    await fc.assert(property, { ...SEEDED, numRuns: 400 });
    expect([...seen].sort().join()).toBe(
      'ERR_UNRECOVERABLE,appended,checksum,fine,foreign,header,missing,trailer,truncated,unrecognised',
    );
  });

  test.each([0, 5])(
    'for a block of shard %i that is wrong under a right checksum',
    async (disk) => {
      const set = await makeSet(CONTENT);
      forgeBlock(set, disk, 0);
      const { damage } = await expectSameAnswers(set.shards.map((path) => readFileSync(path)));
      expect(damage).toMatchObject([{ kind: 'inconsistent', disk }]);
    },
  );

  test('for each reason to fail', async () => {
    const [shards, other] = [1, 2].map(() => buffersOf(encodeShards(CONTENT, SMALL)));
    const changed = (shard: Buffer, change: (descriptor: Buffer) => unknown, starts = [0]) => {
      const copy = Buffer.from(shard);
      for (const start of starts) {
        change(copy.subarray(start));
        reseal(copy.subarray(start));
      }
      return copy;
    };
    const size = 16 * Math.ceil(shards[0][12] / 16);
    for (const [list, code] of [
      [[], 'ERR_UNRECOVERABLE'],
      [[...shards.slice(0, 3), ...other.slice(3)], 'ERR_UNRECOVERABLE'],
      [shards.map((shard) => shard.subarray(0, -2 * size)), 'ERR_UNRECOVERABLE'],
      [[...shards, ...other], 'ERR_AMBIGUOUS'],
      [[changed(shards[0], (header) => header.writeUInt32LE(2, 8))], 'ERR_NEWER_FORMAT'],
      [
        shards.map((shard) => changed(shard, (header) => header.writeUInt32LE(2 ** 30, 36))),
        'ERR_CORRUPT',
      ],
      [
        shards.map((shard) =>
          changed(shard, (trailer) => trailer.fill(1, 56, 64), [-size, -2 * size]),
        ),
        'ERR_CORRUPT',
      ],
    ] as const) {
      expect(await expectSameAnswers([...list])).toEqual({ code });
    }
  });
});

describe('into', () => {
  const size = shardBytes(CONTENT.length, SMALL);
  const shards = encodeShards(CONTENT, SMALL);
  const slices = (memory: Uint8Array, length: number) =>
    shards.map((_, disk) => memory.subarray(1 + disk * length, 1 + (disk + 1) * length));

  test('gets the results, as views, and nothing past them', () => {
    const memory = Buffer.alloc(7 * size + 99, 0xee);
    const into = slices(memory, size + 9);
    for (const results of [
      encodeShards(CONTENT, { ...SMALL, into }),
      rebuildShards(shards.slice(2), { into }),
    ]) {
      expect(results.map(({ byteOffset, length }) => [byteOffset, length])).toEqual(
        into.map(({ byteOffset }) => [byteOffset, size]),
      );
      expect(results[0].buffer).toBe(memory.buffer);
      expect(into.every((bytes) => bytes.subarray(size).every((byte) => byte === 0xee))).toBe(true);
    }
    expectShards(
      into.map((bytes) => bytes.subarray(0, size)),
      shards,
    );
    memory.fill(0xee);
    const content = decodeShards(shards.slice(2), { into: memory.subarray(1) });
    expectBytes(content, CONTENT);
    expect([content.buffer === memory.buffer, memory[0], memory[1 + CONTENT.length]]).toEqual([
      true,
      0xee,
      0xee,
    ]);
  });

  test('is refused before anything is written', async () => {
    const memory = Buffer.alloc(7 * size, 0xee);
    const good = slices(memory, size);
    const detached = new Uint8Array(size);
    structuredClone(0, { transfer: [detached.buffer] });
    const given = buffersOf(shards);
    for (const [into, message] of [
      [memory, /array of 6/],
      [null, /array of 6/],
      [good.slice(1), /array of 6/],
      [good.with(5, good[5].subarray(1)), /into\[5\] has \d+ bytes/],
      [good.with(5, new Uint16Array(size) as never), /into\[5\] must be/],
      [good.with(5, detached), /into\[5\] has lost/],
      [good.with(5, good[0]), /into\[5\] overlaps into\[0\]/],
      [good.with(5, memory.subarray(5 * size)), /into\[5\] overlaps into\[4\]/],
    ] as [never, RegExp][]) {
      expectRefusal(
        () => encodeShards(CONTENT, { ...SMALL, into }),
        'ERR_INVALID_ARGUMENT',
        message,
      );
      expectRefusal(() => rebuildShards(given, { into }), 'ERR_INVALID_ARGUMENT', message);
      await expectRejection(
        encodeShardsAsync(CONTENT, { ...SMALL, into }),
        'ERR_INVALID_ARGUMENT',
        message,
      );
    }
    const overlapping = /overlaps the input/;
    expectRefusal(
      () => encodeShards(memory.subarray(9, 99), { ...SMALL, into: good }),
      'ERR_INVALID_ARGUMENT',
      overlapping,
    );
    expectRefusal(
      () => rebuildShards(given, { into: good.with(5, given[0]) }),
      'ERR_INVALID_ARGUMENT',
      overlapping,
    );
    expectRefusal(
      () => decodeShards([...given, good[1]], { into: memory }),
      'ERR_INVALID_ARGUMENT',
      overlapping,
    );
    for (const into of [memory.subarray(0, CONTENT.length - 1), good, detached] as never[])
      expectRefusal(() => decodeShards(given, { into }), 'ERR_INVALID_ARGUMENT', /into/);
    expect(memory.every((byte) => byte === 0xee)).toBe(true);
    expectShards(given, shards);
  });
});

test.each<[string, () => unknown, RegExp]>([
  ['a string as content', () => encodeShards('text' as never), /bytes must be/],
  ['a misspelt option', () => encodeShards(CONTENT, { sectorsize: 1 } as never), /sectorsize/],
  ['a signal in a synchronous call', () => decodeShards([], { signal: 1 } as never), /signal/],
  ['one shard in place of a list', () => decodeShards(CONTENT as never), /shards must be/],
  [
    'a Blob as a shard in a synchronous call',
    () => decodeShards([null, new Blob([]) as never]),
    /shards\[1\].*asynchronous/,
  ],
  ['a wrong engine', () => decodeShards([], { engine: 'gpu' as never }), /engine/],
  ['a negative length', () => shardBytes(-1), /length/],
])('%s is refused', (_, call, message) => {
  expectRefusal(call, 'ERR_INVALID_ARGUMENT', message);
});
