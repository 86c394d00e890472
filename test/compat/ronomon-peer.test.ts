import { describe, expect, it } from 'vitest';
import { range } from '../../lib/algebra/integers';
import { countBits } from '../../lib/compat/ronomon/context';
import { Random } from '../support/random';
import {
  damaged,
  encodeStripe,
  loadPeer,
  maskOf,
  type Ronomon,
  ronomonOnBothEngines,
} from './support';

const peer = loadPeer<Ronomon>('ronomon') as Ronomon;
const engines = await ronomonOnBothEngines();
const [[, ours]] = engines;

describe.skipIf(!peer).each(engines)('the %s engine and the real package', (engine, module) => {
  it('rebuild from one another in all 144 shapes', async () => {
    const random = new Random(engine.length);
    for (let shape = 0; shape < 144; shape++) {
      const [k, m] = [1 + (shape % 24), 1 + Math.floor(shape / 24)];
      // From about 1 MiB of data on, the packets are halved.
      const isLarge = random.below(8) === 0;
      const size =
        8 * (isLarge ? Math.ceil(2 ** 17 / k) + random.below(4096) : 1 + random.below(300));
      const bytes = random.bytes((k + m) * size);
      const lost = random.sample(range(0, k + m), 1 + random.below(m));
      const sources = maskOf(range(0, k + m)) & ~maskOf(lost);

      for (const [writer, reader] of [
        [peer, module],
        [module, peer],
      ]) {
        const context = writer.create(k, m);
        const stripe = Buffer.from(bytes);
        await encodeStripe(writer, context, stripe);
        const copy = damaged(stripe, size, lost);
        expect(await encodeStripe(reader, context, copy, sources)).toEqual([]);
        expect(copy.equals(stripe), `${k}+${m} of ${size} without ${lost}`).toBe(true);
      }
    }
  });

  // On random bytes, which satisfy no equation, equal results also mean the same shards were read.
  it.each([
    [1, 3],
    [2, 2],
    [3, 3],
    [4, 3],
  ])('read and write the same shards for every pair of masks at %i+%i', async (k, m) => {
    const context = peer.create(k, m);
    const bytes = new Random(k).bytes((k + m) * 16);
    const masks = range(1, 2 ** (k + m));
    for (const sources of masks.filter((mask) => countBits(mask) >= k)) {
      for (const targets of masks.filter((mask) => !(mask & sources))) {
        const [expected, actual] = [Buffer.from(bytes), Buffer.from(bytes)];
        await encodeStripe(peer, context, expected, sources, targets);
        await encodeStripe(module, context, actual, sources, targets);
        expect(actual.equals(expected), `${sources} to ${targets}`).toBe(true);
      }
    }
  });

  it('take the matrix from an altered context', async () => {
    const random = new Random(5);
    const context = peer.create(10, 4);
    for (let round = 0; round < 10; round++) {
      context[3 + 160 + random.below(480)] ^= 1 + random.below(3);
      const expected = Buffer.from(random.bytes(14 * 40));
      const actual = Buffer.from(expected);
      await encodeStripe(peer, context, expected);
      await encodeStripe(module, context, actual);
      expect(actual).toEqual(expected);
    }
  });

  it('count offsets in bytes, in any kind of view', async () => {
    const results = [peer, module].map(async (library) => {
      const { buffer } = Uint8Array.from(new Random(6).bytes(2048));
      const context = new DataView(Uint8Array.from([0, ...library.create(5, 3)]).buffer, 1);
      const [data, parity] = [new Float64Array(buffer, 8, 100), new DataView(buffer, 1001)];
      await new Promise((end) =>
        library.encode(context, 31, 224, data, 3, 400, parity, 7, 240, end),
      );
      library.XOR(data, 5, parity, 300, 700);
      library.XOR(data, 1, data, 4, 500);
      return Buffer.from(buffer);
    });
    expect(await results[1]).toEqual(await results[0]);
  });
});

describe.skipIf(!peer)('errors are those of the real package', () => {
  type Change = Record<number, unknown>;
  const NOT_INTS = [-1, 1.5, 2 ** 32, Number.NaN, Infinity, '1', 1n, null, undefined];
  const NOT_BUFFERS = [new ArrayBuffer(64), [1], 'text', null, undefined];

  function refusal(module: Ronomon, name: keyof Ronomon, args: unknown[]): unknown {
    try {
      Reflect.apply(module[name] as () => unknown, undefined, args);
    } catch (error) {
      return {
        name: (error as Error).name,
        message: (error as Error).message,
        ...(error as object),
      };
    }
    return undefined;
  }

  /** Tries each change alone and with each other, which shows the order of the checks. */
  function countMessages(name: keyof Ronomon, valid: unknown[], faults: Change[]): number {
    const wrongTypes = valid.flatMap((value, at) =>
      (typeof value === 'number' ? NOT_INTS : NOT_BUFFERS).map((wrong) => ({ [at]: wrong })),
    );
    const pairs = faults.flatMap((first) => faults.map((second) => ({ ...first, ...second })));
    const calls = [...wrongTypes, ...pairs].map((change) => Object.assign([...valid], change));
    calls.push([...valid, undefined]);
    if (valid.length > 0) calls.push(valid.slice(0, -1));

    const messages = new Set<string>();
    for (const args of calls) {
      const expected = refusal(peer, name, args);
      expect(refusal(ours, name, args)).toEqual(expected);
      if (expected) messages.add(JSON.stringify(expected));
    }
    return messages.size;
  }

  it('in create', () => {
    const faults = [{ 0: 0 }, { 0: -0 }, { 0: 25 }, { 0: 2 ** 32 - 1 }, { 1: 0 }, { 1: 7 }];
    expect(countMessages('create', [4, 2], faults)).toBe(5);
  });

  it('in encode', () => {
    const context = ours.create(4, 2);
    const altered = (at: number, byte: number): Change => ({ 0: context.with(at, byte) });
    const valid = [context, 15, 48, Buffer.alloc(80), 0, 64, Buffer.alloc(48), 0, 32, () => {}];
    const faults = [
      ...[context.subarray(0, 2), context.subarray(0, 9)].map((cut) => ({ 0: cut })),
      ...[altered(0, 3), altered(0, 2), altered(1, 0), altered(1, 25), altered(2, 0)],
      ...[altered(2, 7), altered(3, 2), altered(4, 1), altered(15, 0)],
      ...[64, 2 ** 31, 0, 7].map((sources) => ({ 1: sources })),
      ...[64, 2 ** 32 - 1, 0, 56, 24].map((targets) => ({ 2: targets })),
      ...[17, 2 ** 32 - 1].flatMap((offset) => [{ 4: offset }, { 7: offset }]),
      ...[0, 63, 60, 48].map((bufferSize) => ({ 5: bufferSize })),
      ...[0, 31, 16].map((paritySize) => ({ 8: paritySize })),
    ];
    expect(countMessages('encode', valid, faults)).toBe(26);
  });

  it('in XOR', () => {
    const faults = [{ 1: 9 }, { 3: 9 }, { 4: 2 ** 32 - 1 }, { 1: 17, 4: 0 }, { 3: 17, 4: 0 }];
    expect(countMessages('XOR', [Buffer.alloc(16), 0, Buffer.alloc(16), 0, 8], faults)).toBe(3);
  });

  it('in search', () => {
    expect(countMessages('search', [], [])).toBe(1);
  });
});
