// The shard coder. The functions that stand on it have their own tests, in in-memory.test.ts.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { Spec } from '../../lib';
import { codeFor } from '../../lib/codes';
import { createShardCoder, type Damage, decodeShards, encodeShards } from '../../lib/shards';
import { IdSource } from '../../lib/shards/format/ids';
import { Scan } from '../../lib/shards/health/scan';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal, expectRejection } from '../support/refusals';
import { FAMILIES, titled } from '../support/specs';
import { readSet } from './support/reader';
import { expectBytes, expectShards, noise } from './support/sets';
import { collector, webStream } from './support/streams';

const CONTENT = noise(20_000);
const WIDE: Spec = { code: 'reed-solomon', data: 10, parity: 4 };
const contentOf = (shards: Uint8Array[]) => readSet(shards.map((s) => Buffer.from(s))).content;

function watchScans() {
  const spy = vi.spyOn(Scan.prototype, 'restoreAll');
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test('a small object is stored in little more than the code needs', () => {
  const coder = createShardCoder({ spec: WIDE });
  expect([coder.disks, coder.spec]).toEqual([14, codeFor(WIDE).spec]);
  expect(14 * coder.shardBytes(1000)).toBeLessThan(8000);
  expect(14 * coder.shardBytes(64_000)).toBeLessThan(96_000);
  expect(encodeShards(noise(1000), { spec: WIDE })[0]).toHaveLength(16_384);
  const labels = { name: 'a.txt', modified: 5 };
  expect(coder.encode(CONTENT, labels)[0]).toHaveLength(coder.shardBytes(CONTENT.length, labels));
});

describe.each(ENGINES)('%s', (engine) => {
  test.each(titled(FAMILIES))('%s takes the straight path through lost disks', async (_, spec) => {
    const scans = watchScans();
    const coder = createShardCoder({ spec, blockSize: 256, engine });
    const shards = coder.encode(CONTENT);
    expectBytes(contentOf(shards), CONTENT);
    const order = new Random(2).sample(upTo(shards.length));
    const lost = order.slice(0, codeFor(spec).tolerance.disks);
    const left = order.map((disk) => (lost.includes(disk) ? null : shards[disk]));
    const heard: Damage[] = [];
    // Another coder's own code is not this one.
    for (const reader of [coder, createShardCoder({ engine })]) {
      expectBytes(reader.decode(left), CONTENT);
      expectBytes(await reader.decodeAsync(left, { onDamage: (d) => heard.push(d) }), CONTENT);
      expectShards(reader.rebuild(left), shards);
    }
    const missing = lost
      .toSorted((a, b) => a - b)
      .map((disk) => ({ kind: 'missing', disk, source: null }));
    expect(heard).toEqual([...missing, ...missing]);
    expect(scans).not.toHaveBeenCalled();
  });

  test.each([1, 16])('no changed byte gets past it, with sectors of %i', (sectorSize) => {
    const spec: Spec = { code: 'reed-solomon', data: 2, parity: 2 };
    const coder = createShardCoder({ spec, blockSize: 32, sectorSize, engine });
    const content = noise(71);
    const shards = coder.encode(content);
    for (const disk of [0, 3]) {
      for (const at of upTo(shards[disk].length)) {
        const changed = shards.with(disk, shards[disk].with(at, shards[disk][at] ^ 4));
        const heard: Damage[] = [];
        const into = new Uint8Array(80).fill(7);
        expectBytes(coder.decode(changed, { into, onDamage: (d) => heard.push(d) }), content);
        expect(
          heard.map((damage) => damage.disk),
          `byte ${at}`,
        ).toEqual([disk]);
        expect([...into.subarray(71)]).toEqual(Array(9).fill(7));
        expectBytes(coder.decode(changed.with(1, null as never)), content);
        expectShards(coder.rebuild(changed), shards);
      }
    }
  });

  test('content of many batches, and of none, has every descriptor', async () => {
    const coder = createShardCoder({ blockSize: 20, engine });
    for (const length of [0, 64 * 341, 64 * 800 + 5]) {
      const shards = await coder.encodeAsync(noise(length));
      expectBytes(contentOf(shards), noise(length));
      expectShards(await coder.rebuildAsync(shards.slice(2)), shards);
    }
  });

  test.each(['intact', 'damaged'])(
    'rebuild gives the wanted shards of a set that is %s',
    (state) => {
      const coder = createShardCoder({ spec: WIDE, blockSize: 512, engine });
      const shards = coder.encode(CONTENT);
      const left = shards.slice(2).map((shard) => shard.slice());
      if (state === 'damaged') left[5][300] ^= 1;
      const wanted = [12, 0, 7];
      const expected = wanted.map((disk) => shards[disk]);
      expectShards(coder.rebuild(left, { wanted }), expected);
      const into = wanted.map(() => new Uint8Array(shards[0].length + 9));
      expect(coder.rebuild(left, { wanted, into })[1].buffer).toBe(into[1].buffer);
      expectShards(
        into.map((bytes) => bytes.subarray(0, -9)),
        expected,
      );
      expect(coder.rebuild(left, { wanted: [] })).toEqual([]);
    },
  );
});

test('one coder reads sets of several layouts and names in turn', () => {
  const sets = [
    encodeShards(CONTENT),
    encodeShards(CONTENT, { name: 'a', sectorSize: 1 }),
    encodeShards(CONTENT, { name: 'b', sectorSize: 1 }),
    encodeShards(CONTENT, { spec: { code: 'reed-solomon', data: 3, parity: 3 }, sectorSize: 1 }),
    createShardCoder().encode(CONTENT),
  ];
  const [coder, scans] = [createShardCoder(), watchScans()];
  for (const shards of [...sets, ...sets]) expectShards(coder.rebuild(shards.slice(1)), shards);
  expect(scans).not.toHaveBeenCalled();
});

test('a later change to its options does not reach a coder', () => {
  const spec = { code: 'reed-solomon' as const, data: 3, parity: 1 };
  const coder = createShardCoder({ spec });
  spec.parity = 2;
  expect(coder.encode(CONTENT)).toHaveLength(4);
});

test('into serves one call at a time, whichever coder makes it', async () => {
  const [first, second] = [createShardCoder(), createShardCoder()];
  const [shards, into] = [first.encode(noise(1e6)), new Uint8Array(1e6)];
  const running = first.decodeAsync(shards, { into });
  expectRefusal(() => second.decode(shards, { into }), 'ERR_INVALID_ARGUMENT', /in use/);
  expectBytes(await running, noise(1e6));
});

test('encodeStream takes bytes, a Blob or a stream, however short or late', async () => {
  const coder = createShardCoder({ spec: WIDE });
  async function* late() {
    await new Promise((resolve) => setTimeout(resolve, 5));
    yield CONTENT;
  }
  for (const source of [CONTENT, new Blob([CONTENT]), webStream(CONTENT), late()]) {
    const sinks = upTo(14).map(collector);
    const summary = await coder.encodeStream(source, sinks, { name: 'n' });
    expect(summary).toMatchObject({ length: CONTENT.length, sectorSize: 1, name: 'n' });
    const shards = sinks.map((sink) => sink.bytes());
    expectBytes(contentOf(shards), CONTENT);
    expectBytes(decodeShards(shards.slice(4)), CONTENT);
  }
  const sinks = upTo(14).map(collector);
  const refused = coder.encodeStream(CONTENT, sinks, { spec: WIDE } as never);
  await expectRejection(refused, 'ERR_INVALID_ARGUMENT', /spec/);
  expect(sinks.every((sink) => sink.destroyed)).toBe(true);
});

test('randomness that was drawn earlier gives no id, as it may be in a snapshot', () => {
  const now = vi.spyOn(Date, 'now').mockReturnValue(1000);
  const draws = vi.spyOn(crypto, 'getRandomValues');
  onTestFinished(() => void vi.restoreAllMocks());
  const ids = new IdSource();
  expect(ids.next()).not.toEqual(ids.next());
  expect(draws).toHaveBeenCalledTimes(1);
  now.mockReturnValue(1001);
  ids.next();
  expect(draws).toHaveBeenCalledTimes(2);
});

describe('what is refused', () => {
  const coder = createShardCoder();
  const shards = coder.encode(CONTENT);

  test.each<[string, () => unknown, RegExp]>([
    ['a spec in place of options', () => createShardCoder(WIDE as never), /"code".*spec/],
    ['a sector of no bytes', () => createShardCoder({ sectorSize: 0 }), /sectorSize/],
    ['a label for the coder', () => createShardCoder({ name: 'a' } as never), /name/],
    ['a spec for one call', () => coder.encode(CONTENT, { spec: WIDE } as never), /spec/],
    ['a name with a folder', () => coder.encode(CONTENT, { name: 'a/b' }), /name/],
    ['wanted for a decode', () => coder.decode(shards, { wanted: [1] } as never), /wanted/],
    ['one index as wanted', () => coder.rebuild(shards, { wanted: 1 as never }), /wanted must/],
    ['a shard past the last', () => coder.rebuild(shards, { wanted: [6] }), /wanted\[0\].*0 to 5/],
    ['a shard wanted twice', () => coder.rebuild(shards, { wanted: [1, 1] }), /shard 1 twice/],
    ['into for other shards', () => coder.rebuild(shards, { wanted: [1], into: [] }), /array of 1/],
    ['a length that is none', () => coder.shardBytes(1.5), /length/],
  ])('%s', (_, call, message) => {
    expectRefusal(call, 'ERR_INVALID_ARGUMENT', message);
  });

  test('a wrong spec or kernel, when the coder is made', () => {
    expectRefusal(() => createShardCoder({ spec: { code: 'raid7' } as never }), 'ERR_INVALID_SPEC');
    expectRefusal(() => createShardCoder({ kernel: 'abacus' }), 'ERR_UNSUPPORTED');
  });
});
