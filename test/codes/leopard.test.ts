import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { codeFor } from '../../lib/codes';
import { Planner } from '../../lib/planner/planner';
import { decodeShards, encodeShards, rebuildShards } from '../../lib/shards';
import { referenceFor } from '../reference';
import { FALLBACKS, nameOf } from '../support/engines';
import { blocksOfDisks, upTo } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { label } from '../support/specs';
import { expectBlocks, withNulls } from '../support/stripes';
import { readSpecVectors, sha256, vectorInput } from '../support/vectors';

const CASES = readSpecVectors('leopard');
const WIDEST = { code: 'leopard', data: 32768, parity: 32768 } as const;

/** `count` of the blocks, ascending, in time that is linear in their number. */
function someOf(blocks: number, count: number, random: Random): number[] {
  let left = count;
  return upTo(blocks).filter((block) => random.below(blocks - block) < left && left-- > 0);
}

test('the reference reproduces the peers, at both rates and both sizes of word', () => {
  const small = CASES.filter(({ spec }) => spec.data + spec.parity <= 250);
  expect(small).toHaveLength(5);
  for (const { spec, size, parity_sha256 } of small) {
    const stripe = referenceFor(spec).encode(upTo(spec.data).map((at) => vectorInput(at, size)));
    expect(sha256(Buffer.concat(stripe.slice(spec.data))), label(spec)).toBe(parity_sha256);
  }
});

describe.each([{ engine: 'native' } as const, ...FALLBACKS].map((on) => [nameOf(on), on] as const))(
  '%s',
  (name, options) => {
    const cases = CASES.filter(({ spec }) => name !== 'js' || spec.data < 10_000);
    test.each(cases.map((entry) => [label(entry.spec), entry] as const))(
      "writes the peer's parity, and rebuilds from it: %s",
      (_, { spec, size, parity_sha256 }) => {
        const codec = createCodec(spec, options);
        const stripe = codec.allocate(size);
        for (const block of codec.dataBlocks) stripe[block].set(vectorInput(block, size));
        codec.encode(stripe);
        expect(sha256(Buffer.concat(stripe.slice(spec.data)))).toBe(parity_sha256);
        expect(codec.verify(stripe)).toBe(true);

        const random = new Random(spec.data);
        for (const count of [spec.parity, 1 + random.below(spec.parity), 1]) {
          const blocks = [...stripe] as (Uint8Array | null)[];
          for (const block of someOf(stripe.length, count, random)) blocks[block] = null;
          codec.reconstruct(blocks);
          expectBlocks(blocks, stripe, `after losing ${count}`);
        }
      },
    );
  },
);

test.each([
  [{ code: 'leopard', data: 1000, parity: 200 }, 'transform', 'transform'],
  [{ code: 'reed-solomon', data: 32, parity: 32 }, 'circuit for transform', 'transform'],
  [{ code: 'reed-solomon', data: 100, parity: 100, matrix: 'cauchy' }, 'transform', 'transform'],
  [{ code: 'reed-solomon', data: 10, parity: 4 }, 'circuit for cauchy', 'cauchy'],
])('%j is encoded by %s steps, and rebuilt by %s steps', (spec, ...expected) => {
  const code = codeFor(spec);
  [code.parityBlocks, upTo(spec.parity)].forEach((lost, at) => {
    const kinds = new Planner(code)
      .rebuild(lost, lost)
      ?.steps.map((step) =>
        step.kind === 'circuit' ? `circuit for ${step.plain.kind}` : step.kind,
      );
    expect(new Set(kinds)).toEqual(new Set([expected[at]]));
  });
});

