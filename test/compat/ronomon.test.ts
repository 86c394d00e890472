import { hash } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { range } from '../../lib/algebra/integers';
import { packetSizeFor } from '../../lib/compat/ronomon/stripe';
import { Random } from '../support/random';
import { cases } from '../vectors/ronomon.json';
import { parameters } from '../vectors/ronomon-parameters.json';
import { damaged, encodeStripe, maskOf, ronomonOnBothEngines } from './support';

const engines = await ronomonOnBothEngines();
const [[, ronomon]] = engines;

function sha256(bytes: Uint8Array | string): string {
  return hash('sha256', bytes);
}

const streams = range(0, 24).map(() => Buffer.alloc(0));

/** The vectors' input: SHA-256 in counter mode. */
function vectorShard(shard: number, size: number): Buffer {
  const counters = range(streams[shard].length / 32, size / 32);
  const more = counters.map((counter) => sha256(`vector:${shard}:${counter}`)).join('');
  if (more) streams[shard] = Buffer.concat([streams[shard], Buffer.from(more, 'hex')]);
  return streams[shard].subarray(0, size);
}

describe('contexts', () => {
  it('are the recorded ones for all 144 shapes', () => {
    expect(parameters).toHaveLength(ronomon.MAX_K * ronomon.MAX_M);
    for (const { k, m, context_sha256 } of parameters) {
      expect(sha256(ronomon.create(k, m)), `${k}+${m}`).toBe(context_sha256);
    }
  });

  it('are listed by search, with the credit', () => {
    const write = vi.spyOn(process.stdout, 'write').mockImplementation(() => true);
    ronomon.search();
    const text = write.mock.calls.join('');
    write.mockRestore();
    expect(text).toMatch(/^\/\/ .*Joran Dirk Greef.*MIT/);
    expect(text).toContain('  {\n    {  1, 1, 2,   7,  -1,  -1,    2 },\n');
    const rows = [...text.matchAll(/{ ([-\d, ]+) }/g)].map((row) => JSON.parse(`[${row[1]}]`));
    expect(rows).toEqual(parameters.map(({ k, m, w, p, x, y, ones }) => [k, m, w, p, x, y, ones]));
  });
});

it.each([
  [4, 10, 102296, 25574],
  [4, 10, 102304, 12788],
  [8, 17, 61232, 3827],
  [8, 24, 300000, 9375],
  [8, 24, 8, 1],
])('with w = %i and k = %i, cuts %i bytes into packets of %i', (w, k, size, packetSize) => {
  expect(packetSizeFor(w, k, size)).toBe(packetSize);
});

describe.each(engines)('on the %s engine', (_, module) => {
  it('gives the recorded parity, and rebuilds from it', async () => {
    const random = new Random(1);
    for (const { k, m, size, parity_sha256 } of cases) {
      const name = `${k}+${m} of ${size}`;
      const context = module.create(k, m);
      const data = range(0, k).map((shard) => vectorShard(shard, size));
      const stripe = Buffer.concat([...data, Buffer.alloc(m * size, 0xa5)]);
      expect(await encodeStripe(module, context, stripe)).toEqual([]);
      const parity = range(k, k + m).map((at) => stripe.subarray(at * size, (at + 1) * size));
      expect(parity.map(sha256), name).toEqual(parity_sha256);

      const lost = random.sample(range(0, k + m), m);
      const copy = damaged(stripe, size, lost);
      await encodeStripe(module, context, copy, maskOf(range(0, k + m)) & ~maskOf(lost));
      expect(copy.equals(stripe), `${name} without ${lost}`).toBe(true);
    }
  });

  it.each([
    { k: 1, sources: [2], targets: [0], rebuilt: [0] },
    { k: 3, sources: [0, 2, 3], targets: [1], rebuilt: [1] },
    { k: 3, sources: [0, 1, 2], targets: [3], rebuilt: [3] },
    { k: 3, sources: [0, 1, 2], targets: [4], rebuilt: [3, 4, 5] },
    { k: 3, sources: [0, 2, 4], targets: [1], rebuilt: [1, 3, 5] },
  ])('rebuilds $rebuilt for $targets from $sources', async ({ k, sources, targets, rebuilt }) => {
    const context = module.create(k, 3);
    const stripe = Buffer.from(new Random(2).bytes((k + 3) * 24));
    await encodeStripe(module, context, stripe);
    const lost = range(0, k + 3).filter((shard) => !sources.includes(shard));
    const copy = damaged(stripe, 24, lost);
    await encodeStripe(module, context, copy, maskOf(sources), maskOf(targets));
    const leftAlone = lost.filter((shard) => !rebuilt.includes(shard));
    expect(copy).toEqual(damaged(stripe, 24, leftAlone));
  });

  it('follows a context that is changed, even during a call', async () => {
    const context = module.create(2, 2);
    const stripes = range(0, 3).map(() => Buffer.from(new Random(3).bytes(4 * 8)));
    const first = encodeStripe(module, context, stripes[0]);
    context.copy(context, 3 + 8, 3, 3 + 8); // The second parity becomes the first.
    await Promise.all([
      first,
      encodeStripe(module, context, stripes[1]),
      encodeStripe(module, module.create(2, 2), stripes[2]),
    ]);
    expect(stripes[1].subarray(24)).toEqual(stripes[1].subarray(16, 24));
    expect(stripes[0]).not.toEqual(stripes[1]);
    expect(stripes[0]).toEqual(stripes[2]);
    expect(() =>
      module.encode(context, 12, 3, stripes[1], 0, 16, stripes[1], 16, 16, vi.fn()),
    ).toThrow('bitmatrix is not invertible for these sources');
  });

  it('throws, and writes nothing, if a target overlaps a source', () => {
    const bytes = Buffer.alloc(32, 1);
    const call = (): void =>
      module.encode(module.create(2, 1), 3, 4, bytes, 0, 16, bytes, 9, 8, vi.fn());
    expect(call).toThrow(/overlap/);
    expect(bytes).toEqual(Buffer.alloc(32, 1));
  });

  it('calls back with an error if the memory is transferred or shrunk meanwhile', async () => {
    const moved = new ArrayBuffer(6 * 4096);
    const shrunk = new ArrayBuffer(6 * 4096, { maxByteLength: 6 * 4096 });
    const calls = [moved, shrunk].map((memory) =>
      encodeStripe(module, module.create(4, 2), new Uint8Array(memory)),
    );
    structuredClone(moved, { transfer: [moved] });
    shrunk.resize(8);
    expect(await Promise.all(calls)).toEqual([[expect.any(Error)], [expect.any(Error)]]);
  });

  it('XORs any ranges, from the front where they overlap', () => {
    const random = new Random(4);
    for (let round = 0; round < 300; round++) {
      const bytes = random.bytes(3000);
      const [from, size] = [random.below(2000), random.below(1000)];
      const to = round % 10 === 0 ? from : random.below(2000);
      const expected = Buffer.from(bytes);
      for (let at = 0; at < size; at++) expected[to + at] ^= expected[from + at];
      module.XOR(bytes, from, bytes.subarray(to), 0, size);
      expect(expected.equals(bytes), `${size} bytes from ${from} to ${to}`).toBe(true);
    }
    expect(module.XOR(Buffer.alloc(0), 0, Buffer.alloc(0), 0, 0)).toBeUndefined();
  });
});