test('threads and slices give the bytes of one pass', async () => {
  const spec: Spec = { code: 'leopard', data: 300, parity: 100 };
  const codec = createCodec(spec, { engine: 'native' });
  const stripe = codec.split(new Uint8Array(Buffer.alloc(300 * 20_032, new Random(3).bytes(9973))));
  const lost = someOf(400, 100, new Random(4));
  for (const options of [{ threads: 3 }, { engine: 'fallback' }] as const) {
    const [now, later] = [withNulls(stripe, lost), withNulls(stripe, lost)];
    createCodec(spec, options).reconstruct(now);
    await createCodec(spec, options).reconstructAsync(later);
    for (const blocks of [now, later]) expectBlocks(blocks, stripe, JSON.stringify(options));
  }
});

test.each<Spec>([
  { code: 'leopard', data: 1000, parity: 200 },
  { code: 'leopard', data: 130, parity: 300 },
  { code: 'clay', data: 10, parity: 4 },
])('%j, with many outputs, takes progressive inputs in batches', (spec) => {
  const codec = createCodec(spec);
  const random = new Random(7);
  const stripe = codec.split(random.bytes(64 * codec.dataBlocks.length));
  const lost = codec.rows > 1 ? blocksOfDisks(codec, [3]) : someOf(stripe.length, 200, random);
  const [encoder, rebuilder] = [codec.progressive(64), codec.progressiveRebuild(64, lost)];
  const buffer = new Uint8Array(64);
  for (const [progressive, outputs] of [
    [encoder, codec.parityBlocks],
    [rebuilder, lost],
  ] as const) {
    for (const index of random.sample(progressive.missing)) {
      buffer.set(stripe[index]);
      progressive.add(index, buffer);
    }
    expectBlocks(
      progressive.finish(),
      outputs.map((block) => stripe[block]),
    );
  }
});

test('the widest code plans and updates without its matrix, and refuses what needs one', () => {
  const codec = createCodec(WIDEST);
  const lost = someOf(65_536, 32_768, new Random(1));
  expect(codec.canRecover(lost)).toBe(true);
  expect(codec.canRecover(upTo(32_769))).toBe(false);
  expect(codec.recoverable(upTo(32_769))).toEqual([]);
  const { reads, writes } = codec.plan(lost);
  expect([reads.length, new Set([...reads, ...writes]).size]).toEqual([32_768, 65_536]);

  const stripe = codec.allocate(64);
  codec.update(stripe, 12_345, new Random(2).bytes(64));
  expect(stripe[65_535].some(Boolean)).toBe(true);
  expect(codec.verify(stripe)).toBe(true);
  expect(codec.locate(stripe)).toBeNull();
});

test.each([
  [{ data: 32_769, parity: 32_767 }, /takes 65537 points.*use fewer blocks/],
  [{ data: 200, parity: 50, bits: 8 }, /takes 264 points.*use 16 bits/],
  [{ data: 100, parity: 40_000, rate: 'high' }, /use the other rate/],
  [{ data: 4, parity: 2, bits: 12 }, /bits.*8 or 16/],
  [{ data: 4, parity: 2, rate: 'middle' }, /rate/],
  [{ data: 4, parity: 2, words: 'big-endian' }, /words/],
  [{ data: 4, parity: 0 }, /parity/],
])('%j is refused', (fields, message) => {
  const make = () => createCodec({ code: 'leopard', ...fields } as Spec);
  expectRefusal(make, 'ERR_INVALID_SPEC', message);
});

test.each([
  [300, 20],
  [20, 300],
  [200, 100],
])('reed-solomon %i+%i points to it', (data, parity) => {
  expectRefusal(
    () => createCodec({ code: 'reed-solomon', data, parity }),
    'ERR_INVALID_SPEC',
    /leopard/,
  );
});

test('a set of 1,200 shards is decoded and rebuilt, and one past the limit is refused', () => {
  const content = new Random(5).bytes(200_001);
  const shards = encodeShards(content, { spec: { code: 'leopard', data: 1000, parity: 200 } });
  const left = withNulls(shards, someOf(1200, 200, new Random(6)));
  expectBlocks([decodeShards(left)], [content]);
  expectBlocks(rebuildShards(left), shards);
  expectRefusal(() => encodeShards(content, { spec: WIDEST }), 'ERR_INVALID_SPEC', /4096/);
});
